"""Fit Elephant's GPFA to a Lorenz simulation, and print its time and its test MSE as JSON."""

import argparse
import contextlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from elephant.gpfa import gpfa_core
from numpy.typing import NDArray

from examples.lorenz.score import mean_squared_error, read

FACTORS, ITERATIONS = 6, 200


def trials_of(simulation: Path, name: str) -> NDArray[Any]:
    """Elephant's record of binned trials, whose counts are neurons x bins."""
    trials = [(len(trial), trial.T) for trial in read(simulation, name)]
    return np.array(trials, dtype=[("T", int), ("y", object)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("simulation", type=Path)
    simulation = parser.parse_args().simulation

    with contextlib.redirect_stdout(sys.stderr):
        start = time.perf_counter()
        training = trials_of(simulation, "train/spikes")
        model, _ = gpfa_core.fit(training, x_dim=FACTORS, em_max_iters=ITERATIONS)
        seconds = time.perf_counter() - start
        test, _ = gpfa_core.exact_inference_with_ll(trials_of(simulation, "test/spikes"), model)
    rates = np.stack([latents.T @ model["C"].T + model["d"] for latents in test["latent_variable"]])
    mse = mean_squared_error(rates, read(simulation, "test/rates"))
    print(json.dumps({"seconds": seconds, "mse": mse}))


if __name__ == "__main__":
    main()
