"""What this machine can do at best, and how near the hot kernels of a step come to it."""

import re
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from benchmarks import harness


@dataclass(frozen=True)
class Limits:
    """In a second, over all threads, in single precision."""

    multiply_adds: float
    bytes: float
    kernel_values: float

    @classmethod
    def measure(cls, cassmc: Path, threads: int) -> "Limits":
        return cls(**harness.run(cassmc.with_name("machine-limits"), threads).summary)

    def __str__(self) -> str:
        return (
            f"{self.multiply_adds / 1e9:.0f} G multiply-adds, {self.bytes / 1e9:.1f} GB from "
            f"memory and {self.kernel_values / 1e9:.2f} G Matérn-3/2 values a second"
        )

    def kernel_product(self, neurons: int) -> float:
        """The least seconds for the values of a symmetric matrix."""
        return neurons**2 / 2 / self.kernel_values

    def data_pass(self, entries: int, actions: int) -> float:
        """Each entry meets the basis, its block's sum and its own square."""
        return max(4 * entries / self.bytes, (actions + 2) * entries / self.multiply_adds)


def profile(scratch: Path, *command: object) -> Counter[str]:
    """The CPU nanoseconds in each family of kernels, or nothing without perf."""
    if not shutil.which("perf"):
        return Counter()
    samples = scratch / "perf.data"
    harness.run("perf", "record", "--event=cpu-clock", "--freq=2000", "-o", samples, *command)
    report = harness.run("perf", "report", "-i", samples, "--stdio", "--fields=period,symbol")
    nanoseconds: Counter[str] = Counter()
    for period, family in re.findall(r"^ *(\d+) +\[\.\] (\w+)\.\d+", report.output, re.MULTILINE):
        nanoseconds[family] += int(period)
    return nanoseconds
