"""Recordings that are legal but have broken other tools."""

import numpy as np
import pytest
import recordings
from harness import assert_finite, assert_same_arrays
from recordings import GAPS, mse


def assert_every_command_works(model, data, *flags):
    fit = model.fit(data, "--epochs", 15, *flags)
    assert fit.summary["loss"] == pytest.approx(model.loss(data, fit), abs=1e-6)
    assert_finite(fit.parameters)
    assert_finite(model.gradient(data, fit))
    for mode in ([], ["--filter"]):
        assert_finite(model.predict(data, fit, *mode))


def test_dead_and_duplicated_channels_draw_one_warning_and_spoil_no_others(model):
    data = recordings.traces(1, 400, 24)
    data[..., 2] = 0
    data[..., 5] = 3
    data[:, 200:, 11] = data[:, 200:201, 11]
    data[..., 17] = data[..., 16]
    fit = model.fit(data)

    (warning,) = fit.warnings
    for finding in ("2 channels (2, 5)", "1 channel (11)", "1 channel (17)"):
        assert finding in warning
    prediction = model.predict(data, fit)
    assert_finite(fit.parameters | prediction)
    healthy = np.s_[..., np.setdiff1d(range(24), [2, 5, 11, 17])]
    error = mse(prediction["mean"][healthy], recordings.signal(1, 400, 24)[healthy])
    assert error < recordings.NOISE_DEVIATION**2 / 2


in_other_units = pytest.mark.parametrize(("factor", "offset"), [(1e4, 0), (1e-4, 0), (1, 1e6)])


def standardised_fit(model, data, factor, offset, *flags):
    """Fits the data in other units, and converts the results back."""
    converted = data * factor + offset
    fit = model.fit(converted, "--epochs", 10, *flags)
    prediction = model.predict(converted, fit)
    return {
        "loss": np.array(fit.summary["loss"] - np.log(factor)),
        "mean": (prediction["mean"] - offset) / factor,
        "variance": prediction["variance"] / factor**2,
    }


@in_other_units
def test_the_units_of_the_data_do_not_change_the_fit(model, data, factor, offset):
    expected = standardised_fit(model, data, 1, 0)
    assert_same_arrays(standardised_fit(model, data, factor, offset), expected, atol=1e-3)


@in_other_units
def test_the_units_of_the_data_do_not_change_the_steps(precise_model, data, factor, offset):
    # Starting values are found in single precision, so here both fits are given the same ones.
    start = precise_model.fit(data, "--epochs", 0).parameters
    converted_start = start | {
        "observations/mean": start["observations/mean"] * factor + offset,
        "observations/noise": start["observations/noise"] * factor**2,
        "field/space/scale": start["field/space/scale"] * factor,
        "actions/weights": start["actions/weights"] / factor,
    }
    expected = standardised_fit(precise_model, data, 1, 0, "--init", start)
    actual = standardised_fit(precise_model, data, factor, offset, "--init", converted_start)
    assert_same_arrays(actual, expected, atol=1e-6)


@pytest.mark.parametrize(("factor", "offset"), [(1, 1e9), (1e-6, 0)])
def test_the_units_of_positions_and_times_do_not_matter(spatial_model, data, factor, offset):
    def estimate(convert):
        times = ("--times", convert(np.cumsum(1 + np.arange(30) % 3)))
        positions = ("--positions", convert(recordings.ring()))
        fit = spatial_model.fit(data, "--epochs", 10, *times, *positions)
        return spatial_model.predict(data, fit, *times)["mean"]

    np.testing.assert_allclose(
        estimate(lambda values: values * factor + offset),
        estimate(lambda values: values),
        rtol=0,
        atol=1e-6,
    )


@pytest.mark.parametrize("together", [2, 12])
def test_channels_at_one_position(spatial_model, data, together):
    positions = recordings.ring()
    positions[:together] = positions[0]
    assert_every_command_works(spatial_model, data, "--positions", positions)


@pytest.mark.parametrize("gap", GAPS)
def test_training_copes_with_missing_entries(precise_model, data, gap):
    data[GAPS[gap]] = np.nan
    fit = precise_model.fit(data, "--epochs", 30)
    assert_finite(fit.parameters)

    observed = ~np.isnan(data)
    estimate = precise_model.predict(data, fit)["mean"]
    error = mse(estimate[observed], recordings.signal()[observed])
    assert error < recordings.NOISE_DEVIATION**2 / 2


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (1, 40, 1), (1, 1, 13), (6, 1, 13), (2, 9, 3), (1, 5, 101)], ids=str
)
def test_extreme_shapes(model, shape):
    assert_every_command_works(model, recordings.traces(*shape))


def test_a_recording_that_never_varies(model):
    assert_every_command_works(model, np.zeros((3, 10, 5)))


def test_rates_of_very_different_sizes_and_an_outlier(model):
    counts = np.random.default_rng(0).poisson(np.repeat([0.001, 1, 500], 8), (10, 30, 24))
    counts[4, 12, 9] = 10_000
    assert_every_command_works(model, counts)
