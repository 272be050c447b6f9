"""The scores of `evaluate`, worked out again from what `predict` writes."""

import json

import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, read_arrays
from scipy.stats import norm, poisson

pytestmark = pytest.mark.quick


def scores_of(out, data, in_sample=True):
    """Over the entries that `data` has."""
    density = norm.logpdf(data, out["mean"], np.sqrt(out["predictive_variance"]))
    return {
        "mse": np.nanmean((out["rate"] - data) ** 2),
        "nll": -np.nanmean(density),
        "entries": np.count_nonzero(~np.isnan(data)),
        "in_sample": in_sample,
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
    assert {k: json.loads(v) for k, v in map(str.split, lines)} == pytest.approx(expected, rel=1e-5)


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
    expected = scores_of(model.predict(data, fit, "--hold-out", 4), end, in_sample=False)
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


def r2(truth, estimate):
    """The mean over the last axis."""
    truth, estimate = (x.reshape(-1, x.shape[-1]) for x in (truth, estimate))
    return np.mean(1 - np.nanmean((truth - estimate) ** 2, axis=0) / np.nanvar(truth, axis=0))


def ridge(rates, behavior, penalty):
    """As least squares, with a made-up bin for each weight."""
    prior = np.sqrt(penalty) * np.eye(rates.shape[1], rates.shape[1] + 1)
    design = np.vstack([np.column_stack([rates, np.ones(len(rates))]), prior])
    weights = np.linalg.lstsq(design, np.pad(behavior, [(0, len(prior)), (0, 0)]))[0]
    return lambda rates: rates @ weights[:-1] + weights[-1]


def cross_validated_ridge(rates, behavior):
    known = ~np.isnan(behavior).any(axis=-1)
    x, y = rates[known], behavior[known]

    def score(penalty):
        return np.mean(
            [
                r2(y[out], ridge(np.delete(x, out, 0), np.delete(y, out, 0), penalty)(x[out]))
                for out in np.array_split(np.arange(len(x)), 5)
            ]
        )

    penalty = max(np.logspace(-4, 0, 9), key=score)
    return ridge(x, y, penalty), penalty, score(penalty)


def movements(seed):
    """Two noisy variables that the signal drives, on different scales."""
    clean = recordings.signal(seed=seed)[..., [1, 4]]
    return (clean + np.random.default_rng(seed).normal(0, 0.2, clean.shape)) * [1, 50] + 7


@pytest.fixture
def spikes():
    return recordings.spikes().astype(float)


@pytest.fixture
def spike_fit(model, spikes):
    return model.fit(spikes, "--epochs", 5)


def test_counts_are_scored_in_bits_per_spike_and_against_true_rates(model, spikes, spike_fit):
    spikes[0, :4, 2], spikes[..., 7] = np.nan, 0
    flags = ("--hold-out", "2,7,9")
    scores = model.evaluate(spikes, spike_fit, *flags, "--truth", recordings.rates())
    predicted = model.predict(spikes, spike_fit, *flags)
    out = {name: predicted[name][..., [2, 7, 9]] for name in ("rate", "lower", "upper")}
    counts, truth = spikes[..., [2, 7, 9]], recordings.rates()[..., [2, 7, 9]]

    gain = poisson.logpmf(counts, out["rate"]) - poisson.logpmf(counts, np.nanmean(counts, (0, 1)))
    assert scores["co_bps"] == pytest.approx(np.nansum(gain) / np.nansum(counts) / np.log(2))
    assert scores["truth_mse"] == pytest.approx(recordings.mse(out["rate"], truth))
    inside = (out["lower"] <= truth) & (truth <= out["upper"])
    assert scores["coverage"] == pytest.approx(inside.mean())
    assert "co_bps" not in model.evaluate(spikes, spike_fit, "--hold-out", 7)


def test_condition_averages_are_compared_with_the_datas_or_with_given_ones(model, data, fit):
    conditions = np.array([2, 0, 2, 1, 0, 0, 1, 2, 2, 1])
    data[0, 20:] = data[1, 3, 4] = np.nan
    rate = model.predict(data, fit)["rate"]

    def averages(values):
        return np.stack([np.nanmean(values[conditions == c], axis=0) for c in range(3)])

    score = model.evaluate(data, fit, "--conditions", conditions)["psth_r2"]
    assert score == pytest.approx(r2(averages(data), averages(rate + 0 * data)))

    conditions[5] = -1
    psth = averages(recordings.signal())
    psth[1, 25:] = np.nan
    score = model.evaluate(data, fit, "--conditions", conditions, "--psth", psth)["psth_r2"]
    assert score == pytest.approx(r2(psth, averages(rate)))


def test_behaviour_is_decoded_by_cross_validated_ridge_regression(model, data, fit):
    behavior = movements(0)
    behavior[2, :7] = np.nan
    rate = model.predict(data, fit)["rate"]
    decode, penalty, left_out = cross_validated_ridge(rate, behavior)
    scores = model.evaluate(data, fit, "--behavior", behavior)
    assert scores["behavior_penalty"] == pytest.approx(penalty)
    assert scores["behavior_r2_cv"] == pytest.approx(left_out)
    assert scores["behavior_r2"] == pytest.approx(r2(behavior, decode(rate)))

    other, its_behavior = recordings.traces(seed=1), movements(1)
    training = ("--train", data, "--train-behavior", behavior, "--samples", 20, "-o", "out.h5")
    scores = model.evaluate(other, fit, "--behavior", its_behavior, *training)
    out, decoded = model.predict(other, fit, "--samples", 20), read_arrays("out.h5")
    assert scores["behavior_r2"] == pytest.approx(r2(its_behavior, decode(out["rate"])))
    deviation = decode(out["samples"]).std(axis=0, ddof=1)
    expected = {"behavior": decode(out["rate"]), "behavior_sd": deviation}
    assert_same_arrays(decoded, expected, rtol=1e-6)
    assert scores["behavior_sd"] == pytest.approx(np.sqrt(np.mean(deviation**2)))
    inside = np.abs(its_behavior - decoded["behavior"]) <= 1.96 * deviation
    assert scores["behavior_coverage"] == pytest.approx(inside.mean())


@pytest.mark.parametrize(
    ("flags", "status", "hint"),
    [
        (["--truth", np.ones((10, 30, 11))], Status.DATA, "needs to be [10, 30, 12]"),
        (["--behavior", np.ones((10, 29, 2))], Status.DATA, "needs to be [10, 30, 2]"),
        (["--behavior", only(np.ones((10, 30, 2)), [0])], Status.DATA, "decoding needs"),
        (["--conditions", np.arange(9)], Status.DATA, "one for each trial"),
        (["--conditions", np.arange(10), "--psth", np.ones((3, 30, 12))], Status.DATA, "0 to 2"),
        (["--samples", 5], Status.USAGE, "requires --behavior"),
    ],
    ids=["truth", "behavior", "empty behavior", "conditions", "psth", "samples"],
)
def test_a_target_that_does_not_suit_the_data_is_refused(model, data, fit, flags, status, hint):
    assert hint in model.refusal(status, "evaluate", data, "--fit", fit, *flags)


def test_a_submission_holds_the_predicted_rates(model, spikes, spike_fit):
    test, flags = recordings.spikes(trials=3, seed=1), ("--hold-out", "9:12", "--forecast", 4)
    submission = model.predict(test, spike_fit, *flags, "--nlb", "maze", "--train", spikes)
    predicted = model.predict(test, spike_fit, *flags)
    expected = {}
    for part, channels in (("heldin", np.s_[..., :9]), ("heldout", np.s_[..., 9:])):
        expected |= {
            f"maze/train_rates_{part}": model.predict(spikes, spike_fit, *flags)["rate"][channels],
            f"maze/eval_rates_{part}": predicted["rate"][channels],
            f"maze/eval_rates_{part}_forward": predicted["forecast/rate"][channels],
        }
    assert_same_arrays(submission, expected, atol=1e-9)
    withheld = model.predict(test[..., :9], spike_fit, *flags, "--nlb", "maze", "--train", spikes)
    assert_same_arrays(withheld, submission)
