"""Count what a CUDA step launches and moves, and estimate its time. Needs no GPU."""

import json
import math
import os
import re
import shutil
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import harness

MODEL = harness.ROOT / "models/cassm.toml"
ARCHITECTURES = ("sm_80", "sm_89")
# Those of the Lorenz training split.
TRIALS, BINS = 80, 100
TRIALS_IN_A_BLOCK = 4
# The lazy filter keeps a factor until that has as many columns as the state has entries.
LAZY_NEURONS = {"factor": 100, "square": 30}
LAZY_BINS = (4, 9)

# Assumptions of the estimate.
LAUNCH_SECONDS = 5e-6
FLOP_IN_A_KERNEL_VALUE = 30


@dataclass(frozen=True)
class Gpu:
    name: str
    multiprocessors: int
    f32_rate: float
    f64_rate: float
    bandwidth: float


GPUS = (Gpu("RTX 4090", 128, 82.6e12, 1.29e12, 1008e9), Gpu("A100", 108, 19.5e12, 9.7e12, 1555e9))


@dataclass(frozen=True)
class Launch:
    kernel: str
    blocks: int
    shared_bytes: int
    moved_bytes: int
    grid_barriers: int = 0

    @property
    def family(self) -> str:
        return re.sub(r"_\d+$", "", self.kernel)


def count_registers(ptx: Path, architecture: str) -> dict[str, int]:
    ptxas = shutil.which(f"{os.environ.get('CUDA_HOME')}/bin/ptxas") or "ptxas"
    report = harness.run(ptxas, "-v", f"-arch={architecture}", ptx, "-o", ptx.with_suffix(".cubin"))
    used = re.findall(r"properties for (\w+)\n.*\n.*Used (\d+) registers", report.messages)
    return {kernel: int(count) for kernel, count in used}


def trace(standin: Path, model: Path, *command: object) -> list[Launch]:
    log = model.with_name("calls.jsonl")
    log.unlink(missing_ok=True)
    settings = (f"CUDA_STANDIN_LOG={log}", "CUDA_STANDIN_RACES=none")
    harness.run("env", *settings, standin, model, *command, "--device", "cuda")

    launches = []
    for call in map(json.loads, log.read_text().splitlines()):
        if call["call"].startswith("cuLaunch"):
            moved = call["loaded_bytes"] + call["stored_bytes"]
            shape = (call["kernel"], call["grid"], call["shared_bytes"])
            launches.append(Launch(*shape, moved, call.get("grid_barriers", 0)))
        elif call["call"].startswith("cublasDgemm"):
            m, n, k = call["m"], call["n"], call["k"]
            launches.append(Launch("cuBLAS", 0, 0, 8 * (m * k + k * n + m * n)))
    return launches


def count_lazy_path(standin: Path, model: Path, form: str) -> list[list[str]]:
    """A row for each job: its launches at each length, and then its grid barriers."""
    values = np.random.default_rng(0).normal(size=(2, max(LAZY_BINS), LAZY_NEURONS[form]))
    values[:, 0, 0] = np.nan
    files = [model.with_name(f"{bins}.npy") for bins in LAZY_BINS]
    for file, bins in zip(files, LAZY_BINS, strict=True):
        np.save(file, values[:, :bins])
    fit = model.with_name("fit.h5")
    harness.run(model, "fit", files[-1], "-o", fit, "--epochs", 1, "--device", "cpu")

    predict = ("predict", "--no-split-variance", "-o", model.with_name("predictions.h5"))
    jobs = {"loss and gradient": ("loss",), "filter": (*predict, "--filter"), "smoother": predict}
    rows = []
    for job, command in jobs.items():
        runs = [trace(standin, model, *command, file, "--fit", fit) for file in files]
        barriers = [sum(launch.grid_barriers for launch in run) for run in runs]
        rows.append([form, job, *map(str, [*map(len, runs), *barriers])])
    return rows


