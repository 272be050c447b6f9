"""From `cassmc simulate lorenz` to recovered rates."""

import numpy as np
import pytest
from harness import DEFAULT_MODEL, Status, assert_same_arrays, fresh_path, read_arrays
from recordings import mse
from scipy.ndimage import gaussian_filter1d


def simulate(cassmc, *flags):
    cassmc.run("simulate", "lorenz", "-o", path := fresh_path(".h5"), *flags)
    return path


def test_the_flags_set_the_shapes(cassmc):
    path = simulate(cassmc, "--neurons", 7, "--conditions", 3, "--repeats", 5, "--bins", 11)
    arrays = read_arrays(path)
    for split, trials in (("train", 12), ("test", 3)):
        for name, width in (("spikes", 7), ("rates", 7), ("latents", 3)):
            assert arrays[f"{split}/{name}"].shape == (trials, 11, width)


def test_the_seed_decides_the_spikes(cassmc):
    first, again, other = (
        read_arrays(simulate(cassmc, "--neurons", 4, "--seed", seed)) for seed in (1, 1, 2)
    )
    assert_same_arrays(again, first)
    assert not np.array_equal(other["train/spikes"], first["train/spikes"])


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["lorenz", "-o", "out.h5"], "--neurons"),
        (["lorenz", "-o", "out.h5", "--neurons", "0"], "--neurons"),
        (["lorenz", "-o", "out.h5", "--neurons", "5", "--bnis", "9"], "--bins"),
        (["lorenz", "--neurons", "5"], "-o"),
        (["lorentz", "-o", "out.h5", "--neurons", "5"], "lorenz"),
    ],
    ids=str,
)
def test_a_wrong_flag_gets_a_hint(cassmc, arguments, hint):
    assert hint in cassmc.refusal(Status.USAGE, "simulate", *arguments)


@pytest.mark.parametrize(("neurons", "relative_mse"), [(100, 0.23), (1000, 0.065)])
def test_the_default_model_beats_smoothing(cassmc, model, neurons, relative_mse):
    path = simulate(cassmc, "--neurons", neurons)
    prediction = model.predict(f"{path}:test/spikes", model.fit(f"{path}:train/spikes"))

    test = read_arrays(path, "test")
    truth, spikes = test["rates"], test["spikes"].astype(float)
    smoothing = min(mse(gaussian_filter1d(spikes, width, axis=1), truth) for width in (2, 3, 4))
    assert mse(prediction["rate"], truth) <= relative_mse * smoothing
    assert 0.945 < np.mean((prediction["lower"] <= truth) & (truth <= prediction["upper"])) < 0.96


def test_the_parameters_error_shrinks_with_more_trials_and_widens_only_the_interval(cassmc, model):
    spikes = read_arrays(simulate(cassmc, "--neurons", 60), "train")["spikes"]
    few, many = (model.fit(spikes[::every], "--epochs", 20) for every in (8, 1))
    less, more = (model.predict(spikes[:8], fit) for fit in (few, many))
    assert 5 < less["parameter_variance"].mean() / more["parameter_variance"].mean() < 11

    bare = model.predict(spikes[:8], few.parameters)
    assert not bare["parameter_variance"].any()
    assert np.all(less["upper"] >= bare["upper"]) and np.any(less["upper"] > bare["upper"])
    for name in ("mean", "variance", "rate"):
        np.testing.assert_array_equal(less[name], bare[name])


def test_mixed_precision_keeps_the_small_gradient_of_a_finished_fit(cassmc, model, compile_model):
    precise_model = compile_model(DEFAULT_MODEL.read_text(), "--precision", "f64")
    data = f"{simulate(cassmc, '--neurons', 1000, '--repeats', 5)}:train/spikes"
    fit = model.fit(data)
    mixed, precise = (
        np.concatenate([part.ravel() for part in each.gradient(data, fit).values()])
        for each in (model, precise_model)
    )
    assert np.linalg.norm(mixed - precise) <= 1e-3 * np.linalg.norm(precise)
