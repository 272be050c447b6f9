"""Each kind of component and parameter: against dense algebra, and fitted to known truth."""

import runpy

import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, external, fresh_path, write_arrays
from recordings import LABELS
from scipy.linalg import block_diag, subspace_angles
from scipy.stats import multivariate_normal


def lags(bins):
    return np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))


def matern32(bins, lengthscale):
    distance = np.sqrt(3) * lags(bins) / lengthscale
    return (1 + distance) * np.exp(-distance)


def oscillator(bins, lengthscale, period):
    return np.exp(-lags(bins) / lengthscale) * np.cos(2 * np.pi * lags(bins) / period)


def draw_factors(random, kernels, trials):
    """[trials, bins, factors], each factor with its own covariance over the bins."""
    draws = [random.multivariate_normal(np.zeros(len(k)), k, trials) for k in kernels]
    return np.stack(draws, axis=-1)


def assert_is_the_dense_posterior(model, parameters, trial, mean, covariance, noise):
    """The prior of the signal is given over the trial's entries, in row-major order."""
    values = trial.ravel()
    seen = ~np.isnan(values)
    observed = (covariance + np.diag(np.resize(noise, len(values))))[np.ix_(seen, seen)]
    gain = np.linalg.solve(observed, covariance[seen]).T
    loss = -multivariate_normal(mean[seen], observed).logpdf(values[seen]) / seen.sum()
    assert model.loss(trial, parameters) == pytest.approx(loss, abs=1e-9)
    actual = model.predict(trial, parameters)
    for name, expected in (
        ("mean", mean + gain @ (values - mean)[seen]),
        ("variance", np.diag(covariance - gain @ covariance[seen])),
    ):
        np.testing.assert_allclose(actual[name].ravel(), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("gaps", [False, True])
def test_gpfa_is_a_dense_gaussian_process(gpfa, gaps):
    random = np.random.default_rng(0)
    trial = recordings.traces(1, 9, 11)[0]
    if gaps:
        trial[3] = trial[5, 2:] = trial[0, 4] = np.nan
    loadings, lengthscales = random.normal(size=(11, 8)), random.uniform(1, 6, 8)
    mean, noise = random.normal(size=11), random.uniform(0.2, 1, 11)
    parameters = {
        "observations/mean": mean,
        "observations/noise": noise,
        "latents/loadings": loadings,
        "latents/time/lengthscale": lengthscales,
    }
    covariance = sum(
        np.kron(matern32(9, lengthscale), np.outer(column, column))
        for lengthscale, column in zip(lengthscales, loadings.T, strict=True)
    )
    assert_is_the_dense_posterior(gpfa, parameters, trial, np.tile(mean, 9), covariance, noise)


def test_gpfa_finds_the_loadings_and_lengthscales(gpfa):
    random = np.random.default_rng(1)
    loadings = random.normal(size=(24, 2))
    factors = draw_factors(random, [matern32(50, 3), matern32(50, 12)], 30)
    found = gpfa.fit(factors @ loadings.T + random.normal(size=(30, 50, 24))).parameters

    strongest = np.argsort(np.linalg.norm(found["latents/loadings"], axis=0))[-2:]
    assert np.degrees(subspace_angles(found["latents/loadings"][:, strongest], loadings)).max() < 5
    assert np.sort(found["latents/time/lengthscale"][strongest]) == pytest.approx([3, 12], rel=0.2)


def test_a_local_trend_is_a_dense_gaussian_process(local_trend):
    bins, start, spread = 12, np.array([2.0, -0.5]), np.array([[3.0, 0.4], [0.4, 0.5]])
    trial = np.cumsum(np.random.default_rng(2).normal(size=(bins, 1)), axis=0)
    trial[4] = np.nan
    # Each level is a sum over the first state and the moves since. The file lacks their noise.
    ages = np.subtract.outer(np.arange(bins), np.arange(bins))
    effects = (np.stack([np.ones_like(ages), ages], -1) * (ages >= 0)[..., None]).reshape(bins, -1)
    covariance = effects @ block_diag(spread, *[np.diag([0.1, 0.01])] * (bins - 1)) @ effects.T
    parameters = {
        "observations/noise": 0.7,
        "level/initial_mean": start,
        "level/initial_covariance": spread,
    }
    mean = effects[:, :2] @ start
    assert_is_the_dense_posterior(local_trend, parameters, trial, mean, covariance, 0.7)


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_local_trend_finds_its_noises(local_trend, unit):
    random = np.random.default_rng(3)
    slope = np.cumsum(random.normal(0, 0.2, (8, 500, 1)), axis=1)
    level = np.cumsum(slope + random.normal(0, 1, slope.shape), axis=1)
    found = local_trend.fit(unit * (level + random.normal(0, 1.5, level.shape))).parameters

    (of_level, both), (_, of_slope) = found["level/process_noise"] / unit**2
    assert found["observations/noise"] / unit**2 == pytest.approx([2.25], rel=0.15)
    # A level seen alone shows only this much of its own noise and the covariance.
    assert of_level - both == pytest.approx(1, rel=0.3)
    assert of_slope == pytest.approx(0.04, rel=0.3)
    assert found["level/transition"].tolist() == [[1, 1], [0, 1]]
    assert found["level/initial_covariance"].tolist() == [[0, 0], [0, 0]]


def test_explicit_matrices_refuse_what_they_cannot_mean(local_trend):
    trial, parameters = np.arange(5.0)[:, None], {"observations/noise": 1.0}
    loss = ("loss", trial, "--fit")
    message = local_trend.refusal(Status.DATA, *loss, parameters, "--times", np.r_[0:4, 9.0])
    assert "bin 4" in message
    assert "even grid" in message
    even = local_trend.loss(trial, parameters, "--times", np.arange(5) * 0.1 + 1e6)
    assert even == local_trend.loss(trial, parameters)

    indefinite = parameters | {"level/process_noise": [[1, 2], [2, 1]]}
    assert "semidefinite" in local_trend.refusal(Status.DATA, *loss, indefinite)


def rhythms(trials=40, bins=48):
    """Two oscillators about a common time course, with noise that is correlated in pairs."""
    random = np.random.default_rng(4)
    loadings = random.normal(size=(8, 2))
    kernels = [oscillator(bins, 30, 6), oscillator(bins, 30, 17)]
    trend = draw_factors(random, kernels, 1)[0] @ loadings.T
    noise = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (trials, bins, 4)) / 2
    signal = trend + draw_factors(random, kernels, trials) @ loadings.T
    return signal + noise.reshape(signal.shape), trend


