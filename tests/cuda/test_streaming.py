"""A recording that the device has no room for."""

import re

import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, read_arrays
from standin import ALLOCATE, PLAIN, named, while_computing

# Calls with fewer trials group single-precision sums differently.
ROUNDING = {"rtol": 1e-5, "atol": 1e-6}


@pytest.fixture
def data():
    """Wide and short, so that the data outweighs what a call needs for each trial."""
    return recordings.traces(trials=80, bins=1, channels=200)


def in_little_memory(gpu, data, command):
    """A device with room for one trial at a time, and for only half of the data beside it."""
    usable_share = 0.85
    memory = sum(call["bytes"] for call in named(gpu.calls("info"), ALLOCATE)) + 160_000
    message = gpu.where(memory=memory).refusal(Status.RESOURCE, *command)
    figures = re.search(r"needs (\S+) kB of GPU memory .* and (\S+) kB is available", message)
    assert figures, message
    lacking = (float(figures[1]) - float(figures[2])) * 1e3
    half_of_the_data = data.astype(np.float32).nbytes / 2
    return gpu.where(memory=memory + round((lacking + half_of_the_data) / usable_share))


def streamed(gpu, data, *command):
    """Runs a command in little memory, and gives the calls that it made."""
    small, read_log = in_little_memory(gpu, data, command).logged()
    assert "is streamed" in small.run(*command).stderr
    return read_log()


def test_loss_and_gradient(gpu, data, fit):
    calls = streamed(gpu, data, "loss", data, "--fit", fit, "-o", "streamed.h5")
    assert named(while_computing(calls), ALLOCATE) == []
    assert_same_arrays(read_arrays("streamed.h5", "gradient"), gpu.gradient(data, fit), **ROUNDING)


def test_predictions(gpu, data, fit):
    data[:7, 0, 3] = np.nan
    streamed(gpu, data, "predict", data, "--fit", fit, "-o", "streamed.h5", PLAIN)
    assert_same_arrays(read_arrays("streamed.h5"), gpu.predict(data, fit, PLAIN), **ROUNDING)


def test_a_fit(gpu, data):
    data = data[:40]
    streamed(gpu, data, "fit", data, "--epochs", 1, "-o", "streamed.h5")
    resident = gpu.fit(data, "--epochs", 1)
    assert "streamed" not in resident.log
    assert_same_arrays(read_arrays("streamed.h5", "history"), resident.history, **ROUNDING)
