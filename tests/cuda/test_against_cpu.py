"""The default model, in mixed precision, gives on the stand-in what it gives on the CPU."""

import numpy as np
import recordings
from harness import assert_same_arrays, external, read_arrays

# Those of the conformance suite in mixed precision.
LOSS_TOLERANCE = 1e-5
MOMENT_TOLERANCE = 1e-4
# A field's factors are whitened with a ridge of 1e-4, which bounds how far that magnifies the
# rounding of single precision.
FACTOR_TOLERANCE = np.finfo(np.float32).eps / 1e-4


def assert_same_predictions(actual, expected):
    assert actual.keys() == expected.keys()
    for name, array in expected.items():
        bound = FACTOR_TOLERANCE if "factors/" in name else MOMENT_TOLERANCE
        np.testing.assert_allclose(actual[name], array, 0, bound, err_msg=name, strict=True)


def assert_same_curves(gpu, model, data, epochs):
    actual = gpu.fit(data, "--epochs", epochs).history
    expected = model.fit(data, "--epochs", epochs, "--device", "cpu").history
    assert len(expected["loss"]) == epochs + 1
    assert expected["loss"][0] - expected["loss"][-1] > 1000 * LOSS_TOLERANCE
    for curve in ("loss", "validation_loss"):
        np.testing.assert_allclose(actual[curve], expected[curve], 0, LOSS_TOLERANCE, err_msg=curve)


def test_predictions_over_several_runs_of_terms(gpu, model):
    data = recordings.traces(trials=33, bins=2, channels=513)
    fit = model.fit(data, "--epochs", 2, "--device", "cpu")
    expected = model.predict(data, fit, "--device", "cpu")
    assert_same_arrays(gpu.predict(data, fit), expected, atol=MOMENT_TOLERANCE)


def test_samples_forecasts_simulations_and_the_exact_variance(gpu, model):
    data = recordings.traces(trials=2, bins=2, channels=23)
    fit = model.fit(data, "--epochs", 2, "--device", "cpu")
    flags = ("--samples", 2, "--forecast", 1, "--split-variance")
    actual = gpu.predict(data, fit, *flags)
    expected = model.predict(data, fit, *flags, "--device", "cpu")
    # So few bins do not determine the directions of the latents.
    for name in [name for name in expected if "latent" in name or "loadings" in name]:
        del actual[name], expected[name]
    assert {"samples", "exact_variance", "forecast/mean"} <= expected.keys()
    assert_same_predictions(actual, expected)
    expected = model.simulate(fit, 2, 3, "--device", "cpu")
    assert_same_arrays(gpu.simulate(fit, 2, 3), expected, atol=MOMENT_TOLERANCE)


def test_cross_validation(gpu, model):
    data, flags = recordings.traces(trials=4, bins=3, channels=23), ("--folds", 2, "--epochs", 1)
    actual = gpu.crossvalidate(data, *flags)
    expected = model.crossvalidate(data, *flags, "--device", "cpu")
    assert actual["baselines"] == expected["baselines"]
    np.testing.assert_allclose(actual["mse"], expected["mse"], 0, MOMENT_TOLERANCE)


def test_synthetic_traces(gpu, model):
    assert_same_curves(gpu, model, recordings.traces(trials=8, bins=4, channels=30), epochs=4)


def test_a_part_of_the_maze_recording(gpu, model):
    arrays = read_arrays(external("data/maze/mc_maze_small_full.h5"))
    spikes = np.concatenate([arrays["train_spikes_heldin"], arrays["train_spikes_heldout"]], axis=2)
    assert_same_curves(gpu, model, spikes[:20, 60:72].astype(float), epochs=4)