def print_counts(steps: dict[int, list[Launch]], registers: list[dict[str, int]]) -> None:
    def row(label: str, families: set[str]) -> list[str]:
        chosen = [[one for one in step if one.family in families] for step in steps.values()]
        ours = [launch for launch in chosen[0] if launch.blocks > 0]
        resources = [
            " / ".join(str(max(used[launch.kernel] for launch in ours)) for used in registers),
            f"{max(launch.shared_bytes for launch in ours) / 1024:.1f} KiB",
        ] if ours else ["", ""]  # fmt: skip
        moved = [f"{sum(launch.moved_bytes for launch in step) / 1e6:.2f} MB" for step in chosen]
        return [label, str(len(chosen[0])), *resources, *moved]

    families = dict.fromkeys(launch.family for launch in next(iter(steps.values())))
    harness.print_table(
        ["kernels", "launches", f"registers, {' / '.join(ARCHITECTURES)}", "shared memory"]
        + [f"moved at {neurons:,}" for neurons in steps],
        [row(f"`{family}`", {family}) for family in families] + [row("all", set(families))],
    )


def read_costs(cassmc: Path) -> dict[str, float]:
    """The closed subspace's flop for each product of sizes, such as "n T B"."""
    explanation = harness.run(cassmc, MODEL, "--explain").output
    flop, values = re.findall(r"costs (.*) flop and (.*) kernel values", explanation)[0]
    costs: dict[str, float] = defaultdict(float)
    for terms, weight in ((flop, 1), (values, FLOP_IN_A_KERNEL_VALUE)):
        for term in terms.split(" + "):
            count, _, sizes = term.partition(" ")
            costs[sizes] += weight * float(count)
    return costs


def estimate(gpu: Gpu, costs: dict[str, float], neurons: int, launches: int) -> list[float]:
    """Seconds for launching, the scans, the passes over the data, and the work on the neurons."""
    one_multiprocessor = gpu.f64_rate / gpu.multiprocessors
    scans = BINS * (costs["T"] + TRIALS_IN_A_BLOCK * costs["T B"]) / one_multiprocessor
    entries = neurons * BINS * TRIALS
    # Both passes read each entry once, in single precision.
    data = max(costs["n T B"] * entries / gpu.f32_rate, 2 * 4 * entries / gpu.bandwidth)
    space = costs["n^2"] * neurons**2 / gpu.f32_rate + costs["n"] * neurons / gpu.f64_rate
    return [launches * LAUNCH_SECONDS, scans, data, space]


def print_estimates(costs: dict[str, float], launches: int) -> None:
    rows = []
    for gpu in GPUS:
        for neurons in (100, 1000, 10_000):
            parts = estimate(gpu, costs, neurons, launches)
            times = [f"{seconds * 1e3:.2f} ms" for seconds in (*parts, math.fsum(parts))]
            rows.append([gpu.name, f"{neurons:,}", *times])
    harness.print_table(
        ["GPU", "neurons", "launches", "scans", "data", "kernel matrix", "estimated step"], rows
    )


def main() -> None:
    parser = harness.argument_parser("cuda", __doc__)
    harness.add_neurons(parser, default=[100, 1000])
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)
    cassmc, standin = arguments.cassmc, arguments.cassmc.with_name("cuda-standin")

    with tempfile.TemporaryDirectory(prefix="cassmc-cuda-") as folder:
        model = Path(folder) / "model"
        harness.run(
            cassmc, MODEL, "--target", "cuda", "--arch", "sm_80", "--save-temps", "-o", model
        )
        registers = [count_registers(model.with_suffix(".ptx"), name) for name in ARCHITECTURES]
        steps = {}
        for neurons in arguments.neurons:
            spikes, fit = harness.prepare_step(cassmc, model, neurons)
            steps[neurons] = trace(standin, model, "loss", spikes, "--fit", fit)
        lazy = [row for form in LAZY_NEURONS for row in count_lazy_path(standin, model, form)]

    print(f"One loss-and-gradient step of {MODEL.name} on {TRIALS} trials of {BINS} bins.")
    print_counts(steps, registers)
    counts = [f"{what}, {bins} bins" for what in ("launches", "barriers") for bins in LAZY_BINS]
    harness.print_table(["lazy downdate", "job", *counts], lazy)
    print_estimates(read_costs(cassmc), launches=len(steps[arguments.neurons[0]]))


if __name__ == "__main__":
    main()
