"""The executables that scripts/pack-gpu-kit packed, and recordings that suit each of them."""

import os
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from benchmarks import harness, simulations

WITH_POSITIONS = ("cassm-spatial", "spatial")
# Their work is cubic in the channels, or they are meant for a few.
MOST_CHANNELS = {"kalman": 60, "local-trend": 3}


@dataclass(frozen=True)
class Recording:
    data: str
    fit_flags: tuple[object, ...]


@dataclass(frozen=True)
class Kit:
    folder: Path
    scratch: Path
    launcher: tuple[str, ...]  # goes before an executable that runs on the GPU

    @property
    def shipped(self) -> list[str]:
        files = (self.folder / "models").iterdir()
        return sorted(file.name for file in files if not file.suffix and file.name != "step")

    def run(self, model: str, device: str, *words: object) -> harness.Finished:
        libraries = f"{self.folder / 'lib'}:{os.environ.get('LD_LIBRARY_PATH', '')}".rstrip(":")
        launcher = self.launcher if device == "cuda" else ()
        command = (*launcher, self.folder / "models" / model, *words, "--device", device, "--json")
        return harness.run("env", f"LD_LIBRARY_PATH={libraries}", *command)

    def record(self, model: str, shape: tuple[int, int, int], gaps: bool = False) -> Recording:
        """Writes trials x bins x channels. With `gaps`, a few single entries are missing."""
        trials, bins, channels = shape
        channels = min(channels, MOST_CHANNELS.get(model, channels))
        draw = simulations.field if model in WITH_POSITIONS else simulations.spikes
        simulation = draw(0, trials, bins, channels)
        if gaps:
            simulation.data[0, 1, 0] = simulation.data[0, -1, -1] = np.nan

        path = self.scratch / f"{model}{'-gaps' if gaps else ''}.h5"
        with h5py.File(path, "w") as file:
            file["train/spikes"], file["positions"] = simulation.data, simulation.positions
            # Its own vague start leaves four digits in a first bin's variance, on any device.
            file["parameters/level/initial_covariance"] = np.eye(2)
        flags = ("--positions", f"{path}:positions") if model in WITH_POSITIONS else ()
        if model == "local-trend":
            flags = ("--init", str(path))
        return Recording(f"{path}:train/spikes", flags)
