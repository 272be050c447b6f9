"""Awkward recordings again: through the Poisson model, and through every command."""

import re
import resource
import subprocess

import h5py
import numpy as np
import pytest
import recordings
from harness import Status, assert_finite, assert_same_arrays, read_arrays
from recordings import GAPS, counts


@pytest.fixture
def spikes(spikes_model):
    return spikes_model


def test_counts_of_very_different_sizes_keep_their_rates_beside_an_outlier(spikes):
    means = np.repeat([0.001, 1, 500], 4)
    data = np.random.default_rng(0).poisson(means, (10, 20, 12))
    data[4, 12, 5] = 10_000
    fit = spikes.fit(data)
    prediction = spikes.predict(data, fit, "--samples", 2)
    assert_finite(fit.parameters | prediction | spikes.gradient(data, fit))
    assert fit.summary["loss"] == pytest.approx(spikes.loss(data, fit), rel=1e-3)

    rates = np.median(prediction["rate"], axis=(0, 1))
    assert (rates[:4] < 0.02).all()
    np.testing.assert_allclose(rates[[4, 6, 7]], 1, rtol=0.3)
    np.testing.assert_allclose(rates[8:], 500, rtol=0.02)


def test_dead_and_duplicated_neurons_draw_one_warning_and_spoil_no_others(spikes):
    data, truth = recordings.spikes(1, 200, 24), recordings.rates(1, 200, 24)
    sound = spikes.predict(data, spikes.fit(data, "--epochs", 20))
    data[..., 2] = 0
    data[..., 5] = 3
    data[:, 100:, 11] = 4
    data[..., 17] = data[..., 16]
    fit = spikes.fit(data, "--epochs", 20)

    (warning,) = fit.warnings
    for finding in ("2 channels (2, 5)", "1 channel (11)", "1 channel (17)"):
        assert finding in warning
    prediction = spikes.predict(data, fit)
    assert_finite(fit.parameters | prediction)
    healthy = np.s_[..., np.setdiff1d(range(24), [2, 5, 11, 17])]
    errors = [recordings.mse(out["rate"][healthy], truth[healthy]) for out in (prediction, sound)]
    assert errors[0] < 1.5 * errors[1]


@pytest.mark.parametrize("gap", GAPS)
def test_a_poisson_fit_copes_with_missing_entries(spikes, gap):
    data, truth = recordings.spikes(5).astype(float), recordings.rates(5)
    data[GAPS[gap]] = np.nan
    fit = spikes.fit(data, "--epochs", 5)
    assert_finite(fit.parameters)
    seen = ~np.isnan(data)
    rate = spikes.predict(data, fit)["rate"]
    assert recordings.mse(rate[seen], truth[seen]) < recordings.mse(data[seen], truth[seen]) / 5


def test_the_order_of_ragged_trials_does_not_change_a_poisson_loss(spikes):
    data = counts(trials=4, bins=100)
    for trial, length in zip(data, [1, 2, 37, 100], strict=True):
        trial[length:] = np.nan
    fit = spikes.fit(data, "--epochs", 2)
    assert spikes.loss(data[[2, 0, 3, 1]], fit) == pytest.approx(spikes.loss(data, fit), abs=1e-6)


def test_a_neuron_unseen_in_training_is_named_and_its_counts_are_not_used(spikes):
    data, training = counts(trials=4), counts(trials=4)
    training[..., 7] = np.nan
    fit = spikes.fit(training, "--epochs", 3)
    assert "(7)" in spikes.run("predict", data, "--fit", fit, "-o", "out.h5", "--quiet").stderr
    assert_finite(read_arrays("out.h5"))
    assert_same_arrays(read_arrays("out.h5"), spikes.predict(training, fit))


SMALL = {
    "one entry": np.full((1, 1, 1), 3),
    "no spike": np.zeros((2, 4, 3)),
    "one channel": recordings.spikes(1, 12, 1),
    "one bin": recordings.spikes(3, 1, 13),
    "more channels than bins": recordings.spikes(1, 3, 31),
}


@pytest.mark.parametrize("kind", SMALL)
@pytest.mark.parametrize("fixture", ["model", "gpfa", "spikes"])
def test_every_command_takes_the_smallest_recordings(request, fixture, kind):
    model, data = request.getfixturevalue(fixture), SMALL[kind]
    fit = model.fit(data)
    assert fit.summary["loss"] == pytest.approx(model.loss(data, fit), abs=1e-4)
    assert_finite(fit.parameters | model.gradient(data, fit))
    assert_finite(model.predict(data, fit, "--samples", 2, "--forecast", 2))
    assert_finite(model.simulate(fit, 1, 1))
    scores = model.evaluate(data, fit)
    assert np.isfinite([scores["mse"], scores["nll"]]).all()


def test_samples_are_finite_with_tiny_noise_over_many_bins(model, fit):
    parameters = fit.parameters | {"observations/noise": np.full(12, 1e-6)}
    out = model.predict(recordings.signal(1, 10_000), parameters, "--samples", 1)
    assert_finite(out)
    assert np.abs(out["samples"] - out["mean"]).max() < 0.1


def test_a_block_that_is_wholly_held_out_is_predicted_whatever_its_values(precise_model, data):
    fit = precise_model.fit(data, "--epochs", 5)
    (block,) = np.nonzero(fit.parameters["actions/block"] == 0)
    hold_out = ("--hold-out", ",".join(map(str, block)))
    expected = precise_model.predict(data, fit, *hold_out)
    assert_finite(expected)
    data[..., block] = 1e30
    assert_same_arrays(precise_model.predict(data, fit, *hold_out), expected)


def test_entries_beyond_32_bits_are_counted_before_any_is_read(model):
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("y", shape=(1025, 2048, 2048), dtype="u1", chunks=(1, 64, 64))
    result = subprocess.run(
        [model.path, "fit", "data.h5", "-o", "fit.h5", "--threads", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == Status.RESOURCE, result.stderr
    # Counted in 32 bits, they would be 2**22 entries, and fit.
    assert float(re.search(r"needs ([\d.]+) GB", result.stderr)[1]) >= 4.3
