"""`crossvalidate`: its folds, its scores, what it may not see, and its baselines."""

import h5py
import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays, fresh_path, read_arrays
from scipy.ndimage import gaussian_filter1d
from scipy.special import xlogy


def validate(model, data, *flags):
    """The summary, and the saved arrays of each fold."""
    summary = model.crossvalidate(data, "-o", path := fresh_path(".h5"), *flags)
    with h5py.File(path) as file:
        count = len(file["folds"])
    return summary, [read_arrays(path, f"folds/{fold}") for fold in range(count)]


def entries_of(fold):
    trials, bins = fold["bins"].T
    return trials[:, None], bins[:, None], fold["channels"]


def pooled_error(folds, name, truth):
    errors = [(fold[name] - truth[entries_of(fold)]).ravel() for fold in folds]
    return np.nanmean(np.concatenate(errors) ** 2)


def ratio_with_error(sums, weights):
    value, count = sums.sum() / weights.sum(), len(sums)
    return value, np.linalg.norm(sums - value * weights) * (
        count / (count - 1)
    ) ** 0.5 / weights.sum()


@pytest.mark.quick
def test_the_scores_follow_from_the_saved_predictions(model):
    spikes = recordings.spikes(trials=12, channels=13) * 1.0
    spikes[0, 20:] = spikes[1, 3] = spikes[2, 4, 5] = np.nan
    summary, folds = validate(model, spikes, "--epochs", 5)
    assert sorted(np.concatenate([fold["channels"] for fold in folds])) == list(range(13))
    assert sorted(np.concatenate([np.unique(fold["bins"][:, 0]) for fold in folds])) == [*range(12)]

    def by_trial(name):
        rates = np.full(spikes.shape, np.nan)
        for fold in folds:
            rates[entries_of(fold)] = fold[name]
        means = np.nanmean(spikes, (0, 1))
        bits = (xlogy(spikes, rates / means) - rates + means) / np.log(2)
        terms = (bits, spikes + 0 * rates, (rates - spikes) ** 2, ~np.isnan(bits))
        return [np.nansum(term, (1, 2)) for term in terms]

    bits, counts, squares, entries = by_trial("rate")
    assert (summary["co_bps"], summary["co_bps_se"]) == pytest.approx(
        ratio_with_error(bits, counts)
    )
    assert (summary["mse"], summary["mse_se"]) == pytest.approx(ratio_with_error(squares, entries))
    assert summary["entries"] == entries.sum()
    assert list(summary["baselines"]) == ["mean", "trial_average", "smoothing"]
    for name, score in summary["baselines"].items():
        own = by_trial(f"baselines/{name}")[0]
        assert (score, summary["baselines_se"][name]) == pytest.approx(
            ratio_with_error(own, counts)
        )
        lead = summary["leads"][name], summary["leads_se"][name]
        assert lead == pytest.approx(ratio_with_error(bits - own, counts))


@pytest.mark.parametrize(("fixture", "tolerance"), [("model", 1e-6), ("spikes_model", 1e-2)])
def test_a_fold_is_a_fit_and_a_prediction(request, fixture, tolerance):
    model, spikes = request.getfixturevalue(fixture), recordings.spikes(trials=15)
    fold = validate(model, spikes, "--seed", 2)[1][3]
    test = np.unique(fold["bins"][:, 0])
    fit = model.fit(np.delete(spikes, test, axis=0), "--seed", 2)
    rates = model.predict(spikes[test], fit, "--hold-out", ",".join(map(str, fold["channels"])))
    expected = rates["rate"][..., fold["channels"]].reshape(fold["rate"].shape)
    np.testing.assert_allclose(fold["rate"], expected, tolerance)


