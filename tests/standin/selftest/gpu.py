"""Drives a program under cuda-standin through the C interface, with NVIDIA's own numbers."""

import json
import os
import re
import struct
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
KERNELS = (HERE / "kernels.ll").read_text()

INVALID_VALUE = 1
OUT_OF_MEMORY = 2
NOT_INITIALIZED = 3
NO_DEVICE = 100
INVALID_IMAGE = 200
INVALID_CONTEXT = 201
NO_BINARY_FOR_GPU = 209
INVALID_HANDLE = 400
NOT_FOUND = 500
ILLEGAL_ADDRESS = 700
CONTEXT_IS_DESTROYED = 709
MISALIGNED_ADDRESS = 716
LAUNCH_FAILED = 719
COOPERATIVE_LAUNCH_TOO_LARGE = 720
NOT_SUPPORTED = 801
UNKNOWN = 999

NON_BLOCKING = 1
MAX_DYNAMIC_SHARED = 8
PTX, CUBIN = 1, 2


def fatbin(names: Sequence[str], *images: tuple[int, int]) -> bytes:
    """Images of the given kinds and compute capabilities, holding only the kernels' names."""
    body = b""
    for kind, capability in images:
        if kind == PTX:
            payload = "".join(f".visible .entry {name}(\n)\n" for name in names)
        else:
            payload = "\x7fELF" + "".join(f"\0.nv.constant0.{name}\0" for name in names)
        body += struct.pack("<HHIQ12xI32x", kind, 0x101, 64, len(payload), capability)
        body += payload.encode()
    return struct.pack("<IHHQ", 0xBA55ED50, 1, 16, len(body)) + body


def make_executable(folder: Path, ir: str) -> Path:
    executable = folder / "program"
    executable.write_text(f'#!/bin/sh\nexec "{sys.executable}" -I -S "{HERE}/puppet.py"\n')
    executable.chmod(0o755)
    (folder / "program.nvvm.ll").write_text(ir)
    return executable


class Gpu:
    """One process. Each keyword sets the CUDA_STANDIN_ variable of its name."""

    def __init__(self, executable: Path, messages: Path, **settings: object) -> None:
        self.executable = executable
        self.message_file = messages
        self.module = 0
        environment = {k: v for k, v in os.environ.items() if not k.startswith("CUDA_STANDIN_")}
        environment |= {f"CUDA_STANDIN_{k.upper()}": str(v) for k, v in settings.items()}
        with messages.open("w") as stderr:
            self.process = subprocess.Popen(
                [os.environ["STANDIN_LAUNCHER"], executable],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stderr,
                env=environment,
                text=True,
            )

    def ask(self, *request: object) -> Any:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(request), file=self.process.stdin, flush=True)
        reply = self.process.stdout.readline()
        if not reply:
            raise ChildProcessError(self.messages)
        return json.loads(reply)

    def finish(self) -> int:
        self.process.communicate()
        return self.process.returncode

    @property
    def names(self) -> list[str]:
        return re.findall(r"ptx_kernel void @(\w+)", Path(f"{self.executable}.nvvm.ll").read_text())

    @property
    def messages(self) -> str:
        return self.message_file.read_text()

    def call(self, name: str, *words: int) -> int:
        return int(self.ask("call", name, *words))

    def must(self, name: str, *words: int) -> None:
        assert self.call(name, *words) == 0, self.messages

    def get(self, name: str, *words: int) -> int:
        """Calls a function that returns its result through its first argument."""
        result = self.host("Q", [0])
        self.must(name, result, *words)
        return int(self.read(result, "Q", 1)[0])

    def host_bytes(self, content: bytes) -> int:
        address = int(self.ask("reserve", len(content)))
        self.ask("write", address, content.hex())
        return address

    def host(self, code: str, values: Sequence[float]) -> int:
        return self.host_bytes(struct.pack(f"{len(values)}{code}", *values))

    def read(self, address: int, code: str, count: int) -> list[Any]:
        layout = struct.Struct(f"{count}{code}")
        return list(layout.unpack(bytes.fromhex(self.ask("read", address, layout.size))))

    def connect(self) -> "Gpu":
        self.must("cuInit", 0)
        self.must("cuCtxSetCurrent", self.get("cuDevicePrimaryCtxRetain", 0))
        return self

    def load(self, image: bytes) -> int:
        return self.call("cuModuleLoadData", self.host("Q", [0]), self.host_bytes(image))

    def function(self, name: str) -> int:
        if not self.module:
            image = self.host_bytes(fatbin(self.names, (PTX, 75)))
            self.module = self.get("cuModuleLoadData", image)
        return self.get("cuModuleGetFunction", self.module, self.host_bytes(name.encode()))

    def allocate(self, size: int) -> int:
        return self.get("cuMemAlloc_v2", size)

    def upload(self, code: str, values: Sequence[float]) -> int:
        size = len(values) * struct.calcsize(code)
        address = self.allocate(size)
        self.must("cuMemcpyHtoD_v2", address, self.host(code, values), size)
        return address

    def download(self, address: int, code: str, count: int) -> list[Any]:
        target = self.host(code, [0] * count)
        self.must("cuMemcpyDtoH_v2", target, address, count * struct.calcsize(code))
        return self.read(target, code, count)

    def launch(
        self,
        kernel: str,
        grid: int,
        block: int,
        *words: int,
        shared: int = 0,
        stream: int = 0,
        together: bool = False,
    ) -> int:
        first = self.host("q", words)
        pointers = self.host("Q", [first + 8 * i for i in range(len(words))])
        shape = (grid, 1, 1, block, 1, 1)
        arguments = (self.function(kernel), *shape, shared, stream, pointers)
        if together:
            return self.call("cuLaunchCooperativeKernel", *arguments)
        return self.call("cuLaunchKernel", *arguments, 0)

    def run(self, kernel: str, grid: int, block: int, *words: int, shared: int = 0) -> int:
        """Launches a kernel, which must succeed, and returns the status of waiting for it."""
        assert self.launch(kernel, grid, block, *words, shared=shared) == 0, self.messages
        return self.call("cuCtxSynchronize")


Start = Callable[..., Gpu]
