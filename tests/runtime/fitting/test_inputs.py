"""Models with an [[input]]."""

from pathlib import Path

import numpy as np
import pytest
from experiments import NEWTON, driven, factors, filtered, inputs
from harness import REPOSITORY, Status, as_argument, assert_same_arrays
from recordings import coverage, mse

STIMULUS = '[[input]]\nname = "stimulus"\nlags = 4\n'
FLAT = 'prior = "flat"\n'
RUN = driven()
GIVEN = RUN.stimulus


@pytest.fixture
def with_factors(compile_model):
    return compile_model(NEWTON + factors(4) + STIMULUS)


@pytest.fixture
def least_squares(compile_model):
    text = 'observations.transform = "none"\ntraining.tolerance = 1e-13\n' + STIMULUS + FLAT
    return compile_model(text, "--precision", "f64")


def design_matrix(stimulus):
    columns = filtered(stimulus, np.eye(8).reshape(4, 2, 8)).reshape(-1, 8)
    return np.c_[np.ones(len(columns)), columns]


def coefficients(fit):
    weights = fit.parameters["stimulus/weights"]
    return np.vstack([fit.parameters["observations/mean"], weights.reshape(-1, weights.shape[2])])


def test_filters_and_rates_are_found_with_honest_errors(with_factors, compile_model):
    fit = with_factors.fit(RUN.counts[:45], *inputs(stimulus=GIVEN[:45]))
    assert fit.warnings == []
    found, errors = fit.parameters["stimulus/weights"], fit.standard_errors["stimulus/weights"]
    assert np.corrcoef(found.ravel(), RUN.weights.ravel())[0, 1] > 0.97
    assert 0.85 < ((found - RUN.weights) / errors).std() < 1.15

    rates = np.exp(RUN.signal[45:])
    prediction = with_factors.predict(RUN.counts[45:], fit, *inputs(stimulus=GIVEN[45:]))
    assert 0.93 < coverage(prediction, rates) < 0.97
    plain = compile_model(NEWTON + factors(4))
    without = plain.predict(RUN.counts[45:], plain.fit(RUN.counts[:45]))
    assert mse(prediction["rate"], rates) < 0.35 * mse(without["rate"], rates)


def test_inputs_alone_are_poisson_regression(compile_model):
    model = compile_model('observations.likelihood = "poisson"\n' + STIMULUS + FLAT)
    fit = model.fit(RUN.counts, *inputs(stimulus=GIVEN))
    design = design_matrix(GIVEN)
    for channel, counts in enumerate(RUN.counts.reshape(len(design), -1).T):
        solution = np.zeros(9)
        for _ in range(20):
            rates = np.exp(design @ solution)
            information = design.T * rates @ design
            solution += np.linalg.solve(information, design.T @ (counts - rates))
        np.testing.assert_allclose(coefficients(fit)[:, channel], solution, atol=1e-5)
        errors = fit.standard_errors["stimulus/weights"][..., channel].ravel()
        np.testing.assert_allclose(errors, np.diag(np.linalg.inv(information))[1:] ** 0.5, 1e-3)


def test_gaussian_inputs_alone_are_least_squares_across_gaps_and_ragged_trials(least_squares):
    data = RUN.signal.copy()
    data[::3, 30:] = data[1, 7] = data[2, 3:9, 5] = np.nan
    fit = least_squares.fit(data, *inputs(stimulus=GIVEN))
    assert fit.warnings == []
    design = design_matrix(GIVEN)
    for channel, values in enumerate(data.reshape(len(design), -1).T):
        seen = np.isfinite(values)
        solution = np.linalg.lstsq(design[seen], values[seen])[0]
        np.testing.assert_allclose(coefficients(fit)[:, channel], solution, atol=1e-5)


