"""Estimates at places and times at which nothing was recorded."""

import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, read_arrays
from scipy.spatial.distance import cdist

POSITIONS = recordings.ring() / 200
PLACES = np.array([[0.0, 0.0], [0.9, 0.3], POSITIONS[5]])
PARAMETERS = {
    "observations/mean": 2.0,
    "observations/noise": 0.3,
    "field/time/lengthscale": 4.0,
    "field/space/lengthscale": [0.8, 0.8, 0.8],
    "field/space/scale": 1.5,
    "field/space/positions": np.pad(POSITIONS, ((0, 0), (0, 1))),
    "actions/block": np.arange(12),
    "actions/weights": np.ones(12),
}


def regress(trial, times, at_times, at_places):
    """The mean and the variance of the process that PARAMETERS describe."""

    def covariance(some_times, places):
        apart = np.sqrt(5) * cdist(places, POSITIONS) / 0.8
        space = 1.5**2 * (1 + apart + apart**2 / 3) * np.exp(-apart)
        return np.kron(np.exp(-np.abs(np.subtract.outer(some_times, times)) / 4), space)

    cross = covariance(at_times, at_places)
    gain = np.linalg.solve(covariance(times, POSITIONS) + 0.3 * np.eye(trial.size), cross.T).T
    shape = len(at_times), len(at_places)
    mean, variance = 2 + gain @ (trial.ravel() - 2), 1.5**2 - np.sum(gain * cross, axis=1)
    return {"mean": mean.reshape(shape), "variance": variance.reshape(shape)}


def assert_regression(out, trial, expected):
    length = len(expected["mean"])
    assert_same_arrays({name: out[name][trial, :length] for name in expected}, expected, atol=1e-8)
    assert np.isnan(out["rate"][trial, length:]).all()


def test_new_places_are_those_of_a_dense_process(patched):
    data = recordings.traces(2, 5)
    flags = ("--at-positions", PLACES, "--samples", 2, "--forecast", 1)
    out = patched.predict(data, PARAMETERS, *flags)
    assert_regression(out, 1, regress(data[1], np.arange(5), np.arange(5), PLACES))
    ahead = regress(data[1], np.arange(5), [5], PLACES)["mean"]
    np.testing.assert_allclose(out["forecast/mean"][1], ahead, atol=1e-8)
    np.testing.assert_array_equal(out["positions"], PLACES)
    np.testing.assert_allclose(out["predictive_variance"], out["variance"] + 0.3)
    assert (out["samples"].shape, len(out["latent_axes"])) == ((2, 2, 5, 3), 3)


def test_new_times_lie_before_between_on_and_after_the_bins(patched):
    data, times = recordings.traces(2, 5), np.array([10, 10.5, 12, 13, 13.25])
    data[1, 3:] = np.nan
    asked = np.array([[7, 10.2, 10.3, 12, 20], [10.5, 13, 14, np.nan, np.nan]])
    flags = ("--times", times, "--at-times", asked, "--at-positions", PLACES)
    out = patched.predict(data, PARAMETERS, *flags)
    assert_regression(out, 0, regress(data[0], times, asked[0], PLACES))
    assert_regression(out, 1, regress(data[1, :3], times[:3], asked[1, :3], PLACES))
    np.testing.assert_array_equal(out["times"], asked)


def test_even_bins_count_from_zero(patched):
    data, asked = recordings.traces(2, 5), np.array([0.25, 1, 1.75])
    out = patched.predict(data, PARAMETERS, "--bin-width", 0.5, "--at-times", asked)
    assert_regression(out, 1, regress(data[1], np.arange(5) / 2, asked, POSITIONS))


def test_a_new_place_takes_its_neighbours_mean_scale_and_noise(spatial_model, data):
    data = data * np.linspace(1, 5, 12) + 10 * np.arange(12)
    fit = spatial_model.fit(data, "--positions", recordings.ring(), "--epochs", 5)
    own = spatial_model.predict(data, fit)
    twins = spatial_model.predict(data, fit, "--at-positions", recordings.ring()[[9, 2]])
    for name in ("mean", "variance", "predictive_variance"):
        np.testing.assert_allclose(twins[name], own[name][..., [9, 2]], rtol=1e-6)
    assert (
        twins["upper"] - twins["lower"] >= (own["upper"] - own["lower"])[..., [9, 2]] - 1e-6
    ).all()


def test_a_trend_has_values_only_at_whole_steps(rhythmic, data):
    fit = rhythmic.fit(data, "--epochs", 3)
    usual = rhythmic.predict(data, fit, "--forecast", 3)
    out = rhythmic.predict(data, fit, "--at-times", np.array([4, 32]))
    expected = np.stack([usual["mean"][:, 4], usual["forecast/mean"][:, 2]], axis=1)
    np.testing.assert_allclose(out["mean"], expected, atol=1e-9)
    for time in (4.5, -1.0, 31.5):
        predict = ("predict", data, "--fit", fit, "-o", "out.h5", "--at-times", np.array([time]))
        assert f"falls at {time:g}" in rhythmic.refusal(Status.DATA, *predict)


def test_places_in_another_unit_are_warned_of(patched, data):
    predict = ("predict", data, "--fit", PARAMETERS, "-o", "out.h5", "--at-positions")
    assert "says nothing of 2 places" in patched.run(*predict, 1000 * PLACES).stderr
    np.testing.assert_allclose(read_arrays("out.h5")["variance"][..., 1:], 1.5**2)


@pytest.mark.parametrize(
    ("flag", "array", "cause"),
    [
        ("--at-positions", PLACES[:, :1], "the fitted positions have 2 coordinates"),
        ("--at-positions", np.ones((2, 4)), "the fitted positions have 2 coordinates"),
        ("--at-positions", np.array([[0, 0], [1, np.nan]]), "place 1 has the coordinate nan"),
        ("--at-times", np.array([2.0, 1.0]), "times must increase"),
        ("--at-times", np.array([1, np.nan, 2]), "only a trial's last ones"),
        ("--at-times", np.array([np.nan]), "holds no time"),
        ("--at-times", np.ones((3, 2)), "a row for each of the 10 trials"),
    ],
)
def test_unusable_places_and_times_are_refused(patched, data, flag, array, cause):
    predict = ("predict", data, "--fit", PARAMETERS, "-o", "out.h5")
    assert cause in patched.refusal(Status.DATA, *predict, flag, array)


def test_learned_positions_cannot_place_anything_new(model, data, fit):
    predict = ("predict", data, "--fit", fit, "-o", "out.h5", "--at-positions", PLACES)
    assert 'positions = "given"' in model.refusal(Status.USAGE, *predict)
