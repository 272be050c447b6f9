"""The commands that the experiments run, each on one thread and in a scratch folder."""

import json
import resource
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py

from benchmarks import harness
from examples.lorenz.score import Array

# What an experiment measured, as its JSON file holds it.
Record = dict[str, Any]


def shipped_text(name: str) -> str:
    return (harness.ROOT / f"models/{name}.toml").read_text()


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def read_parameters(fit: Path) -> dict[str, Array]:
    with h5py.File(fit) as file:
        group = file["parameters"]
        names: list[str] = []
        group.visit(names.append)
        return {name: group[name][()] for name in names if isinstance(group[name], h5py.Dataset)}


@dataclass(frozen=True)
class Model:
    executable: Path

    @property
    def latest_fit(self) -> Path:
        return self.executable.with_suffix(".fit.h5")

    def run(self, *arguments: object) -> Record:
        """The command's own summary, with the CPU time of its whole process."""
        start = children_cpu_seconds()
        finished = harness.run(self.executable, *arguments, "--threads", 1, "--json")
        return {**json.loads(finished.output), "cpu_seconds": children_cpu_seconds() - start}

    def fit(self, simulation: Path, epochs: int, *options: object) -> Record:
        spikes = f"{simulation}:train/spikes"
        return self.run("fit", spikes, "-o", self.latest_fit, "--epochs", epochs, *options)

    def step(self, simulation: Path, fit: Path) -> Record:
        return self.run("loss", f"{simulation}:train/spikes", "--fit", fit)

    def evaluate(self, simulation: Path, fit: Path) -> Record:
        spikes, rates = (f"{simulation}:test/{name}" for name in ("spikes", "rates"))
        return self.run("evaluate", spikes, "--fit", fit, "--truth", rates)

    def predict(self, simulation: Path) -> Path:
        prediction = self.executable.with_suffix(".prediction.h5")
        self.run("predict", f"{simulation}:test/spikes", "--fit", self.latest_fit, "-o", prediction)
        return prediction


@dataclass
class Lab:
    cassmc: Path
    scratch: Path
    neurons: list[int]
    epochs: int
    recordings: Path
    compiled: dict[str, Model] = field(default_factory=dict)
    smoothing_widths: dict[int, Array] = field(default_factory=dict)

    def simulate(self, neurons: int, seed: int, name: str = "lorenz") -> Path:
        """Replaces the last simulation of this name: 10,000 neurons take over a gigabyte."""
        path = self.scratch / f"{name}.h5"
        harness.run(
            self.cassmc, "simulate", "lorenz", "--neurons", neurons, "--seed", seed, "-o", path
        )
        return path

    def write_parameters(self, name: str, parameters: Mapping[str, Array]) -> Path:
        path = self.scratch / f"{name}.h5"
        with h5py.File(path, "w") as file:
            for key, value in parameters.items():
                file[f"parameters/{key}"] = value
        return path

    def compile(self, name: str, text: str) -> Model:
        if name not in self.compiled:
            source = self.scratch / f"{name}.toml"
            source.write_text(text)
            harness.run(self.cassmc, source, "-o", self.scratch / name)
            self.compiled[name] = Model(self.scratch / name)
        return self.compiled[name]

    def shipped(self, name: str) -> Model:
        # [training] is the last table, so the added line falls in it.
        keep_width = 'fixed = ["observations.smoothing"]\n' if name == "cassm-paper" else ""
        return self.compile(name, shipped_text(name) + keep_width)

    def learning_only_actions(self, kind: str, count: int) -> Model:
        """The model of kalman.toml with other actions, which start knowing nothing of the data."""
        prior = shipped_text("kalman").partition("[actions]")[0]
        rest = f"""
            [actions]
            kind = "{kind}"
            count = {count}

            [training]
            start = "random"
            validation = 0
            tolerance = 0
            fixed = ["observations", "field"]
        """
        return self.compile(f"{kind}-{count}", prior + rest)

    def train(self, name: str, simulation: Path, epochs: int, *options: object) -> Record:
        """Fit a shipped model, and score it on the test trials."""
        model = self.shipped(name)
        summary = model.fit(simulation, epochs, *options)
        return model.evaluate(simulation, model.latest_fit) | summary

    def train_for_budget(self, name: str, simulation: Path, seed: int) -> Record:
        start = ("--init", self.smoothing_start(seed)) if name == "cassm-paper" else ()
        return self.train(name, simulation, self.epochs, "--seed", seed, *start)

    def smoothing_start(self, seed: int) -> Path:
        """The width learned on 100 neurons. On more, its search would outlast the training."""
        key = "observations/smoothing"
        if seed not in self.smoothing_widths:
            model = self.shipped("cassm-paper")
            model.fit(self.simulate(100, seed, "smoothing"), 0)
            self.smoothing_widths[seed] = read_parameters(model.latest_fit)[key]
        return self.write_parameters("width", {key: self.smoothing_widths[seed]})

    def without_actions(self, fit: Path) -> Path:
        """A fit's prior and noise, which a model with any actions can take."""
        parameters = read_parameters(fit)
        kept = {key: value for key, value in parameters.items() if not key.startswith("actions/")}
        return self.write_parameters("hyperparameters", kept)
