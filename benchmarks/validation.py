"""Measure crossvalidate on real recordings, and the choice of the number of factors."""

import argparse
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import harness, simulations
from benchmarks.fits import MAZE, ZEBRAFISH


def reaches(file: str) -> str:
    return f"{file}:counts --trial-length {file}:trial_len --conditions {file}:target"


# The recommended model and its arguments, of which those with a / lie in the recordings' folder.
RECORDINGS = {
    "Maze": ("spikes", f"{MAZE}:train_spikes_heldin+train_spikes_heldout"),
    "Its test file": (
        "spikes",
        "maze/sub-Jenkins_ses-small_desc-test_ecephys.nwb --bin-width 0.005",
    ),
    "Neuropixels 2": ("spikes", "neuropixels/derived_session2.npz:counts"),
    "Neuropixels 10": ("spikes", "neuropixels/derived_session10.npz:counts"),
    "GPFA sample": ("spikes", "gpfa/sample_dat.mat --rebin 20"),
    "Reaches": ("spikes", reaches("reach/derived_chewie.npz")),
    "October": ("spikes", reaches("reach-days/derived_chewie-10032013.npz")),
    "December": ("spikes", reaches("reach-days/derived_chewie-12192013.npz")),
    "Reaching, no trials": ("spikes", "reach-continuous/contdata95.mat:Y"),
    "Three units": ("spikes", "nwb/A8604-211122.nwb --bin-width 0.1"),
    "Phy's sample": ("spikes", "phy/ --bin-width 0.05"),
    "Cortex": (
        "spatial",
        "fmri/derived_left_cortex.npz:bold --positions fmri/derived_left_cortex.npz:positions",
    ),
    "Zebrafish": (
        "calcium",
        f"{ZEBRAFISH} --layout channel,time "
        "--positions zebrafish/zf_20151104-f1_cell_coordinates.csv",
    ),
    "Dense zebrafish": (
        "calcium",
        "zebrafish-dense/Calcium_traces_01.mat:dF_traces --layout channel,time",
    ),
    "suite2p": ("calcium", "suite2p/"),
    "Inscopix": (
        "calcium",
        "inscopix/CCK.csv --positions inscopix/cck_fachow_fedchow_ss_fahf-props.csv",
    ),
    "CaImAn's NWB": (
        "calcium",
        "nwb/caiman_cnmf.nwb:processing/ophys/RoiResponseSeries/RoiResponseSeries",
    ),
    "OptiNiSt's NWB": ("calcium", "nwb/test_nwb.nwb"),
    "Two populations": ("calcium", "mat73/T33_Fish15.mat:mleft+mright"),
}


@dataclass
class Bench:
    arguments: argparse.Namespace
    scratch: Path
    compiled: dict[str, Path] = field(default_factory=dict)

    def model(self, name: str) -> Path:
        if name not in self.compiled:
            text = (harness.ROOT / f"models/{name}.toml").read_text()
            self.compiled[name] = harness.compile_model(
                self.arguments.cassmc, text, self.scratch / name
            )
        return self.compiled[name]

    def save(self, counts: object) -> Path:
        np.save(path := self.scratch / "counts.npy", np.asarray(counts))
        return path

    def timed(self, name: str, words: list[str]) -> tuple[dict[str, Any], float]:
        """The result of five folds, and their time over a fit's. Each is the quickest of three."""
        for_fit = words[: words.index("--conditions")] if "--conditions" in words else words
        runs = [
            (
                harness.run(self.model(name), "fit", *for_fit, "-o", self.scratch / "fit.h5"),
                harness.run(self.model(name), "crossvalidate", *words, "--json"),
            )
            for _ in range(3)
        ]
        fit, folds = (min(run.seconds for run in kind) for kind in zip(*runs, strict=True))
        return runs[0][1].summary, folds / fit


def scores_row(name: str, result: dict[str, Any], ratio: float) -> list[str]:
    """An MSE is given over that of the mean."""
    score, rival = result["score"], min(result["leads"], key=result["leads"].get)
    unit = result["baselines"]["mean"] if score == "mse" else 1
    return [
        name,
        f"{score} {result[score] / unit:.3f}",
        f"{rival} {result['baselines'][rival] / unit:.3f}",
        f"{result['leads'][rival] / unit:.4f} ± {result['leads_se'][rival] / unit:.4f}",
        f"{ratio:.1f}",
        result["verdict"].partition(":")[0],
    ]


HEADER = ["recording", "model", "best baseline", "lead", "time in fits", "verdict"]


def recordings(bench: Bench) -> None:
    folder, rows = bench.arguments.recordings, []
    for name, (model, line) in RECORDINGS.items():
        words = [f"{folder}/{word}" if "/" in word else word for word in line.split()]
        is_there = Path(words[0].partition(":")[0]).exists()
        rows.append(scores_row(name, *bench.timed(model, words)) if is_there else [name, "missing"])
    harness.print_table(HEADER, rows)


def simulated(bench: Bench) -> None:
    random, rows = np.random.default_rng(0), []
    for neurons in bench.arguments.neurons:
        for name, model, data in (
            ("noise", "spikes", random.poisson(0.5, (60, 60, neurons))),
            ("counts", "spikes", random.poisson(simulations.smooth_rates(0, 60, 60, neurons, 0.5))),
            (
                "long",
                "spikes",
                random.poisson(simulations.smooth_rates(0, 1, 20_000, neurons, 0.2)),
            ),
            ("calcium", "calcium", simulations.transients(0, 3000, neurons)[0].data),
        ):
            rows.append(
                scores_row(f"{name}, {neurons}", *bench.timed(model, [str(bench.save(data))]))
            )
    harness.print_table(HEADER, rows)


def dimensions(bench: Bench) -> None:
    spikes, output, rows = bench.model("spikes"), bench.scratch / "fit.h5", []
    for trials, bins in (60, 60), (1, 3600):
        for factors in 2, 4, 8:
            used, tuned = [], []
            for seed in range(1000, 1010):
                rates = simulations.smooth_rates(seed, trials, bins, 40, 0.5, factors)
                given = (
                    bench.save(np.random.default_rng(seed).poisson(rates)),
                    "-o",
                    output,
                    "--json",
                )
                used.append(harness.run(spikes, "fit", *given).summary["factors_used"])
                tune = bench.arguments.cassmc, "tune", spikes.with_suffix(".toml"), *given
                result = json.loads(harness.run(*tune, "--factors", "1,2,4,8,16").output)
                tuned.append(result["best"]["factors"])
            right = (f"{found.count(factors)} of 10" for found in (used, tuned))
            rows.append([f"{trials} x {bins}", str(factors), *right])
    harness.print_table(["trials x bins", "true factors", "factors_used", "tune"], rows)


PARTS: dict[str, Callable[[Bench], None]] = {
    "recordings": recordings,
    "simulated": simulated,
    "dimensions": dimensions,
}


if __name__ == "__main__":
    harness.run_beside_the_release("validation", __doc__, Bench, PARTS, neurons=[30, 1000])