def test_events_values_and_categories_are_the_signals_that_they_stand_for(compile_model):
    def text(kinds):
        tables = zip(("cue", "dose", "side"), kinds, ("{ from = -1, to = 2 }", 1, 1), strict=True)
        return 'observations.likelihood = "poisson"\n' + "".join(
            f'[[input]]\nname = "{name}"\nkind = "{kind}"\nlags = {lags}\n{FLAT}'
            for name, kind, lags in tables
        )

    random = np.random.default_rng(1)
    cues, doses, right = random.integers(3, 45, 60), random.normal(size=60), np.arange(60) % 2
    rows = zip(0.1 * cues + 0.05, doses, np.where(right, "right", "left"), strict=True)
    Path("trials.csv").write_text("cue,dose,side\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    columns = {name: f"trials.csv:{name}" for name in ("cue", "dose", "side")}
    listed = compile_model(text(["events", "value", "category"]))
    found = listed.fit(RUN.counts, "--bin-width", 0.1, *inputs(**columns)).parameters

    held = np.ones((60, 50, 1))
    signals = inputs(
        cue=np.eye(50)[cues, :, None],
        dose=held * doses[:, None, None],
        side=held * right[:, None, None],
    )
    expected = compile_model(text(["auto"] * 3)).fit(RUN.counts, *signals).parameters
    np.testing.assert_array_equal(found["side/weights"][:, 0], 0)
    found["side/weights"] = found["side/weights"][:, 1:]
    for name in ("cue/weights", "dose/weights", "side/weights", "observations/mean"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-4, err_msg=name)


@pytest.mark.parametrize("lacking", ["", "NaN", "n/a"])
def test_a_table_may_lack_a_trials_event(compile_model, lacking):
    table = '[[input]]\nname = "lick"\nkind = "events"\n'
    model = compile_model('observations.likelihood = "poisson"\n' + table)
    times = np.where(np.arange(60) % 3 == 0, np.nan, np.arange(60) % 40 + 0.5)
    rows = "".join(f"{trial},{time}\n" for trial, time in enumerate(times))
    Path("trials.csv").write_text("trial,lick\n" + rows.replace("nan", lacking))
    read, given = (model.fit(RUN.counts, *inputs(lick=one)) for one in ("trials.csv:lick", times))
    assert_same_arrays(read.parameters, given.parameters)


def test_numbers_with_a_stray_word_do_not_pass_for_categories(least_squares):
    Path("doses.csv").write_text("dose\n" + "1.5\n" * 30 + "(0.5)\n" * 30)
    fit = ("fit", RUN.signal, "-o", "fit.h5", *inputs(stimulus="doses.csv"))
    assert "text such as '(0.5)'" in least_squares.refusal(Status.DATA, *fit)


def test_a_smooth_filter_drives_the_latents_of_calcium(compile_model):
    random = np.random.default_rng(2)
    stimulus, kernel = random.normal(size=(30, 80, 1)), np.sin(np.linspace(0, np.pi, 12)) / 3
    weights = kernel[:, None, None] * random.normal(size=25)
    signal = filtered(stimulus, weights)
    table = '[[input]]\nname = "light"\nlags = { from = 0, to = 11, basis = 5 }\ndrives = "shared"'
    model = compile_model((REPOSITORY / "models/calcium.toml").read_text() + table)
    fit = model.fit(signal + random.normal(size=signal.shape), *inputs(light=stimulus)).parameters
    found = fit["light/weights"] @ fit["shared/loadings"].T
    assert np.corrcoef(found.ravel(), weights.ravel())[0, 1] > 0.99


def test_forecasts_simulations_and_scores_follow_the_input(with_factors):
    fit = with_factors.fit(RUN.counts, *inputs(stimulus=GIVEN))
    drive = filtered(GIVEN, fit.parameters["stimulus/weights"])
    ahead = with_factors.predict(RUN.counts[:, :20], fit, "--forecast", 30, *inputs(stimulus=GIVEN))
    far = ahead["forecast/mean"][:, -1] - drive[:, -1]
    np.testing.assert_allclose(far - fit.parameters["observations/mean"], 0, atol=0.02)
    short = ("predict", RUN.counts[:, :20], "--fit", fit, "-o", "out.h5", "--forecast", 30)
    message = with_factors.refusal(Status.DATA, *short, *inputs(stimulus=GIVEN[:, :20]))
    assert "input stimulus" in message
    assert "forecast" in message

    drawn = with_factors.simulate(fit, 60, 50, *inputs(stimulus=GIVEN))["signal"]
    slope = np.polyfit((drive - drive.mean((0, 1))).ravel(), drawn.ravel(), 1)[0]
    assert slope == pytest.approx(1, abs=0.05)

    flags = ("--arrays", "mean,components,samples", "--samples", 50, *inputs(stimulus=GIVEN))
    parts = with_factors.predict(RUN.counts, fit, *flags)
    np.testing.assert_allclose(parts["components/stimulus/mean"], drive, atol=1e-4)

    right, wrong = (
        with_factors.evaluate(RUN.counts, fit, "--hold-out", "0:5", *inputs(stimulus=given))
        for given in (GIVEN, GIVEN[::-1])
    )
    assert right["co_bps"] > wrong["co_bps"] + 0.1
    folds = with_factors.crossvalidate(RUN.counts, "--folds", 2, *inputs(stimulus=GIVEN))
    assert folds["co_bps"] > max(folds["baselines"].values()) + 0.05


@pytest.mark.parametrize(
    ("given", "status", "words"),
    [
        ({}, Status.USAGE, "input stimulus is missing; add --input stimulus=DATA"),
        ({"stimulis": GIVEN}, Status.USAGE, "did you mean 'stimulus'"),
        ({"stimulus": GIVEN[:, :49]}, Status.DATA, "input stimulus: "),
        ({"stimulus": GIVEN[:59]}, Status.DATA, "input stimulus: "),
        ({"stimulus": "absent.npy"}, Status.DATA, "input stimulus: absent.npy"),
        ({"stimulus": 0 * GIVEN + 3}, Status.DATA, "is constant in all bins"),
        ({"stimulus": GIVEN * np.nan}, Status.DATA, "input stimulus: "),
        ({"stimulus": GIVEN[..., [0, 0]] * [1, 2]}, Status.DATA, "collinear"),
    ],
)
def test_a_bad_input_is_refused_by_name(least_squares, given, status, words):
    message = least_squares.refusal(status, "fit", RUN.signal, "-o", "fit.h5", *inputs(**given))
    assert words in message
    assert "stimulus" in message


def test_a_prior_lets_flawed_columns_pass_with_a_warning(with_factors):
    flawed = np.dstack([GIVEN, 2 * GIVEN[..., 0], np.ones((60, 50))])
    flawed[0, :5] = np.nan
    fit = with_factors.fit(RUN.counts, *inputs(stimulus=flawed))
    for words in ("constant in 1 column (3)", "NaN in 5 of", "collinear"):
        assert [line for line in fit.warnings if words in line and "stimulus" in line]
    predict = ("predict", RUN.counts, "--fit", fit, "-o", "out.h5", *inputs(stimulus=GIVEN))
    assert "has 2 columns, but it was fitted with 4" in with_factors.refusal(Status.DATA, *predict)


def test_a_fit_with_inputs_resumes_and_runs_on_several_ranks(with_factors):
    data, flags = as_argument(RUN.counts), inputs(stimulus=GIVEN)
    whole = with_factors.fit(data, *flags).parameters
    stopped = with_factors.fit(data, *flags, "--epochs", 2)
    resumed = with_factors.fit(data, *flags, "--resume", "--epochs", 100, output=stopped.path)
    assert_same_arrays(resumed.parameters, whole)
    shared = with_factors.on_ranks(2).fit(data, *flags).parameters
    np.testing.assert_allclose(shared["stimulus/weights"], whole["stimulus/weights"], atol=1e-3)
