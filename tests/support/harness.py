"""Drives cassmc and the executables it generates as a user does: through files and flags."""

import itertools
import json
import os
import shutil
import subprocess
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path

import h5py
import numpy as np
import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
DEFAULT_MODEL = REPOSITORY / "models" / "cassm.toml"
# The same, with the lazy filter for single gaps.
LAZY_MODEL = DEFAULT_MODEL.read_text().replace('gaps = "subspace"', "")

_file_numbers = itertools.count()


class Status(IntEnum):
    DONE = 0
    USAGE = 2
    MODEL = 3
    DATA = 4
    NUMERICAL = 5
    RESOURCE = 6
    INTERRUPTED = 130


def external(name):
    """A file that may lie beside the repository but is no part of it. Skips the test if absent."""
    path = REPOSITORY.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"shared/{name} does not lie beside the repository")
    return path


def fresh_path(suffix):
    return Path(f"file{next(_file_numbers)}{suffix}").resolve()


def read_arrays(path, group="/"):
    """Every dataset under a group, by its path from there."""
    arrays = {}

    def collect(name, item):
        if isinstance(item, h5py.Dataset):
            arrays[name] = item[()]

    with h5py.File(path) as file:
        file[group].visititems(collect)
    return arrays


def write_arrays(path, arrays, group="/", **attributes):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.require_group(group)[name] = array
        file.attrs.update(attributes)
    return path


def as_argument(value):
    """An array becomes an NPY file, and a dictionary a fit file that holds only parameters."""
    if isinstance(value, np.ndarray):
        np.save(path := fresh_path(".npy"), value)
        return str(path)
    if isinstance(value, dict):
        return str(write_arrays(fresh_path(".h5"), value, "parameters"))
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def assert_same_arrays(actual, expected, rtol=0.0, atol=0.0):
    assert actual.keys() == expected.keys()
    for name, array in expected.items():
        np.testing.assert_allclose(actual[name], array, rtol, atol, err_msg=name, strict=True)


def assert_finite(arrays):
    assert arrays
    assert [name for name, array in arrays.items() if not np.isfinite(array).all()] == []


@dataclass(frozen=True)
class Program:
    path: Path
    launcher: tuple = field(default=(), kw_only=True)

    def on_ranks(self, count):
        """Under mpirun, through shared memory alone. Skips the test if there is none."""
        if not shutil.which("mpirun"):
            pytest.skip("Open MPI is not installed")
        anywhere = ("--allow-run-as-root", "--oversubscribe", "--bind-to", "none")
        transport = ("--mca", "pml", "ob1", "--mca", "btl", "self,vader")
        return replace(self, launcher=("mpirun", *anywhere, *transport, "-n", str(count)))

    def within(self, memory):
        return replace(self, launcher=("prlimit", f"--as={memory}"))

    def command(self, *arguments):
        return [*self.launcher, self.path, *map(as_argument, arguments)]

    def attempt(self, *arguments, environment=None):
        return subprocess.run(
            self.command(*arguments),
            env=os.environ | (environment or {}),
            capture_output=True,
            text=True,
            check=False,
        )

    def run(self, *arguments, environment=None):
        result = self.attempt(*arguments, environment=environment)
        assert result.returncode == Status.DONE, f"{result.args}\n{result.stderr}"
        return result

    def refusal(self, status, *arguments, environment=None):
        """The message of a run that has to fail with this status."""
        result = self.attempt(*arguments, environment=environment)
        assert result.returncode == status, f"{result.args}\n{result.stderr}"
        assert result.stdout == ""
        return result.stderr


@dataclass(frozen=True)
class Fit(os.PathLike):
    path: Path
    summary: dict
    log: str

    def __fspath__(self):
        return str(self.path)

    @property
    def parameters(self):
        return read_arrays(self.path, "parameters")

    @property
    def standard_errors(self):
        return read_arrays(self.path, "standard_errors")

    @property
    def history(self):
        return read_arrays(self.path, "history")

    @property
    def warnings(self):
        return [line for line in self.log.splitlines() if line.startswith("warning")]


@dataclass(frozen=True)
class Inspection:
    path: Path
    summary: dict
    log: str

    @property
    def arrays(self):
        return read_arrays(self.path)

    @property
    def data(self):
        return self.arrays["data"]

    @property
    def remarks(self):
        return "\n".join(self.summary["remarks"])

    @property
    def told(self):
        return self.log + self.remarks


class Model(Program):
    """A generated executable."""

    def fit(self, data, *flags, output=None):
        output = output or fresh_path(".h5")
        result = self.run("fit", data, "-o", output, "--json", *flags)
        return Fit(output, json.loads(result.stdout), result.stderr)

    def predict(self, data, fit, *flags):
        self.run("predict", data, "--fit", fit, "-o", output := fresh_path(".h5"), *flags)
        return read_arrays(output)

    def evaluate(self, data, fit, *flags):
        return json.loads(self.run("evaluate", data, "--fit", fit, "--json", *flags).stdout)

    def crossvalidate(self, data, *flags):
        return json.loads(self.run("crossvalidate", data, "--json", *flags).stdout)

    def simulate(self, fit, trials, bins, *flags):
        sizes = ("--trials", trials, "--bins", bins)
        self.run("simulate", "--fit", fit, "-o", output := fresh_path(".h5"), *sizes, *flags)
        return read_arrays(output)

    def loss(self, data, fit, *flags):
        return json.loads(self.run("loss", data, "--fit", fit, "--json", *flags).stdout)["loss"]

    def gradient(self, data, fit, *flags):
        self.run("loss", data, "--fit", fit, "-o", output := fresh_path(".h5"), *flags)
        return read_arrays(output, "gradient")

    def inspect(self, data, *flags):
        result = self.run("inspect", data, "-o", output := fresh_path(".h5"), "--json", *flags)
        return Inspection(output, json.loads(result.stdout), result.stderr)

    def info(self):
        return json.loads(self.run("info", "--json").stdout)