def test_periods_noise_correlation_and_trend_come_back(rhythmic):
    data, trend = rhythms()
    fit = rhythmic.fit(data, "--bin-width", 0.5)
    found = fit.parameters
    assert np.sort(found["waves/time/period"]) == pytest.approx([3, 8.5], rel=0.05)
    coupling = found["observations/noise_coupling"][1::2, 0]
    assert coupling / np.hypot(1, coupling) == pytest.approx([0.6] * 4, abs=0.1)
    assert found["waves/trend"].shape == (48, 2, 2)

    # Before the one bin that is seen, the filter knows nothing but the trend.
    blank = np.full_like(data[0], np.nan)
    blank[-1] = 0
    prior = rhythmic.predict(blank, fit, "--filter")["mean"][0, :-1]
    assert recordings.mse(prior, trend[:-1]) < 0.1 * trend.var()
    message = rhythmic.refusal(Status.DATA, "loss", data, "--fit", fit, "--bin-width", 1)
    assert "fitted to bins 0.5 apart" in message


def test_a_fit_follows_the_units_of_the_data(rhythmic):
    data = rhythms(6, 30)[0]
    plain = rhythmic.fit(data, "--epochs", 8).parameters
    scaled = rhythmic.fit(1e4 * data + 1e6, "--epochs", 8, "--bin-width", 1e-3).parameters
    scaled["observations/mean"] -= 1e6
    units = {"mean": 1e4, "noise": 1e8, "loadings": 1e4, "lengthscale": 1e-3, "period": 1e-3}
    restored = {name: value / units.get(name.split("/")[-1], 1) for name, value in scaled.items()}
    assert_same_arrays(restored, plain, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("rows", [4, 12])
def test_a_trend_is_cut_or_padded_to_each_trial_and_penalised_once(rhythmic, rows):
    data = rhythms(3, 9)[0]
    data[1, 3:] = data[2, 6:] = np.nan
    parameters = rhythmic.fit(data, "--epochs", 0).parameters
    random = np.random.default_rng(5)
    trend, direction = random.normal(size=(2, rows, 2, 2))

    def loss(values, trend):
        return rhythmic.loss(values, parameters | {"waves/trend": trend})

    def summed(values):
        return loss(values, trend) * np.isfinite(values).sum() - np.sum(trend**2) / 2

    assert summed(data) == pytest.approx(sum(map(summed, data[:, None])), rel=1e-10)
    assert loss(data, np.pad(trend, [(0, 9), (0, 0), (0, 0)])) == pytest.approx(loss(data, trend))
    gradient = rhythmic.gradient(data, parameters | {"waves/trend": trend})["waves/trend"]
    difference = loss(data, trend + 1e-4 * direction) - loss(data, trend - 1e-4 * direction)
    assert np.sum(gradient * direction) == pytest.approx(difference / 2e-4, rel=1e-6)


def leave_one_out(data, width):
    standard = (data - data.mean(axis=(0, 1))) / data.std(axis=(0, 1))
    weights = np.exp(-0.5 * (lags(data.shape[1]) / width) ** 2) * (lags(data.shape[1]) > 0)
    return np.log(recordings.mse(weights / weights.sum(1, keepdims=True) @ standard, standard)) / 2


def test_the_smoothing_width_minimises_its_own_objective(labelled):
    data = recordings.traces(6, 40, 6)
    fit = labelled.fit(data, "--labels", LABELS)
    width = fit.parameters["observations/smoothing"]
    others = [0.5, 0.99 * width, 1.01 * width, 10]
    assert leave_one_out(data, width) < min(leave_one_out(data, other) for other in others)

    wider = fit.parameters | {"observations/smoothing": 4.0}
    slope = (leave_one_out(data, 4 + 1e-4) - leave_one_out(data, 4 - 1e-4)) / 2e-4
    assert labelled.gradient(data, wider)["observations/smoothing"] == pytest.approx(slope, 1e-5)

    noise = np.random.default_rng(6).normal(size=data.shape)
    aimless = labelled.fit(noise, "--labels", LABELS, "--epochs", 0)
    assert aimless.parameters["observations/smoothing"] <= 20
    assert "stops at its limit" in aimless.warnings[0]


def test_labels_share_a_position_and_fixed_parameters_stay(labelled):
    data = recordings.traces(6, 20, 6)
    start = labelled.fit(data, "--labels", LABELS, "--epochs", 0).parameters
    found = labelled.fit(data, "--labels", LABELS).parameters
    assert found["field/space/label"].tolist() == [0, 1, 0, 2, 1, 2]
    positions = found["field/space/positions"]
    np.testing.assert_array_equal(positions, positions[[0, 1, 0, 3, 1, 3]])
    assert {name for name in found if not np.array_equal(found[name], start[name])} == {
        "observations/mean",
        "observations/noise",
        "common/transition",
        *(f"field/space/{name}" for name in ("scale", "lengthscale", "positions", "inducing")),
    }

    shifted = {
        name: found[name] + 1e6 for name in found if name.endswith(("positions", "inducing"))
    }
    assert labelled.loss(data, found | shifted) == pytest.approx(labelled.loss(data, found), 1e-8)


def test_labels_are_numbers_or_names_in_any_format(labelled):
    data = recordings.traces(2, 10, 6)
    (text := fresh_path(".txt")).write_text("\n".join(LABELS))
    names = {"fixed": LABELS.astype("S"), "variable": LABELS.tolist()}
    hdf5 = write_arrays(fresh_path(".h5"), names)
    for labels in (text, f"{hdf5}:fixed", f"{hdf5}:variable", np.array([7, -2, 7, 900, -2, 900])):
        found = labelled.fit(data, "--labels", labels, "--epochs", 0).parameters
        assert found["field/space/label"].tolist() == [0, 1, 0, 2, 1, 2]

    fit = ("fit", data, "-o", "fit.h5")
    assert "add --labels" in labelled.refusal(Status.USAGE, *fit)
    assert "has 5 labels" in labelled.refusal(Status.DATA, *fit, "--labels", LABELS[:5])
    assert "whole numbers" in labelled.refusal(Status.DATA, *fit, "--labels", np.arange(6) / 2)
    fewer = ("fit", data[..., :5], "-o", "fit.h5", "--labels", LABELS[:5])
    assert "6 rows in the observation" in labelled.refusal(Status.DATA, *fewer)


def test_a_truncated_filter_agrees_with_the_oracle(compile_model):
    oracle = runpy.run_path(str(external("oracle.py")))["run"]
    model = compile_model("actions = { count = 3, rank = 4 }", "--precision", "f64")
    data = recordings.traces(4, 8, 9)
    parameters = model.fit(data, "--epochs", 3).parameters
    data[0, 5:] = data[1, 3] = data[2, :, 5] = data[3, [0, 2, 6], [1, 8, 4]] = np.nan

    expected = oracle(data, parameters, rank=4)
    assert model.loss(data, parameters) == pytest.approx(expected["loss"], abs=1e-9)
    actual = model.predict(data, parameters, "--filter")
    for name in ("mean", "variance"):
        expected["filter_" + name][0, 5:] = np.nan
        np.testing.assert_allclose(actual[name], expected["filter_" + name], rtol=0, atol=1e-8)
