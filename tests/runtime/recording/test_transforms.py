"""Counts, transforms and smoothing."""

import dense
import numpy as np
import pytest
import recordings
from harness import Status
from recordings import mse
from scipy.ndimage import gaussian_filter1d

SMOOTHING = 0.04
BIN_WIDTH = 0.02


def smooth(counts):
    """Near the ends of a trial the weights that remain are scaled up to sum to 1."""

    def blur(values):
        return gaussian_filter1d(values, SMOOTHING / BIN_WIDTH, 1, mode="constant", truncate=10)

    return blur(counts.astype(float)) / blur(np.ones(counts.shape))


# The settings under [observations], and what they should do to the data.
RECIPES = {
    "anscombe": ('transform = "anscombe"', lambda counts: 2 * np.sqrt(counts + 3 / 8)),
    "log1p": ('transform = "log1p"', np.log1p),
    "smoothed sqrt": (
        f'transform = "sqrt"\nsmoothing = {SMOOTHING}',
        lambda counts: np.sqrt(smooth(counts)),
    ),
}


@pytest.fixture
def compile_recipe(compile_model):
    return lambda name: compile_model(
        f"actions.count = 4\n[observations]\n{RECIPES[name][0]}", "--precision", "f64"
    )


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_model_describes_the_prepared_data(compile_recipe, precise_model, recipe):
    model, prepare = compile_recipe(recipe), RECIPES[recipe][1]
    counts = recordings.spikes()
    fit = model.fit(counts, "--epochs", 5, "--bin-width", BIN_WIDTH)

    plain = (prepare(counts), fit.parameters, "--bin-width", BIN_WIDTH)
    assert model.loss(counts, fit) == pytest.approx(precise_model.loss(*plain), abs=1e-9)
    np.testing.assert_allclose(
        model.predict(counts, fit)["mean"], precise_model.predict(*plain)["mean"], rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("recipe", RECIPES)
def test_rates_come_back_on_the_scale_of_the_counts(compile_recipe, recipe):
    model = compile_recipe(recipe)
    counts, truth = recordings.spikes(trials=20), recordings.rates(trials=20)
    out = model.predict(counts, model.fit(counts, "--bin-width", BIN_WIDTH))
    assert out["rate"].mean() == pytest.approx(truth.mean(), rel=0.05)
    assert mse(out["rate"], truth) < mse(counts, truth) / 4
    assert (
        (out["lower"] > 0) & (out["lower"] <= out["rate"]) & (out["rate"] <= out["upper"])
    ).all()


@pytest.mark.parametrize("recipe", RECIPES)
def test_scores_and_draws_are_on_their_own_scales(compile_recipe, precise_model, recipe):
    model, prepare = compile_recipe(recipe), RECIPES[recipe][1]
    counts = recordings.spikes()
    fit = model.fit(counts, "--epochs", 5, "--bin-width", BIN_WIDTH)

    scores = model.evaluate(counts, fit, "--folds", 2)
    plain = (prepare(counts), fit.parameters, "--bin-width", BIN_WIDTH, "--folds", 2)
    assert scores["nll"] == pytest.approx(precise_model.evaluate(*plain)["nll"])
    error = mse(model.predict(counts, fit)["rate"], counts)
    assert model.evaluate(counts, fit)["mse"] == pytest.approx(error)
    assert model.simulate(fit, 200, 30)["data"].mean() == pytest.approx(counts.mean(), rel=0.1)


def test_draws_of_other_data_than_counts_undo_the_transform(compile_recipe, precise_model):
    parameters = dense.random_parameters(5)
    drawn = compile_recipe("log1p").simulate(parameters, 2, 4)["data"]
    np.testing.assert_allclose(np.log1p(drawn), precise_model.simulate(parameters, 2, 4)["data"])


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_value_outside_the_transform_is_located(compile_recipe, recipe):
    counts = recordings.spikes()
    counts[2, 17, 5] = counts[4, 0, 0] = -1
    message = compile_recipe(recipe).refusal(Status.DATA, "fit", counts, "-o", "fit.h5")
    assert "trial 2, bin 17, channel 5" in message
    assert "models/cassm.toml" in message


def test_rates_of_sparse_counts_are_positive_without_a_transform(model):
    random = np.random.default_rng(0)
    counts = random.poisson(0.2 * np.exp(2 * recordings.signal(trials=20)))
    out = model.predict(counts, model.fit(counts))
    assert out["mean"].min() < 0 < out["rate"].min()


def test_whether_data_are_counts_is_decided_in_training(model, data, fit):
    out = model.predict(np.zeros(data.shape, dtype=int), fit)
    np.testing.assert_array_equal(out["rate"], out["mean"])
