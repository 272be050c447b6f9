"""The scores of `evaluate`, worked out again from what `predict` writes."""

import numpy as np
import pytest
import recordings
from harness import Status
from scipy.stats import norm


def scores_of(out, data):
    """Over the entries that `data` has."""
    density = norm.logpdf(data, out["mean"], np.sqrt(out["predictive_variance"]))
    return {
        "mse": np.nanmean((out["rate"] - data) ** 2),
        "nll": -np.nanmean(density),
        "entries": np.count_nonzero(~np.isnan(data)),
    }


def only(data, channels):
    return np.where(np.isin(np.arange(data.shape[-1]), channels), data, np.nan)


def test_all_channels_are_scored_unless_some_are_held_out(model, data, fit):
    data[0, 20:] = data[1, 3] = data[2, 4, 5] = np.nan
    assert model.evaluate(data, fit) == pytest.approx(scores_of(model.predict(data, fit), data))

    flags = ("--hold-out", "2,5:7")
    expected = scores_of(model.predict(data, fit, *flags), only(data, [2, 5, 6]))
    assert model.evaluate(data, fit, *flags) == pytest.approx(expected)
    lines = model.run("evaluate", data, "--fit", fit, *flags).stdout.splitlines()
    assert {k: float(v) for k, v in map(str.split, lines)} == pytest.approx(expected, rel=1e-5)


def test_held_out_values_past_the_others_last_bin_are_scored(model, data, fit):
    data[0, 25:, 1:] = data[1, :, 1:] = np.nan
    assert model.evaluate(data, fit, "--hold-out", 0)["entries"] == data[..., 0].size


def test_folds_hold_out_each_channel_once(model, data, fit):
    folds = [",".join(map(str, range(first, 12, 3))) for first in range(3)]
    each = [model.evaluate(data, fit, "--hold-out", fold) for fold in folds]
    together = model.evaluate(data, fit, "--folds", 3)
    assert together["entries"] == data.size
    for name in ("mse", "nll"):
        assert together[name] == pytest.approx(np.mean([scores[name] for scores in each]))


def test_validation_scores_the_trial_that_training_did_not_see(model, data):
    fit = model.fit(data, "--epochs", 3, "--seed", 11)
    losses = np.array([model.loss(trial, fit) for trial in data])
    (unseen,) = np.flatnonzero(np.isclose(losses, fit.summary["validation_loss"], atol=1e-5))
    expected = model.evaluate(data[unseen], fit, "--folds", 2)
    assert model.evaluate(data, fit, "--folds", 2, "--validation") == pytest.approx(expected, 1e-5)


def test_validation_scores_the_end_of_a_single_trial(model):
    data = recordings.traces(trials=1, bins=100)
    fit = model.fit(data, "--epochs", 3)
    end = only(data, [4])
    end[:, :90] = np.nan
    expected = scores_of(model.predict(data, fit, "--hold-out", 4), end)
    assert model.evaluate(data, fit, "--hold-out", 4, "--validation") == pytest.approx(expected)


def test_what_cannot_be_scored_is_refused(model, precise_model, data, fit):
    def refusal(status, data, fit, *flags, model=model):
        return model.refusal(status, "evaluate", data, "--fit", fit, *flags)

    assert "excludes" in refusal(Status.USAGE, data, fit, "--folds", 2, "--hold-out", 1)
    assert "no value to score" in refusal(Status.DATA, only(data, [0, 1]), fit, "--hold-out", 2)
    assert "fewer than two" in refusal(Status.DATA, only(data, [3]), fit, "--folds", 2)
    assert "set aside" in refusal(Status.DATA, data, fit.parameters, "--validation")
    whole = precise_model.fit(data, "--epochs", 0)
    message = refusal(Status.DATA, data, whole, "--validation", model=precise_model)
    assert "validation = 0" in message
