"""What `predict` gives beyond the moments: samples, forecasts, latents and the variance's parts."""

import dense
import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, read_arrays
from recordings import LABELS

CHANNELS = 7
LENGTHS = [5, 5, 5, 3, 0]
UNEVEN_TIMES = np.array([0, 1, 2, 6, 7.0])


@pytest.fixture
def parameters():
    return dense.random_parameters(CHANNELS)


@pytest.fixture
def gappy():
    """Trials that are whole, lack a bin, lack single entries, are short, and are empty."""
    data = recordings.traces(len(LENGTHS), max(LENGTHS), CHANNELS)
    data[1, 2] = data[2, [0, 1, 4], [3, 6, 0]] = data[3, 3:] = data[4] = np.nan
    return data


def with_missing_bins(trial, count):
    return np.pad(trial, [(0, count), (0, 0)], constant_values=np.nan)


def test_samples_and_their_forecasts_have_the_joint_posterior(precise_model, parameters, gappy):
    flags = ("--samples", 2000, "--forecast", 2, "--hold-out", 5, "--times", UNEVEN_TIMES)
    out = precise_model.predict(gappy, parameters, *flags)
    assert out["samples"].shape == (2000, *gappy.shape)
    assert (np.isnan(out["samples"]) == np.isnan(out["mean"])).all()

    gappy[..., 5] = np.nan
    for trial, bins in enumerate(LENGTHS[:-1]):
        times = np.append(UNEVEN_TIMES[:bins], UNEVEN_TIMES[bins - 1] + [1, 2])
        np.testing.assert_array_equal(out["forecast/times"][trial], times[bins:])
        draws = np.hstack([out["samples"][:, trial, :bins], out["forecast/samples"][:, trial]])
        extended = with_missing_bins(gappy[trial, :bins], 2)
        dense.assert_drawn_from(draws, *dense.posterior(parameters, extended, times))


