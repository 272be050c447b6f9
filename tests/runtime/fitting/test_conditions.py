"""Models with mean = "conditions"."""

from pathlib import Path

import numpy as np
import pytest
from experiments import repeats
from harness import REPOSITORY, Status, as_argument, assert_same_arrays, read_arrays
from recordings import coverage, mse

RUN = repeats(trials=180)
TRAIN, TEST = slice(0, 120), slice(120, None)
RATES = np.exp(RUN.signal)


def shipped(name, mean):
    lines = (REPOSITORY / f"models/{name}.toml").read_text().splitlines()
    kept = "\n".join(line for line in lines if not line.startswith("mean"))
    return kept.replace("[observations]", f'[observations]\nmean = "{mean}"')


def labels(chosen):
    return "--conditions", RUN.conditions[chosen]


def error_of(model, training, test, *flags):
    fit = model.fit(RUN.counts[training], *flags)
    return mse(model.predict(RUN.counts[test], fit)["rate"], RATES[test])


def test_conditions_are_found_without_labels(trials, spikes_model):
    prediction = trials.predict(RUN.counts[TEST], trials.fit(RUN.counts[TRAIN]))
    probabilities = prediction["condition_probability"]
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    found = probabilities.argmax(axis=1)
    assert all(len(set(RUN.conditions[TEST][found == one])) == 1 for one in set(found))
    error = mse(prediction["rate"], RATES[TEST])
    assert (
        error
        < 1.1 * error_of(trials, TRAIN, TEST, *labels(TRAIN))
        < error_of(spikes_model, TRAIN, TEST)
    )
    assert 0.92 < coverage(prediction, RATES[TEST]) < 0.98


def test_labels_name_the_conditions_and_unknown_ones_are_inferred(trials):
    names = np.array(["up", "down", "left", "right", "near", "far"])[RUN.conditions]
    partial = np.where(np.arange(180) % 4 == 0, "", names)
    rows = "".join(f"{trial},{name}\n" for trial, name in enumerate(partial[TRAIN]))
    Path("trials.csv").write_text("trial,target\n" + rows)
    fit = trials.fit(RUN.counts[TRAIN], "--conditions", "trials.csv:target")
    prediction = trials.predict(RUN.counts[TEST], fit, "--conditions", partial[TEST])
    probabilities = prediction["condition_probability"]
    likeliest = prediction["conditions"].astype(str)[probabilities.argmax(axis=1)]
    np.testing.assert_array_equal(likeliest, names[TEST])
    np.testing.assert_array_equal(probabilities[partial[TEST] != ""].max(axis=1), 1)
    assert 0.92 < coverage(prediction, RATES[TEST]) < 0.98


@pytest.mark.parametrize("is_labelled", [False, True])
def test_a_condition_that_was_never_met_is_predicted_as_well_as_without(
    trials, spikes_model, is_labelled
):
    met = RUN.conditions > 0
    fit = trials.fit(RUN.counts[met], *labels(met) * is_labelled)
    prediction = trials.predict(RUN.counts[~met], fit, *labels(~met) * is_labelled)
    assert prediction["novelty"].mean() > 0.9
    assert mse(prediction["rate"], RATES[~met]) < 1.1 * error_of(spikes_model, met, ~met)


def test_courses_stay_sharp_where_trials_repeat_exactly(cassmc, trials, spikes_model):
    cassmc.run("simulate", "lorenz", "--neurons", 100, "-o", "lorenz.h5")
    errors = []
    for model in (trials, spikes_model):
        training, test = (
            (f"lorenz.h5:{split}/spikes", "--conditions", f"lorenz.h5:{split}/conditions")
            for split in ("train", "test")
        )
        rates = model.predict(test[0], model.fit(*training), *test[1:])["rate"]
        errors.append(mse(rates, read_arrays("lorenz.h5")["test/rates"]))
    assert errors[0] < 0.5 * errors[1]


def test_ragged_trials_with_gaps_and_a_forecast(trials):
    counts = RUN.counts.astype(float)
    counts[::3, 22:] = counts[1::5, 4] = counts[2::7, 3:9, 5] = np.nan
    fit = trials.fit(counts[TRAIN], *labels(TRAIN))
    ahead = trials.predict(counts[TEST, :15], fit, "--forecast", 15)["forecast/mean"]
    later = RUN.signal[TEST, 15:]
    assert mse(ahead, later) < 0.3 * mse(RUN.signal[TRAIN, 15:].mean(axis=0), later)


@pytest.mark.parametrize("name", ["gpfa", "cassm", "calcium"])
def test_gaussian_models_gain_from_conditions_too(compile_model, name):
    data = RUN.signal + np.random.default_rng(0).normal(0, 1.5, RUN.signal.shape)
    data[::3, 22:] = data[1, 4] = data[2, 3:9, 5] = np.nan
    errors = []
    for mean in ("conditions", "trend"):
        model = compile_model(shipped(name, mean))
        estimate = model.predict(data[TEST], model.fit(data[TRAIN]))["mean"]
        errors.append(np.nanmean((estimate - RUN.signal[TEST]) ** 2))
    assert errors[0] < 0.8 * errors[1]


def test_simulated_trials_follow_their_conditions(trials):
    fit = trials.fit(RUN.counts, *labels(...))
    drawn = trials.simulate(fit, 180, 30, *labels(...))["signal"]
    assert mse(drawn, RUN.signal) < 0.3 * mse(drawn[::-1], RUN.signal)
    assert set(trials.simulate(fit, 180, 30)["condition"]) == set(range(6))


@pytest.mark.parametrize("epochs", [1, 3])
def test_a_fit_resumes_while_trials_change_their_conditions(trials, epochs):
    data = as_argument(RUN.counts)
    stopped = trials.fit(data, "--epochs", epochs)
    resumed = trials.fit(data, "--resume", "--epochs", 100, output=stopped.path)
    assert_same_arrays(resumed.parameters, trials.fit(data).parameters)


def test_several_ranks_find_the_same_conditions(trials):
    alone, shared = (model.fit(RUN.counts) for model in (trials, trials.on_ranks(2)))
    assert shared.summary["loss"] == pytest.approx(alone.summary["loss"], abs=1e-4)


def test_bad_conditions_are_refused(trials):
    fit = ("fit", "-o", "fit.h5")
    assert "180 trials" in trials.refusal(Status.DATA, *fit, RUN.counts, *labels(TRAIN))
    assert "--trial-length" in trials.refusal(Status.DATA, *fit, RUN.counts[:1])
