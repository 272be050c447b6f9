"""Runs each shipped model's commands on both devices, and compares what they write."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from benchmarks import harness
from benchmarks.gpu_kit import Kit

Shape = tuple[int, int, int]
Arrays = dict[str, NDArray[np.float64]]

# Those of the conformance suite in mixed precision. A fit's curve gathers its steps' errors.
TOLERANCES = {"loss": 1e-5, "gradient": 1e-3, "estimates": 1e-4, "fit": 1e-4}
SANITIZER_TOOLS = ("memcheck", "racecheck", "initcheck", "synccheck")


@dataclass(frozen=True)
class Job:
    kind: str  # a key of TOLERANCES
    words: tuple[object, ...]


def jobs(kit: Kit, model: str, shape: Shape, gaps: bool) -> Iterator[Job]:
    recording = kit.record(model, shape, gaps)
    fit = kit.scratch / f"{model}-{gaps}.fit.h5"
    training = ("fit", recording.data, *recording.fit_flags, "--epochs", 3)
    kit.run(model, "cpu", *training, "-o", fit, "--threads", 2)
    fitted = (recording.data, "--fit", fit)
    yield Job("gradient", ("loss", *fitted))
    yield Job("estimates", ("predict", *fitted, "--samples", 2, "--forecast", 2))
    if model != "spikes":
        yield Job("estimates", ("predict", *fitted, "--filter"))
    if not gaps:
        yield Job("estimates", ("predict", *fitted, "--hold-out", "1::4"))
        yield Job("fit", training)


def read_arrays(path: Path, kind: str) -> Arrays:
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        # The latents' axes are free to turn where their variances tie.
        return {
            name: np.asarray(file[name], float)
            for name in (["history/loss"] if kind == "fit" else names)
            if isinstance(file[name], h5py.Dataset)
            and file[name].dtype.kind == "f"
            and "latent" not in name.rpartition("/")[2]
        }


def gap(kind: str, actual: Arrays, expected: Arrays) -> float:
    """Of a gradient, the relative norm. Else the largest, over an array's size if that passes 1."""
    if {name: actual[name].shape for name in actual} != {n: expected[n].shape for n in expected}:
        return np.inf
    if kind == "gradient":
        errors = [np.sum((actual[name] - expected[name]) ** 2) for name in expected]
        return float(np.sqrt(sum(errors) / sum(np.sum(array**2) for array in expected.values())))
    errors = [
        np.abs(actual[name] - array).max() / max(1, np.abs(array).max())
        for name, array in expected.items()
    ]
    return float(np.max(errors))


def compare(kit: Kit, shape: Shape, model: str) -> tuple[list[str], bool]:
    gaps: dict[str, list[float]] = {kind: [] for kind in TOLERANCES}
    repeats = True
    output = kit.scratch / f"{model}.out.h5"
    for job in (*jobs(kit, model, shape, gaps=False), *jobs(kit, model, shape, gaps=True)):
        summaries, arrays = [], []
        for device in ("cpu", "cuda", "cuda"):
            output.unlink(missing_ok=True)
            summaries.append(kit.run(model, device, *job.words, "-o", output, "--threads", 2))
            arrays.append(read_arrays(output, job.kind))
        gaps[job.kind].append(gap(job.kind, arrays[1], arrays[0]))
        repeats &= gap(job.kind, arrays[2], arrays[1]) == 0
        if job.kind == "gradient":
            expected, actual = (run.summary["loss"] for run in summaries[:2])
            gaps["loss"].append(abs(actual - expected) / max(1, abs(expected)))

    worst = {kind: np.max(found) for kind, found in gaps.items()}
    passed = repeats and all(worst[kind] <= TOLERANCES[kind] for kind in worst)
    return [*(f"{value:.0e}" for value in worst.values()), "yes" if repeats else "no"], passed


def sanitize(kit: Kit, shape: Shape, model: str) -> tuple[list[str], bool]:
    commands = [job.words for gaps in (False, True) for job in jobs(kit, model, shape, gaps)]
    cells = []
    for tool in SANITIZER_TOOLS:
        watched = replace(kit, launcher=("compute-sanitizer", "--tool", tool, "--error-exitcode=1"))
        try:
            for words in commands:
                watched.run(model, "cuda", *words, "-o", kit.scratch / f"{model}.out.h5")
            cells.append("clean")
        except SystemExit as failure:
            print(f"{model}, {tool}: {failure}")
            cells.append("faults")
    return cells, "faults" not in cells


def check_all(kit: Kit, header: list[str], check: Callable[[str], tuple[list[str], bool]]) -> bool:
    """Prints a row for each model. They run side by side, as nothing here is timed."""

    def attempt(model: str) -> tuple[list[str], bool]:
        try:
            cells, passed = check(model)
        except SystemExit as failure:
            print(f"{model}: {failure}")
            cells, passed = [""] * len(header), False
        return [f"`{model}`", *cells, "passed" if passed else "FAILED"], passed

    with ThreadPoolExecutor() as pool:
        rows, verdicts = zip(*pool.map(attempt, kit.shipped), strict=True)
    harness.print_table(["model", *header, "verdict"], rows)
    return all(verdicts)


def check_agreement(kit: Kit, shape: Shape) -> bool:
    return check_all(kit, [*TOLERANCES, "same bits twice"], partial(compare, kit, shape))


def check_with_sanitizer(kit: Kit, shape: Shape) -> bool:
    return check_all(kit, list(SANITIZER_TOOLS), partial(sanitize, kit, shape))
