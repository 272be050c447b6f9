"""Recordings drawn from a fit."""

import dense
import h5py
import numpy as np
import pytest
import recordings
from harness import Status, assert_same_arrays


@pytest.mark.parametrize("times", [None, np.array([0, 0.5, 4, 5])], ids=["even", "uneven"])
def test_draws_have_the_models_moments(precise_model, times):
    parameters = dense.random_parameters(5)
    clock = ("--bin-width", 2) if times is None else ("--times", times)
    out = precise_model.simulate(parameters, 5000, 4, *clock)
    mean, covariance, noise = dense.prior(parameters, 2 * np.arange(4) if times is None else times)
    dense.assert_drawn_from(out["signal"], mean, covariance)
    dense.assert_drawn_from(out["data"] - out["signal"], 0, np.diag(noise))
    np.testing.assert_array_equal(out["rate"], out["signal"])


def test_the_seed_alone_decides_each_trial(model, fit):
    expected = model.simulate(fit, 3, 6, "--seed", 5, "--threads", 1)
    assert_same_arrays(model.simulate(fit, 3, 6, "--seed", 5, "--threads", 3), expected)
    np.testing.assert_array_equal(
        model.simulate(fit, 40, 6, "--seed", 5)["data"][:3], expected["data"]
    )
    assert (model.simulate(fit, 3, 6)["data"] != expected["data"]).all()


def test_a_fit_of_the_draws_recovers_the_model(precise_model):
    parameters = dense.random_parameters(4)
    simulate = ("simulate", "--fit", parameters, "-o", "drawn.h5", "--bin-width", 0.5)
    precise_model.run(*simulate, "--trials", 60, "--bins", 100)
    with h5py.File("drawn.h5") as file:
        assert file.attrs["bin_width"] == 0.5
    learned = precise_model.fit("drawn.h5:data").parameters
    for name in ("field/time/lengthscale", "observations/noise", "field/space/scale"):
        np.testing.assert_allclose(learned[name], parameters[name], rtol=0.15)


@pytest.mark.parametrize("level", [0, 1e4], ids=["low", "high"])
def test_a_fit_of_counts_gives_poisson_counts(model, level):
    fit = model.fit(recordings.spikes() + level, "--epochs", 5)
    out = model.simulate(fit, 200, 30)
    counts, rate = out["data"], out["rate"]
    assert (counts == np.abs(np.round(counts))).all()
    np.testing.assert_allclose(rate, np.maximum(out["signal"], 0), atol=1e-8)
    residuals = ((counts - rate) / np.sqrt(rate))[rate > 0.5]
    assert residuals.mean() == pytest.approx(0, abs=0.02)
    assert residuals.var() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("flags", "status", "hint"),
    [
        ("--trials 2", Status.USAGE, "--bins is required"),
        ("--trials 0 --bins 3", Status.USAGE, "whole number"),
        ("--trials 2 --bins 3 data.npy", Status.USAGE, "unexpected argument"),
        ("--trials 2000000000 --bins 2000000000", Status.RESOURCE, "its disk has"),
    ],
)
def test_an_impossible_request_is_refused(model, fit, flags, status, hint):
    assert hint in model.refusal(status, "simulate", "--fit", fit, "-o", "out.h5", *flags.split())
