"""Recordings that stay in their file, and trials that run as windows."""

import json

import h5py
import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, read_arrays

ONE_THREAD = ("--threads", 1)
# An executable takes about half of this to start.
LITTLE_MEMORY = 160 * 2**20
LONGEST_WHOLE_TRIAL = 2**15


def many_counts(trials, bins, channels):
    return np.random.default_rng(0).integers(0, 5, (trials, bins, channels), dtype="u1")


@pytest.mark.parametrize("storage", [{}, {"chunks": (1000, 130), "compression": "gzip"}])
def test_a_recording_on_disk_is_fitted_as_one_in_memory(model, storage):
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("y", data=many_counts(1, 8000, 300)[0], **storage)
    command = ("data.h5", "--trial-length", 90, "--epochs", 1, *ONE_THREAD)
    small = model.within(LITTLE_MEMORY)
    assert small.fit(*command).path.read_bytes() == model.fit(*command).path.read_bytes()
    if storage:
        nowhere = {"TMPDIR": "absent"}
        assert "TMPDIR" in small.refusal(
            Status.RESOURCE, "inspect", *command[:1], environment=nowhere
        )


def test_data_larger_than_memory_is_streamed(precise_model):
    data = many_counts(500, 100, 500)
    assert data.astype("f8").nbytes > LITTLE_MEMORY
    command = ("loss", data, "--fit", precise_model.fit(data[:4], "--epochs", 1), "-o")
    streamed = precise_model.within(LITTLE_MEMORY).run(*command, "streamed.h5", *ONE_THREAD)
    assert "is streamed" in streamed.stderr
    assert "is streamed" not in precise_model.run(*command, "resident.h5").stderr
    assert_same_arrays(read_arrays("streamed.h5"), read_arrays("resident.h5"), 1e-8, 1e-12)


@pytest.fixture
def fit(precise_model):
    return precise_model.fit(recordings.traces(channels=6), "--epochs", 3)


@pytest.fixture
def long_trial():
    """It is just too long to run whole, and what follows the head is too far from it to matter."""
    data = recordings.traces(1, LONGEST_WHOLE_TRIAL + 9000, 6)
    data[0, 4090:4100] = data[0, LONGEST_WHOLE_TRIAL:-20] = np.nan
    apart = np.full((2, LONGEST_WHOLE_TRIAL, 6), np.nan)
    apart[0], apart[1, :20] = data[0, :LONGEST_WHOLE_TRIAL], data[0, -20:]
    return data, apart


def test_windows_give_the_loss_and_gradient_of_the_whole_trial(precise_model, fit, long_trial):
    data, apart = long_trial
    assert "overlapping windows" in precise_model.run("loss", data, "--fit", fit).stderr
    assert "overlapping windows" not in precise_model.run("loss", apart, "--fit", fit).stderr
    assert precise_model.loss(data, fit) == pytest.approx(precise_model.loss(apart, fit), rel=1e-11)
    assert_same_arrays(*(precise_model.gradient(each, fit) for each in long_trial), 1e-8, 1e-11)


@pytest.mark.parametrize("flags", [(), ("--filter",)], ids=["smoother", "filter"])
def test_windows_give_the_estimates_of_the_whole_trial(precise_model, fit, long_trial, flags):
    flags += ("--forecast", 2, "--no-split-variance")
    windowed, whole = (precise_model.predict(each, fit, *flags) for each in long_trial)
    for name in ("mean", "variance", "upper"):
        np.testing.assert_allclose(
            windowed[name][0, :LONGEST_WHOLE_TRIAL], whole[name][0], 0, 1e-10
        )
        np.testing.assert_allclose(windowed[name][0, -20:], whole[name][1, :20], 0, 1e-10)
        name = f"forecast/{name}"
        np.testing.assert_allclose(windowed[name][0], whole[name][1], 0, 1e-10)
    signal = windowed["latents"][0] @ windowed["latent_axes"].T
    np.testing.assert_allclose(
        signal + fit.parameters["observations/mean"], windowed["mean"][0], 0, 1e-9
    )


def test_a_fit_in_windows_reports_the_loss_of_the_whole_trial(precise_model, long_trial):
    data, apart = long_trial
    fit = precise_model.fit(data, "--epochs", 2)
    assert fit.history["loss"][2] < fit.history["loss"][0]
    assert fit.summary["loss"] == pytest.approx(precise_model.loss(apart, fit), rel=1e-11)


def test_a_fit_whose_memory_outgrows_its_windows_is_not_lost(precise_model):
    data = recordings.traces(1, 8 * LONGEST_WHOLE_TRIAL, 6)
    start = {"field/time/lengthscale": 1e6}
    command = ("fit", data, "--init", start, "--epochs", 1, "-o", "fit.h5", "--json", *ONE_THREAD)
    finished = precise_model.within(LITTLE_MEMORY).run(*command)
    assert "that of the training windows" in finished.stderr
    assert np.isfinite(json.loads(finished.stdout)["loss"])
    assert "evidence/axes" in read_arrays("fit.h5")
