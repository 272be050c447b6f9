"""Training: optimisers, stopping, starting values and the fit file."""

import tomllib

import h5py
import numpy as np
import pytest
import recordings
from fitting import HUGE_LEARNING_RATE, LBFGS, MINIBATCHES
from harness import DEFAULT_MODEL, Status, assert_finite, assert_same_arrays, read_arrays
from recordings import mse


def norm(arrays):
    return np.sqrt(sum(np.sum(array**2) for array in arrays.values()))


def assert_denoises(model, fit):
    """On new trials, the estimate is far closer to the signal than the data are."""
    estimate = model.predict(recordings.traces(seed=1), fit)["mean"]
    assert mse(estimate, recordings.signal(seed=1)) < recordings.NOISE_DEVIATION**2 / 4


def test_adam_recovers_the_signal_and_the_noise(model, data):
    fit = model.fit(data)
    assert_denoises(model, fit)
    noise = np.sqrt(fit.parameters["observations/noise"])
    np.testing.assert_allclose(noise, recordings.NOISE_DEVIATION, rtol=0.25)


def test_lbfgs_descends_until_the_gradient_is_small(compile_model, data):
    model = compile_model(LBFGS, "--precision", "f64")
    start, fit = model.fit(data, "--epochs", 0), model.fit(data)
    assert (np.diff(fit.history["loss"]) <= 0).all()
    assert norm(model.gradient(data, fit)) < 0.05 * norm(model.gradient(data, start))
    assert_denoises(model, fit)


def test_minibatches_learn_from_a_random_start(compile_model, data):
    model = compile_model(MINIBATCHES)
    assert_denoises(model, model.fit(data))


def test_the_seed_shuffles_the_minibatches(compile_model, data):
    model = compile_model(MINIBATCHES)
    start = model.fit(data, "--epochs", 0)
    first, again, other = (
        model.fit(data, "--init", start, "--epochs", 3, "--seed", seed) for seed in (1, 1, 2)
    )
    assert_same_arrays(again.parameters, first.parameters)
    assert other.summary["loss"] != first.summary["loss"]


def test_only_fixed_parameters_keep_their_starting_values(compile_model, data):
    model = compile_model(MINIBATCHES)
    start, end = (model.fit(data, "--epochs", epochs).parameters for epochs in (0, 5))
    unchanged = {name for name in start if np.array_equal(start[name], end[name])}
    assert unchanged == {"cortex/time/lengthscale", "actions/weights", "actions/block"}
    assert end["cortex/time/lengthscale"] == 7
    assert end["actions/block"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]


@pytest.mark.parametrize("shape", [(10, 30, 12), (1, 300, 12)], ids=["trials", "one recording"])
def test_validation_stops_training_and_picks_the_best_epoch(model, shape):
    data = recordings.traces(*shape)
    fit = model.fit(data, "--epochs", 5000)
    assert fit.summary["converged"]
    assert fit.summary["epochs"] < 5000

    best = np.argmin(fit.history["validation_loss"])
    assert fit.summary["best_epoch"] == best
    assert_same_arrays(model.fit(data, "--epochs", best).parameters, fit.parameters)


def test_the_summary_describes_the_saved_fit(model, data, fit):
    assert fit.summary["epochs"] == 5
    assert fit.summary["resumed_from"] == 0
    assert fit.summary["converged"] is False
    assert fit.summary["seconds"] > 0
    assert fit.summary["loss"] == pytest.approx(model.loss(data, fit), abs=1e-6)


def test_the_fit_file_holds_the_model_the_history_and_the_parameters(fit):
    with h5py.File(fit) as file:
        assert file.attrs["format_version"] == 1
        assert file["model/text"].asstr()[()] == DEFAULT_MODEL.read_text()
    assert len(fit.history["loss"]) == 6

    dimensions = tomllib.loads(DEFAULT_MODEL.read_text())["component"][0]["space"]["dimensions"]
    parameters = fit.parameters
    assert parameters.pop("actions/block").dtype.kind == "i"
    assert {array.dtype for array in parameters.values()} == {np.dtype(np.float64)}
    assert {name: array.shape for name, array in parameters.items()} == {
        "observations/mean": (12,),
        "observations/noise": (12,),
        "field/time/lengthscale": (),
        "field/space/lengthscale": (dimensions,),
        "field/space/scale": (12,),
        "field/space/positions": (12, dimensions),
        "actions/weights": (12,),
    }


def test_init_continues_from_an_earlier_fit(precise_model, data):
    first = precise_model.fit(data, "--epochs", 5)
    second = precise_model.fit(data, "--epochs", 20, "--init", first)
    assert second.history["loss"][0] == pytest.approx(first.summary["loss"], abs=1e-12)
    assert second.summary["loss"] < first.summary["loss"]


def test_init_may_give_only_some_parameters(model, data):
    fit = model.fit(data, "--epochs", 0, "--init", {"field/time/lengthscale": 3.5})
    assert fit.parameters["field/time/lengthscale"] == 3.5
    assert_finite(fit.parameters)


def test_threads_do_not_change_a_fit(model):
    data = recordings.traces(20, 20, 600)
    one, three = (model.fit(data, "--epochs", 3, "--threads", threads) for threads in (1, 3))
    assert_same_arrays(three.parameters, one.parameters)


def test_progress_goes_to_standard_error_unless_quiet(model, data):
    result = model.run("fit", data, "-o", "fit.h5", "--epochs", 3)
    assert result.stdout == ""
    assert "loss" in result.stderr
    assert model.run("fit", data, "-o", "fit.h5", "--epochs", 3, "--quiet").stderr == ""


def test_a_huge_learning_rate_still_saves_good_parameters(compile_model, data):
    model = compile_model(HUGE_LEARNING_RATE)
    start = model.fit(data, "--epochs", 0)
    result = model.attempt("fit", data, "-o", "fit.h5")
    assert result.returncode in (Status.DONE, Status.NUMERICAL), result.stderr
    assert "learning" in result.stderr
    assert_finite(read_arrays("fit.h5", "parameters"))
    assert model.loss(data, "fit.h5") <= start.summary["loss"]


def test_given_positions_are_padded_kept_and_used(spatial_model, data):
    ring = recordings.ring()
    fit = spatial_model.fit(data, "--positions", ring)
    np.testing.assert_array_equal(
        fit.parameters["field/space/positions"], np.pad(ring, ((0, 0), (0, 1)))
    )
    assert_denoises(spatial_model, fit)

    shuffled = np.random.default_rng(0).permutation(ring)
    assert fit.summary["loss"] < spatial_model.fit(data, "--positions", shuffled).summary["loss"]


@pytest.mark.parametrize(
    ("flags", "status", "hint"),
    [
        ([], Status.USAGE, "--positions"),
        (["--positions", np.zeros((11, 2))], Status.DATA, "12 channels"),
        (["--positions", np.zeros((12, 4))], Status.DATA, "dimensions = 4"),
        (["--positions", np.where(np.eye(12, 2, -7), np.nan, 1)], Status.DATA, "7, 8"),
    ],
    ids=["absent", "too few rows", "too many columns", "NaN"],
)
def test_unusable_positions_are_refused(spatial_model, data, flags, status, hint):
    assert hint in spatial_model.refusal(status, "fit", data, "-o", "fit.h5", *flags)