def test_samples_of_many_channels_have_it_too_through_random_features(precise_model):
    channels = 1030
    parameters, data = dense.random_parameters(channels), recordings.traces(1, 2, channels)
    predict = ("predict", data, "--fit", parameters, "-o", "out.h5", "--samples", 401)
    assert "random features" in precise_model.run(*predict).stderr

    draws = read_arrays("out.h5")["samples"].reshape(401, -1)
    mean, covariance = dense.posterior(parameters, data[0])
    some = np.arange(0, 2 * channels, channels // 10)
    dense.assert_drawn_from(draws[:, some], mean[some], covariance[np.ix_(some, some)])


@pytest.mark.parametrize("name", ["gpfa", "local_trend", "rhythmic", "labelled"])
def test_samples_of_every_kind_of_model_have_the_smoothers_moments(request, name):
    model, data = request.getfixturevalue(name), recordings.traces(4, 12, len(LABELS))
    fit = model.fit(data, "--epochs", 5, "--labels", LABELS)
    data[0, 3, 1] = data[0, 5] = np.nan
    out = model.predict(data[:1], fit, "--samples", 1000, "--forecast", 3)
    for part in ("", "forecast/"):
        errors = (out[part + "samples"] - out[part + "mean"]) / np.sqrt(out[part + "variance"])
        assert np.abs(errors.mean(axis=0)).max() < 5 * np.sqrt(1 / 1000)
        assert np.abs(errors.var(axis=0) - 1).max() < 5 * np.sqrt(2 / 1000)
    assert out["computational_variance"].any() == (name == "labelled")


def test_samples_of_a_truncated_smoother_lie_between_the_variances(compile_model, parameters):
    model = compile_model("actions = { count = 4, rank = 2 }", "--no-reduce")
    out = model.predict(recordings.traces(1, 8, CHANNELS), parameters, "--samples", 2000)
    spread, slack = out["samples"].var(axis=0), 5 * np.sqrt(2 / 2000)
    assert (out["exact_variance"] * (1 - slack) < spread).all()
    assert (spread < out["variance"] * (1 + slack)).all()
    assert out["exact_variance"].mean() < spread.mean() < out["variance"].mean()


def test_trials_with_the_same_data_get_independent_samples(precise_model, parameters, gappy):
    samples = precise_model.predict(gappy[[0, 0]], parameters, "--samples", 400)["samples"]
    for lag in (0, 1):
        first, second = samples[:, 0, 2, 0], np.roll(samples[:, 1, 2, 0], lag)
        assert abs(np.corrcoef(first, second)[0, 1]) < 0.2


def test_the_seed_alone_decides_the_samples(model, data, fit):
    def samples(count, *flags):
        return model.predict(data, fit, "--samples", count, *flags)["samples"]

    expected = samples(3, "--seed", 5, "--threads", 1)
    np.testing.assert_array_equal(samples(3, "--seed", 5, "--threads", 3), expected)
    np.testing.assert_allclose(samples(7, "--seed", 5)[:3], expected, atol=1e-4)
    assert np.abs(samples(3) - expected).mean() > 0.05


@pytest.mark.parametrize(
    ("flags", "status", "hint"),
    [
        ("--samples 2 --filter", Status.USAGE, "joint distribution"),
        ("--samples 0", Status.USAGE, "whole number"),
        ("--forecast -1", Status.USAGE, "whole number"),
        ("--split-variance --no-split-variance", Status.USAGE, "excludes"),
        ("--samples 2000000000", Status.RESOURCE, "its disk has"),
        ("--forecast 2000000000", Status.RESOURCE, "its disk has"),
    ],
)
def test_an_impossible_request_is_refused(model, data, fit, flags, status, hint):
    predict = ("predict", data, "--fit", fit, "-o", "out.h5")
    assert hint in model.refusal(status, *predict, *flags.split())


@pytest.mark.parametrize("mode", [[], ["--filter"]], ids=["smoother", "filter"])
def test_a_forecast_is_the_estimate_in_appended_bins(precise_model, parameters, gappy, mode):
    out = precise_model.predict(gappy, parameters, "--forecast", 3, *mode)
    plain = precise_model.predict(gappy, parameters, *mode)
    assert_same_arrays({name: out[name] for name in plain}, plain, atol=1e-9)

    # Missing bins at the end would be padding, so a last one holds values that the filter has not
    # yet seen.
    appended = np.full((4, 9, CHANNELS), np.nan)
    appended[:, :5], appended[:, -1] = gappy[:4], 0
    expected = precise_model.predict(appended, parameters, "--filter")
    for name in expected.keys() - {"latents", "latent_axes"}:
        ahead = [expected[name][trial, bins : bins + 3] for trial, bins in enumerate(LENGTHS[:4])]
        np.testing.assert_allclose(out["forecast/" + name][:4], ahead, atol=1e-9, err_msg=name)
        assert np.isnan(out["forecast/" + name][4]).all()


def test_the_states_of_a_local_trend_are_its_level_and_slope(local_trend):
    slopes = np.array([0.5, -2])
    data = slopes[:, None, None] * np.arange(30)[:, None] + recordings.traces(2, 30, 1) / 10
    parameters = {"observations/noise": 0.01}
    out = local_trend.predict(data, parameters, "--forecast", 4)
    for moment in ("mean", "variance"):
        np.testing.assert_allclose(out[f"states/level/{moment}"][..., :1], out[moment], atol=1e-6)
    level, slope = out["states/level/mean"][:, -1].T
    np.testing.assert_allclose(slope, slopes, atol=0.1)
    ahead = level[:, None] + slope[:, None] * np.arange(1, 5)
    np.testing.assert_allclose(out["forecast/states/level/mean"][..., 0], ahead, atol=1e-6)


def test_latents_are_orthonormal_coordinates_in_order_of_variance(precise_model, data):
    fit = precise_model.fit(data, "--epochs", 3)
    data[0, 20:] = np.nan
    out = precise_model.predict(data, fit, "--forecast", 2)
    latents, axes = out["latents"], out["latent_axes"]
    assert latents.shape == (*data.shape[:2], dense.ACTIONS)
    np.testing.assert_allclose(axes.T @ axes, np.eye(dense.ACTIONS), atol=1e-12)
    assert (axes.max(axis=0) >= -axes.min(axis=0)).all()
    for part in ("", "forecast/"):
        rebuilt = out[part + "latents"] @ axes.T + fit.parameters["observations/mean"]
        np.testing.assert_allclose(rebuilt, out[part + "mean"], atol=1e-9)

    covariance = np.cov(latents[~np.isnan(latents[..., 0])].T)
    np.testing.assert_allclose(covariance, np.diag(np.sort(np.diag(covariance))[::-1]), atol=1e-9)


def test_latents_beyond_the_rank_of_the_actions_are_zero(precise_model, parameters, gappy):
    parameters["actions/block"] = np.arange(CHANNELS) % 2 * 3
    out = precise_model.predict(gappy[:2], parameters)
    assert out["latents"].any(axis=(0, 1)).tolist() == [True, True, False, False]
    assert out["latent_axes"].any(axis=0).tolist() == [True, True, False, False]


def test_the_variance_splits_into_the_exact_and_the_rest(precise_model, parameters, gappy):
    out = precise_model.predict(gappy, parameters)
    for trial, bins in enumerate(LENGTHS[:-1]):
        exact = np.diag(dense.posterior(parameters, gappy[trial, :bins], exact=True)[1])
        np.testing.assert_allclose(out["exact_variance"][trial, :bins].ravel(), exact, atol=1e-9)
    np.testing.assert_allclose(
        out["exact_variance"] + out["computational_variance"], out["variance"], atol=1e-12
    )
    assert np.nanmin(out["computational_variance"]) > 0

    filtered = precise_model.predict(gappy, parameters, "--filter")["exact_variance"][0]
    np.testing.assert_allclose(filtered[-1], out["exact_variance"][0, -1], atol=1e-9)
    assert (filtered[0] > out["exact_variance"][0, 0]).all()
    assert "exact_variance" not in precise_model.predict(gappy, parameters, "--no-split-variance")


def test_a_slow_split_is_left_out(precise_model):
    channels = 3000
    data, parameters = np.zeros((1, 2, channels)), dense.random_parameters(channels)
    predict = ("predict", "--fit", parameters, "-o", "out.h5")
    assert "--split-variance adds" in precise_model.run(*predict, data).stderr
    assert "exact_variance" not in precise_model.predict(data, parameters)


def test_a_split_too_large_and_without_a_bound_is_refused(compile_model):
    model = compile_model("observations.noise.block_size = 2")
    fit = model.fit(data := recordings.traces(1, 20, 3000), "--epochs", 0)
    predict = ("predict", data, "--fit", fit, "-o", "out.h5", "--split-variance", "--threads", 2)
    assert "the variance needs" in model.within(2**30).refusal(Status.RESOURCE, *predict)
