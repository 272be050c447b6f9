"""Models of counts, from fitting to samples."""

import numpy as np
import pytest
from harness import Status, assert_finite, assert_same_arrays, external, read_arrays
from recordings import counts, mse
from scipy import integrate, stats
from scipy.ndimage import gaussian_filter1d


def test_lorenz_rates_and_their_intervals(cassmc, spikes_model):
    cassmc.run("simulate", "lorenz", "-o", "lorenz.h5", "--neurons", 100, "--repeats", 5)
    fit = spikes_model.fit("lorenz.h5:train/spikes", "--epochs", 20)
    scores = spikes_model.evaluate("lorenz.h5:test/spikes", fit, "--truth", "lorenz.h5:test/rates")
    test = read_arrays("lorenz.h5", "test")
    spikes = test["spikes"].astype(float)
    smoothing = min(mse(gaussian_filter1d(spikes, sd, axis=1), test["rates"]) for sd in (2, 3, 4))
    assert scores["truth_mse"] < 0.12 * smoothing
    assert 0.9 < scores["coverage"] < 0.98


def test_held_out_neurons_of_the_maze_recording(spikes_model):
    path = external("data/maze/mc_maze_small_full.h5")
    fit = spikes_model.fit(f"{path}:train_spikes_heldin+train_spikes_heldout", "--epochs", 20)
    evaluation = f"{path}:eval_spikes_heldin+eval_spikes_heldout"
    assert spikes_model.evaluate(evaluation, fit, "--hold-out", "107:142")["co_bps"] > 0.16


@pytest.mark.parametrize("which", ["spikes_model", "field_model"])
def test_rates_a_million_times_apart_and_an_outlier_give_a_finite_fit(request, which):
    model = request.getfixturevalue(which)
    data = counts((0, 0.001, 0.001, 1, 1, 1, 500, 500), trials=6, bins=12)
    data[2, 5, 4] = 10_000
    data[0, 9:] = data[1, 3, 3] = data[..., 2] = np.nan
    fit = model.fit(data, "--epochs", 10)
    assert_finite(fit.parameters)
    assert fit.history["loss"][-1] < fit.history["loss"][0]
    prediction = model.predict(data, fit)
    assert_finite({name: array[1:] for name, array in prediction.items()})
    assert np.mean(prediction["rate"][1:, :, 6:] / data[1:, :, 6:]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 7, 1), (3, 1, 2)])
def test_the_smallest_recordings(spikes_model, shape):
    data = np.arange(1.0, np.prod(shape) + 1).reshape(shape)
    assert_finite(spikes_model.predict(data, spikes_model.fit(data, "--epochs", 3), "--samples", 2))


@pytest.mark.parametrize("value", [-1, 0.5])
def test_other_values_than_counts_are_refused(field_model, value):
    data = counts()
    data[1, 2, 3] = value
    message = field_model.refusal(Status.DATA, "fit", data, "-o", "fit.h5")
    assert f"trial 1, bin 2, channel 3 is {value}" in message
    assert "cassm.toml" in message


def test_what_only_a_gaussian_model_has_is_refused(field_model):
    fit = field_model.fit(counts(), "--epochs", 1)
    for flag in ("--filter", "--split-variance"):
        arguments = ("predict", counts(), "--fit", fit, "-o", "out.h5", flag)
        assert f"leave out {flag}" in field_model.refusal(Status.USAGE, *arguments)


def test_held_out_values_reach_nothing(field_model):
    data = counts()
    fit = field_model.fit(data)
    expected = field_model.predict(data, fit, "--hold-out", "2,7")
    data[..., [2, 7]] = -1e30
    assert_same_arrays(field_model.predict(data, fit, "--hold-out", "2,7"), expected)


def test_samples_have_the_smoothers_moments(field_model):
    data = counts()
    draws = 2000
    out = field_model.predict(data[:2, :6], field_model.fit(data), "--samples", draws)
    scores = (out["samples"] - out["mean"]) / np.sqrt(out["variance"])
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(draws)
    assert np.abs(scores.var(axis=0) - 1).max() < 4.5 * np.sqrt(2 / draws)
    assert np.mean(scores[:, :, 1:] * scores[:, :, :-1]) > 0.5


def test_the_rate_and_the_nll_average_over_the_log_rate(field_model):
    data = counts()
    fit = field_model.fit(data)
    data = data[:1, :5]
    data[0, 2, 4] = 40
    out = field_model.predict(data, fit, "--hold-out", "4")
    np.testing.assert_allclose(out["rate"], np.exp(out["mean"] + out["variance"] / 2))

    def surprise(count, mean, variance):
        at = np.linspace(-8, 8, 16001)
        density = stats.poisson.pmf(count, np.exp(at)) * stats.norm.pdf(at, mean, variance**0.5)
        return -np.log(integrate.trapezoid(density, at))

    columns = (array[0, :, 4] for array in (data, out["mean"], out["variance"]))
    expected = np.mean(list(map(surprise, *columns)))
    nll = field_model.evaluate(data, fit, "--hold-out", "4")["nll"]
    assert nll == pytest.approx(expected, rel=1e-5)


def test_simulated_counts_have_the_fitted_rates(field_model):
    data = counts()
    simulated = field_model.simulate(field_model.fit(data), 400, 24)
    np.testing.assert_allclose(simulated["rate"], np.exp(simulated["signal"]))
    np.testing.assert_array_equal(simulated["data"], np.round(simulated["data"]))
    np.testing.assert_allclose(simulated["data"].mean((0, 1)), data.mean((0, 1)), rtol=0.2)
