"""What `predict` and `loss` report for a given fit."""

import json

import numpy as np
import pytest
import recordings
from harness import Status, assert_finite, assert_same_arrays
from recordings import mse
from scipy.stats import norm

pytestmark = pytest.mark.quick

OUTPUTS = {"mean", "variance", "predictive_variance", "rate", "lower", "upper"}


def test_the_outputs_agree_with_each_other(model, data, fit):
    out = model.predict(data, fit)
    assert {out[name].shape for name in OUTPUTS} == {data.shape}
    noise = fit.parameters["observations/noise"]
    np.testing.assert_allclose(out["predictive_variance"], out["variance"] + noise)
    np.testing.assert_array_equal(out["rate"], out["mean"])
    interval = norm.interval(
        0.95, out["mean"], np.sqrt(out["variance"] + out["parameter_variance"])
    )
    np.testing.assert_allclose((out["lower"], out["upper"]), interval, atol=1e-9)


def test_the_filter_sees_no_later_bins_and_the_smoother_does(model, data, fit):
    altered = data.copy()
    altered[:, 20:] += 3
    before, after = (model.predict(y, fit, "--filter")["mean"][:, :20] for y in (data, altered))
    np.testing.assert_allclose(after, before, atol=1e-4)
    before, after = (model.predict(y, fit)["mean"][:, 19] for y in (data, altered))
    assert np.abs(after - before).mean() > 0.01


def test_held_out_channels_are_predicted_from_the_others(model, data):
    estimate = model.predict(data, model.fit(data), "--hold-out", "0,5:7")["mean"]
    held_out = np.s_[..., [0, 5, 6]]
    truth = recordings.signal()[held_out]
    assert mse(estimate[held_out], truth) < 0.25 * mse(truth.mean(axis=(0, 1)), truth)


@pytest.mark.parametrize("value", [0, 1e30, np.nan, np.inf])
def test_held_out_values_never_reach_inference(model, data, fit, value):
    expected = model.predict(data, fit, "--hold-out", "3,8:10")
    data[..., [3, 8, 9]] = value
    assert_same_arrays(model.predict(data, fit, "--hold-out", "3,8:10"), expected)


@pytest.mark.parametrize("channels", ["12", "5:13", "4:4", "0:12", "1;2", "1:2:3:4", "one"])
def test_an_unusable_hold_out_list_is_refused(model, data, fit, channels):
    predict = ("predict", data, "--fit", fit, "-o", "out.h5")
    assert "--hold-out" in model.refusal(Status.USAGE, *predict, "--hold-out", channels)


def test_a_channel_unseen_in_training_is_named_and_not_used(model, data):
    training = data.copy()
    training[..., 7] = np.nan
    fit = model.fit(training, "--epochs", 5)
    message = model.run("predict", data, "--fit", fit, "-o", "out.h5", "--quiet").stderr
    assert "(7)" in message

    prediction = model.predict(data, fit)
    assert_finite(prediction)
    assert_same_arrays(prediction, model.predict(training, fit))


def test_the_loss_of_ragged_trials_is_their_weighted_mean_in_any_order(precise_model):
    lengths = [1, 2, 37, 500]
    data = recordings.traces(len(lengths), max(lengths))
    for trial, length in zip(data, lengths, strict=True):
        trial[length:] = np.nan
    fit = precise_model.fit(data, "--epochs", 3)

    alone = [precise_model.loss(y[:length], fit) for y, length in zip(data, lengths, strict=True)]
    expected = pytest.approx(np.average(alone, weights=lengths), abs=1e-9)
    assert precise_model.loss(data, fit) == expected
    assert precise_model.loss(data[[2, 0, 3, 1]], fit) == expected
    np.testing.assert_array_equal(
        np.isnan(precise_model.predict(data, fit)["mean"]), np.isnan(data)
    )


def test_uneven_steps_equal_a_regular_grid_with_missing_bins(precise_model, data):
    fit = precise_model.fit(data, "--epochs", 3)
    times = np.cumsum([0, 1, 1, 50, 1])
    uneven = data[:, : len(times)]
    regular = np.full((len(data), times[-1] + 1, data.shape[2]), np.nan)
    regular[:, times] = uneven

    expected = precise_model.predict(regular, fit)
    actual = precise_model.predict(uneven, fit, "--times", times)
    for name in OUTPUTS:
        np.testing.assert_allclose(actual[name], expected[name][:, times], rtol=0, atol=1e-9)
    assert precise_model.loss(uneven, fit, "--times", times) == pytest.approx(
        precise_model.loss(regular, fit), abs=1e-9
    )


@pytest.mark.parametrize(
    ("times", "hint"),
    [([0, 1, 1, 2], "bin 2"), ([0, 1, 3, 2], "bin 3"), ([0, np.nan, 2, 3], "bin 1"), ([0], "[4]")],
    ids=["repeated", "decreasing", "NaN", "too few"],
)
def test_unusable_times_are_refused(model, data, fit, times, hint):
    loss = ("loss", data[:, :4], "--fit", fit)
    assert hint in model.refusal(Status.DATA, *loss, "--times", np.array(times))


@pytest.mark.parametrize("mode", [[], ["--filter"]], ids=["smoother", "filter"])
def test_tiny_noise_over_many_bins_keeps_variances_in_range(model, fit, mode):
    parameters = fit.parameters | {"observations/noise": np.full(12, 1e-6)}
    out = model.predict(recordings.signal(1, 10_000), parameters, *mode)
    assert_finite(out)
    assert (out["variance"] >= 0).all()
    assert (out["variance"] <= parameters["field/space/scale"] ** 2).all()


def test_loss_can_be_repeated_for_timing(model, data, fit):
    summary = json.loads(model.run("loss", data, "--fit", fit, "--repeat", 3, "--json").stdout)
    assert summary["loss"] == model.loss(data, fit)
    assert summary["seconds"] > 0


def test_a_file_of_parameters_alone_is_a_fit(model, data, fit):
    bare, whole = (model.predict(data, each) for each in (fit.parameters, fit))
    for name in ("parameter_variance", "lower", "upper"):  # These need the training's evidence.
        del bare[name], whole[name]
    assert_same_arrays(bare, whole)


def test_a_fit_of_another_model_is_refused(precise_model, data, fit):
    message = precise_model.refusal(Status.DATA, "loss", data, "--fit", fit)
    assert "another model" in message
    assert "count" in message


def test_a_fit_of_other_channels_is_refused(model, data, fit):
    message = model.refusal(Status.DATA, "loss", data[..., :9], "--fit", fit)
    assert "12 channels" in message
    assert "has 9" in message


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("observations/noise", np.zeros(12)),
        ("observations/mean", np.full(12, np.nan)),
        ("field/time/lengthscale", -1.0),
        ("field/space/positions", np.zeros((12, 2))),
        ("actions/block", np.full(12, 1000)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_impossible_parameter_is_named(model, data, fit, name, value):
    parameters = fit.parameters | {name: value}
    assert name in model.refusal(Status.DATA, "loss", data, "--fit", parameters)


def test_a_lacking_parameter_is_named(model, data, fit):
    parameters = fit.parameters
    del parameters["field/space/scale"]
    assert "field/space/scale" in model.refusal(Status.DATA, "loss", data, "--fit", parameters)
