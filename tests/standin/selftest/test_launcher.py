"""Finding, translating and caching the kernels, and IR that is refused."""

from pathlib import Path

import pytest
from gpu import KERNELS, Gpu, Start, make_executable

LAUNCHER_FAILURE = 125


def module(body: str = "", parameters: str = "ptr %p", top: str = "", attributes: str = "") -> str:
    return f"""target triple = "nvptx64-nvidia-cuda"
        {top}
        define ptx_kernel void @kernel({parameters}) {attributes} {{
          {body}
          ret void
        }}"""


def with_parameters(count: int) -> str:
    """Its kernel stores its last argument at its first."""
    parameters = ", ".join(["ptr %p", *(f"i64 %p{i}" for i in range(1, count))])
    return module(f"store i64 %p{count - 1}, ptr %p", parameters)


REFUSED = {
    "line 4, in kernel: the stand-in does not support": module(
        "atomicrmw max ptr %p, i32 1 acquire"
    ),
    "load atomic": module("load atomic i32, ptr %p monotonic, align 4"),
    'syncscope("block")': module('fence syncscope("block") release'),
    "fence acquire": module("fence acquire"),
    "alloca": module("alloca i32"),
    "tid.y": module("call i32 @llvm.nvvm.read.ptx.sreg.tid.y()"),
    "aligned.all(i32 1)": module("call void @llvm.nvvm.barrier.cta.sync.aligned.all(i32 1)"),
    "__nv_exp": module("call double @__nv_exp(double 0.0)", top="declare double @__nv_exp(double)"),
    "membar.gl": module('call void asm "membar.gl;", ""()'),
    "@table": module("load i32, ptr addrspace(1) @table", top="@table = addrspace(1) global i32 0"),
    "nvvm.cluster_dim": module(attributes='"nvvm.cluster_dim"="2"'),
    "the parameter ptr %p": module(parameters="ptr byval(i64) %p"),
    "32768 bytes of parameters": with_parameters(4096),
    "49153 bytes of static shared memory": module(
        "store i8 0, ptr addrspace(3) @big", top="@big = addrspace(3) global [49153 x i8] undef"
    ),
    "not nvptx64": module().replace("nvptx64", "x86_64"),
    "line 4: expected instruction": module("nonsense"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_ir(start: Start, message: str) -> None:
    gpu = start(REFUSED[message])
    assert gpu.finish() == LAUNCHER_FAILURE
    assert message in gpu.messages


def test_the_most_parameters(start: Start) -> None:
    gpu = start(with_parameters(4095)).connect()
    result = gpu.allocate(8)
    assert gpu.run("kernel", 1, 1, result, *range(1, 4095)) == 0
    assert gpu.download(result, "q", 1) == [4094]


def test_missing_ir(tmp_path: Path) -> None:
    executable = make_executable(tmp_path, "")
    (tmp_path / "program.nvvm.ll").unlink()
    gpu = Gpu(executable, tmp_path / "messages")
    assert gpu.finish() == LAUNCHER_FAILURE
    assert "program.nvvm.ll is missing" in gpu.messages and "--save-temps" in gpu.messages


def test_ir_is_translated_once_for_each_content(tmp_path: Path) -> None:
    def cache_after_runs(ir: str, count: int) -> set[tuple[str, int]]:
        executable = make_executable(tmp_path, ir)
        for gpu in [Gpu(executable, tmp_path / f"messages{i}") for i in range(count)]:
            assert gpu.connect().function(gpu.names[0])
            assert gpu.finish() == 0
        return {(file.name, file.stat().st_mtime_ns) for file in tmp_path.glob("*.standin-*")}

    first = cache_after_runs(KERNELS, 3)
    assert len(first) == 1
    assert cache_after_runs(KERNELS, 1) == first
    assert cache_after_runs(module(), 1) > first