@pytest.mark.parametrize("trials", [10, 2])
@pytest.mark.parametrize("fixture", ["model", "spikes_model", "calcium", "patched", "labelled"])
def test_nothing_sees_a_held_out_value(request, fixture, trials):
    model, channels = request.getfixturevalue(fixture), 6 if fixture == "labelled" else 130
    data = recordings.spikes(trials, 300 // trials, channels) + 0.25 * (fixture != "spikes_model")
    flags = ["--epochs", 3, "--positions", recordings.ring(channels)]
    flags += ["--conditions", np.arange(trials) % 2] * (trials == 10)
    flags += ["--labels", recordings.LABELS] * (fixture == "labelled")
    first, second, *_ = validate(model, data, *flags)[1]
    assert {"baselines/smoothing", "baselines/kriging"} <= first.keys()

    data[entries_of(first)] += np.random.default_rng(0).poisson(9, first["rate"].shape)
    changed, trained_on_them, *_ = validate(model, data, *flags)[1]
    assert_same_arrays(changed, first)
    assert not np.allclose(trained_on_them["rate"], second["rate"], 1e-3)

    # Nor is anything fitted to the channels that a test trial is predicted from.
    trials, bins = first["bins"].T
    is_changed = trials == trials[0]
    data[trials[is_changed], bins[is_changed]] += 3
    changed = validate(model, data, *flags)[1][0]
    assert not np.allclose(changed["rate"][is_changed], first["rate"][is_changed], 1e-2)
    for name, array in first.items():
        # A model of counts weighs its loadings' error by the mean counts that it is shown.
        if name != "channels" and (fixture, name) != ("spikes_model", "rate"):
            np.testing.assert_allclose(changed[name][~is_changed], array[~is_changed], 1e-6)


@pytest.mark.quick
def test_a_long_recording_is_held_out_in_stretches(model):
    data = recordings.traces(trials=1, bins=103)
    summary, folds = validate(model, data, "--hold-out", "2,5", "--folds", 4, "--epochs", 2)
    assert np.concatenate([fold["bins"][:, 1] for fold in folds]).tolist() == list(range(103))
    assert [fold["channels"].tolist() for fold in folds] == [[2, 5]] * 4
    assert list(summary["baselines"]) == ["mean", "smoothing", "ridge"]
    for fold in folds:
        means = np.delete(data[0], fold["bins"][:, 1], axis=0).mean(axis=0)[[2, 5]]
        np.testing.assert_allclose(fold["baselines/mean"] - means, 0, atol=1e-12)


def test_all_models_and_threads_get_the_same_folds(model, gpfa):
    data = recordings.traces(channels=150)
    (_, ours), (_, alone), (_, others) = (
        validate(each, data, "--epochs", 2, "--threads", threads)
        for each, threads in ((model, 2), (model, 1), (gpfa, 2))
    )
    for fold, same, other in zip(ours, alone, others, strict=True):
        assert_same_arrays(fold, same)
        assert_same_arrays(fold, other | {"rate": fold["rate"]})
    reseeded = validate(model, data, "--epochs", 0, "--seed", 1)[1]
    assert reseeded[0]["channels"].tolist() != ours[0]["channels"].tolist()


def test_the_error_is_the_spread_over_recordings(gpfa):
    runs = [gpfa.crossvalidate(recordings.traces(20, seed=seed)) for seed in range(40)]
    for value, error in (
        ([run["mse"] for run in runs], [run["mse_se"] for run in runs]),
        ([run["leads"]["ridge"] for run in runs], [run["leads_se"]["ridge"] for run in runs]),
    ):
        assert 0.7 < np.std(value, ddof=1) / np.mean(error) < 1.4


@pytest.mark.parametrize("seed", range(3))
def test_noise_scores_nothing(spikes_model, gpfa, seed):
    noise = recordings.factor_spikes(0, seed)
    summary = spikes_model.crossvalidate(noise)
    assert abs(summary["co_bps"]) < 0.01
    assert summary["factors_used"] == [0] * 5
    assert summary["verdict"].startswith("Nothing was found")
    white = np.random.default_rng(seed).normal(size=noise.shape)
    assert gpfa.crossvalidate(white)["verdict"].startswith("Nothing was found")


def test_the_verdict_names_a_baseline_that_wins(spikes_model, gpfa):
    assert "beats every" in spikes_model.crossvalidate(recordings.factor_spikes(3))["verdict"]
    random = np.random.default_rng(0)
    repeated = recordings.field(1, 30, 40)[1] + random.normal(0, 2, (40, 30, 40))
    assert (
        gpfa.crossvalidate(repeated)["verdict"] == "The model loses to a baseline, trial average."
    )


@pytest.mark.parametrize("channels", [40, 400])
def test_ridge_is_as_good_as_with_the_best_penalty(model, channels):
    data = 1e9 + recordings.field(10, 40, channels, lengthscale=0.3)[0]
    folds = validate(model, data, "--epochs", 0)[1]

    def with_penalty(penalty):
        for fold in folds:
            test, held_out = np.unique(fold["bins"][:, 0]), fold["channels"]
            training = np.delete(data, test, axis=0).reshape(-1, channels)
            mean = training.mean(axis=0)
            known, new = (np.delete(x - mean, held_out, -1) for x in (training, data[test]))
            scatter = known.T @ known + penalty * np.eye(known.shape[1])
            weights = np.linalg.solve(scatter, known.T @ (training - mean)[:, held_out])
            fold["exact"] = (mean[held_out] + new @ weights).reshape(fold["rate"].shape)
        return pooled_error(folds, "exact", data)

    best = min(map(with_penalty, np.logspace(0, 4, 17)))
    assert pooled_error(folds, "baselines/ridge", data) == pytest.approx(best, rel=0.02)
    assert pooled_error(folds, "baselines/smoothing", data) < best


def test_smoothing_of_counts_is_as_good_as_a_converged_poisson_regression(model):
    spikes = recordings.factor_spikes(3)
    fold = validate(model, spikes, "--epochs", 0)[1][0]
    is_test, held_out = np.isin(np.arange(60), fold["bins"][:, 0]), fold["channels"]

    def loss(rates):
        return np.mean(rates - xlogy(spikes[entries_of(fold)], rates))

    def regress(width, penalty):
        smooth = np.delete(gaussian_filter1d(spikes, width, axis=1), held_out, -1)
        features = np.dstack([smooth - smooth.mean((0, 1)), np.ones((60, 60))])
        known, new = (features[rows].reshape(-1, 25) for rows in (~is_test, is_test))
        prior = np.diag([penalty] * 24 + [0])
        for counts in spikes[~is_test][..., held_out].reshape(-1, 6).T:
            weights = np.zeros(25)
            for _ in range(20):
                rates = np.exp(known @ weights)
                gradient = known.T @ (counts - rates) - prior @ weights
                weights += np.linalg.solve(known.T * rates @ known + prior, gradient)
            yield np.exp(new @ weights)

    best = min(loss(np.transpose([*regress(w, p)])) for w in (2, 3, 4) for p in (10, 100))
    of_mean = loss(fold["baselines/mean"])
    assert of_mean - loss(fold["baselines/smoothing"]) > 0.95 * (of_mean - best)


@pytest.mark.quick
def test_the_trial_average_follows_the_conditions(model):
    conditions = np.r_[np.arange(39) % 3, 3]  # The last is met once.
    clean = recordings.signal(4)[conditions]
    data = clean + np.random.default_rng(0).normal(0, 1, clean.shape)
    data[5, 20:] = np.nan
    plain, labelled = (
        pooled_error(
            validate(model, data, "--epochs", 0, *flags)[1], "baselines/trial_average", clean
        )
        for flags in ((), ("--conditions", conditions))
    )
    assert plain == pytest.approx(clean.var(axis=0).mean(), rel=0.2)
    # A raw average of a condition's ten training trials would err by 0.1.
    assert labelled < 0.1


def test_kriging_is_close_to_that_with_the_true_covariance(model):
    data, _, positions = recordings.field()
    folds = validate(model, data, "--positions", positions, "--epochs", 0)[1]
    kernel = np.exp(-np.sum((positions - positions[:, None]) ** 2, axis=2) / (2 * 0.1**2))
    for fold in folds:
        held_out, rest = fold["channels"], np.delete(np.arange(600), fold["channels"])
        noisy = kernel[np.ix_(rest, rest)] + recordings.NOISE_DEVIATION**2 * np.eye(len(rest))
        weights = np.linalg.solve(noisy, kernel[np.ix_(rest, held_out)])
        seen = data[tuple(fold["bins"].T)][:, rest]
        fold["exact"] = seen @ weights
        means = np.delete(data, np.unique(fold["bins"][:, 0]), axis=0).mean(axis=(0, 1))
        nearest = np.argsort(-kernel[np.ix_(held_out, rest)])[:, :8]
        fold["eight"] = means[held_out] + (seen - means[rest])[:, nearest].mean(axis=2)
    exact, kriging, neighbours = (
        pooled_error(folds, name, data)
        for name in ("exact", "baselines/kriging", "baselines/neighbours")
    )
    assert exact < kriging < 1.07 * exact
    assert kriging < neighbours < 1.01 * pooled_error(folds, "eight", data)


@pytest.mark.parametrize("gap", recordings.GAPS)
@pytest.mark.parametrize("trials", [10, 4])
def test_gaps_uneven_times_and_idle_channels(model, gap, trials):
    data = recordings.traces(trials)
    data[recordings.GAPS[gap]], data[..., 7], data[1:, :, 8] = np.nan, 2, np.nan
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 30))
    flags = ("--times", times, "--positions", recordings.ring(), "--epochs", 20)
    summary, folds = validate(model, data, *flags)
    assert all(np.isfinite(array).all() for fold in folds for array in fold.values())
    assert summary["mse"] < summary["baselines"]["mean"]
    assert summary["baselines"]["kriging"] < summary["baselines"]["mean"]


def test_negative_values_have_no_bits(compile_model, data):
    summary = compile_model("observations.counts = true").crossvalidate(data, "--epochs", 2)
    assert (summary["score"], "ridge" in summary["baselines"]) == ("mse", True)


@pytest.mark.quick
def test_what_cannot_be_cross_validated_is_refused(model, data):
    def refusal(status, *arguments):
        return model.refusal(status, "crossvalidate", *arguments)

    assert "two observed channels" in refusal(Status.DATA, data[..., :1])
    assert "fewer --folds" in refusal(Status.DATA, data, "--folds", 31)
    assert "from 2 to" in refusal(Status.USAGE, data, "--folds", 1)
    assert "one for each trial" in refusal(Status.DATA, data, "--conditions", np.arange(3))
    assert "one row for each" in refusal(Status.DATA, data, "--positions", recordings.ring(5))
    data[..., 0] = np.nan
    assert "--hold-out other" in refusal(Status.DATA, data, "--hold-out", 0)
