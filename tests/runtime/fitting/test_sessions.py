"""Several recordings that share their latents."""

import numpy as np
import pytest
from experiments import NEWTON, driven, factors, inputs, repeats
from harness import Status, as_argument, assert_same_arrays, read_arrays
from recordings import coverage

DAYS = [repeats(), repeats(trials=90, bins=30, channels=41, day=1)]
COUNTS = [DAYS[0].counts, DAYS[1].counts[:, :24]]
LABELS = [("--conditions", day.conditions) for day in DAYS]
GAUSSIAN = """
observations = { transform = "none", mean = "conditions" }
actions.kind = "loadings"
"""


def decoded_across_days(model, data, fit):
    """The R² on the second day of a decoder of the true latents that was trained on the first."""
    sides = []
    for session, (day, recording) in enumerate(zip(DAYS, data, strict=True)):
        found = model.predict(recording, fit, "--session", session)["factors/latents/mean"]
        rows = found.reshape(-1, found.shape[2])
        truth = day.latents[:, : found.shape[1]].reshape(-1, 3)
        sides.append((np.c_[rows, np.ones(len(rows))], truth))
    (first, known), (second, wanted) = sides
    decoder = np.linalg.solve(first.T @ first + np.eye(first.shape[1]), first.T @ known)
    return 1 - ((second @ decoder - wanted) ** 2).mean() / wanted.var(axis=0).mean()


def test_sessions_that_are_fitted_together_share_their_factors(trials):
    fit = trials.fit(COUNTS[0], COUNTS[1], *LABELS[0], *LABELS[1])
    assert decoded_across_days(trials, COUNTS, fit) > 0.85
    for session, (day, counts) in enumerate(zip(DAYS, COUNTS, strict=True)):
        prediction = trials.predict(counts, fit, "--session", session)
        assert 0.92 < coverage(prediction, np.exp(day.signal[:, : counts.shape[1]])) < 0.98


def test_a_new_day_is_aligned_and_changes_nothing_else(trials):
    first = trials.fit(COUNTS[0], *LABELS[0])
    both = trials.fit(COUNTS[1], *LABELS[1], "--add-to", first)
    assert both.summary["converged"]
    assert decoded_across_days(trials, COUNTS, both) > 0.85
    assert_same_arrays(both.parameters, first.parameters)
    added = read_arrays(both.path, "sessions/1/parameters")
    assert added["latents/loadings"].shape == (41, 24)
    third = trials.fit(COUNTS[0], *LABELS[0], "--add-to", both)
    assert_same_arrays(read_arrays(third.path, "sessions/1/parameters"), added)
    assert len(read_arrays(third.path, "sessions/2/parameters")["observations/mean"]) == 30


@pytest.mark.parametrize("together", [True, False])
def test_gaussian_sessions_with_gaps_are_aligned(compile_model, together):
    model, random = compile_model(GAUSSIAN + factors(3)), np.random.default_rng(0)
    data = [random.normal(day.signal, 0.5) for day in DAYS]
    data[1][3, 4:9, 2] = data[0][5, 7] = np.nan
    if together:
        fit = model.fit(*data, *LABELS[0], *LABELS[1])
    else:
        fit = model.fit(data[1], *LABELS[1], "--add-to", model.fit(data[0], *LABELS[0]))
    assert decoded_across_days(model, data, fit) > 0.9


def test_each_session_has_its_own_input_and_filters(compile_model):
    model = compile_model(NEWTON + factors(4) + '[[input]]\nname = "stimulus"\nlags = 4\n')
    runs = [driven(), driven(trials=70, bins=40, channels=13, seed=1)]
    given = [flag for run in runs for flag in inputs(stimulus=run.stimulus)]
    fit = model.fit(runs[0].counts, runs[1].counts, *given)
    for run, group in zip(runs, ("", "sessions/1/"), strict=True):
        found, errors = (
            read_arrays(fit.path, group + name)["stimulus/weights"]
            for name in ("parameters", "standard_errors")
        )
        assert 0.8 < ((found - run.weights) / errors).std() < 1.2


def test_a_fit_of_sessions_resumes(trials):
    arguments = [as_argument(word) for word in (*COUNTS, *LABELS[0], *LABELS[1])]
    stopped = trials.fit(*arguments, "--checkpoint-every", 1, "--time-limit", 1e-6)
    assert not stopped.summary["converged"]
    resumed = trials.fit(*arguments, "--resume", output=stopped.path)
    assert_same_arrays(resumed.parameters, trials.fit(*arguments).parameters)


def test_mistakes_with_sessions_are_named(trials):
    fit = trials.fit(COUNTS[0], COUNTS[1], *LABELS[0], *LABELS[1])
    predict = ("predict", COUNTS[1], "--fit", fit, "-o", "out.h5")
    assert "--session N says which" in trials.refusal(Status.DATA, *predict)
    assert "2 sessions" in trials.refusal(Status.USAGE, *predict, "--session", 2)
    thrice = ("fit", *COUNTS, "-o", "fit.h5", *LABELS[0] * 3)
    assert "once for each of the 2 sessions" in trials.refusal(Status.USAGE, *thrice)
    wider = ("fit", COUNTS[1], "-o", "fit.h5", "--add-to", fit, "--bin-width", 2)
    assert "2 apart" in trials.refusal(Status.DATA, *wider)


def test_ranks_add_the_session_that_one_process_does(trials):
    first = trials.fit(COUNTS[0], *LABELS[0])
    alone, shared = (
        each.fit(COUNTS[1], *LABELS[1], "--add-to", first) for each in (trials, trials.on_ranks(2))
    )
    assert "2 ranks share the channels" in shared.log
    assert_same_arrays(shared.parameters, first.parameters)
    added = [read_arrays(fit.path, "sessions/1/parameters") for fit in (shared, alone)]
    assert_same_arrays(*added, rtol=1e-4, atol=1e-5)
