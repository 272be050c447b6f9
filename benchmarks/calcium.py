"""Measure calcium.toml beside simple rivals, and what single missing entries cost cassm.toml."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks import harness, simulations
from benchmarks.fits import CompiledModel
from benchmarks.simulations import Floats
from examples.lorenz.score import read

MODELS = harness.ROOT / "models"
RELEASED_MODEL = harness.ROOT / "tests/promises/format-1/models/cassm.toml"


@dataclass
class Bench:
    arguments: argparse.Namespace
    scratch: Path

    def __post_init__(self) -> None:
        self.calcium = self.compile("calcium", (MODELS / "calcium.toml").read_text())
        self.cassm = self.compile("cassm", (MODELS / "cassm.toml").read_text())

    def compile(self, name: str, text: str, cassmc: Path | None = None) -> CompiledModel:
        path = harness.compile_model(cassmc or self.arguments.cassmc, text, self.scratch / name)
        return CompiledModel(path, self.arguments.threads)


def cost(model: CompiledModel, data: Floats, repeat: int = 1) -> harness.Finished:
    """Of the quickest of some whole fits."""
    path = model.save("data", data)
    return min((model.run_fit(path) for _ in range(repeat)), key=lambda run: run.seconds)


def spell(run: harness.Finished) -> str:
    return f"{run.seconds:.2f} s, {run.peak_bytes / 1e6:.0f} MB"


def with_gaps(data: Floats, count: int) -> Floats:
    gapped = data.copy()
    gapped.flat[np.random.default_rng(0).choice(data.size, count, replace=False)] = np.nan
    return gapped


def denoising(bench: Bench) -> None:
    truth, events = simulations.transients(0, 3000, 100)
    raw = np.mean((truth.data - truth.signal) ** 2)

    def scores(estimate: Floats) -> list[str]:
        # A peak is the highest of an event's frame and the next two.
        first, cells = np.nonzero(events[0, :-2])
        found, true = (
            np.max([each[0, first + lag, cells] for lag in range(3)], axis=0).mean()
            for each in (estimate, truth.signal)
        )
        return [f"{np.mean((estimate - truth.signal) ** 2) / raw:.3f}", f"{found / true:.0%}"]

    rows = []
    for name, model, data in (
        ("calcium.toml", bench.calcium, truth.data),
        ("the same, 10% NaN", bench.calcium, with_gaps(truth.data, truth.data.size // 10)),
        ("cassm.toml", bench.cassm, truth.data),
    ):
        seconds = model.fit(path := model.save("data", data))
        prediction = model.predict(path)
        rate, lower, upper = (read(prediction, array) for array in ("rate", "lower", "upper"))
        coverage = np.mean((lower <= truth.signal) & (truth.signal <= upper))
        rows.append([name, f"{seconds:.1f} s", *scores(rate), f"{coverage:.1%}"])
    blurred = (gaussian_filter1d(truth.data, width, axis=1) for width in np.arange(0.5, 3, 0.1))
    best = min(blurred, key=lambda each: float(np.mean((each - truth.signal) ** 2)))
    rows.append(["the best Gaussian smoothing", "", *scores(best), ""])
    harness.print_table(["estimate", "fit", "MSE over raw", "peaks", "coverage"], rows)


def scale(bench: Bench) -> None:
    baseline = bench.arguments.baseline
    released = baseline and bench.compile("released", RELEASED_MODEL.read_text(), baseline)
    rows = []
    for cells in bench.arguments.neurons:
        data = simulations.transients(0, 3000, cells)[0].data
        before = spell(cost(released, data)) if released else ""
        rows.append([f"{cells:,}", spell(cost(bench.calcium, data)), before])
    harness.print_table(["cells", "calcium.toml", "the release's cassm.toml"], rows)


def gaps(bench: Bench) -> None:
    text = (MODELS / "cassm.toml").read_text()
    lazy = bench.compile("lazy", text.replace('gaps = "subspace"', ""))
    complete = simulations.assemblies(0, 1, 1000, 200)
    rows = []
    for count in (0, 1, 2000, 40_000):
        truth = replace(complete, data=with_gaps(complete.data, count))
        run = cost(bench.cassm, truth.data, repeat=3)
        ours, theirs = (
            np.mean((read(model.predict(model.scratch("data.npy")), "mean") - truth.signal) ** 2)
            for model in (bench.cassm, lazy)
        )
        rows.append([f"{count:,}", spell(run), f"{ours / theirs:.3f}"])
    harness.print_table(["NaN in 1000 x 200", "fit", "MSE over the lazy filter's"], rows)


PARTS: dict[str, Callable[[Bench], None]] = {
    "denoising": denoising,
    "scale": scale,
    "gaps": gaps,
}


if __name__ == "__main__":
    harness.run_beside_the_release("calcium", __doc__, Bench, PARTS, neurons=[1000, 10_000])
