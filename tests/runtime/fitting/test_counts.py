"""Models of counts, from fitting to samples."""

import numpy as np
import pytest
from harness import Status, assert_finite, assert_same_arrays, external, read_arrays
from recordings import counts, factor_spikes, mse
from scipy import integrate, stats
from scipy.ndimage import gaussian_filter1d


def test_lorenz_rates_and_their_intervals(cassmc, spikes_model):
    cassmc.run("simulate", "lorenz", "-o", "lorenz.h5", "--neurons", 100, "--repeats", 5)
    fit = spikes_model.fit("lorenz.h5:train/spikes", "--epochs", 20)
    scores = spikes_model.evaluate("lorenz.h5:test/spikes", fit, "--truth", "lorenz.h5:test/rates")
    test = read_arrays("lorenz.h5", "test")
    spikes = test["spikes"].astype(float)
    smoothing = min(mse(gaussian_filter1d(spikes, sd, axis=1), test["rates"]) for sd in (2, 3, 4))
    assert scores["truth_mse"] < 0.12 * smoothing
    assert 0.9 < scores["coverage"] < 0.98


def test_held_out_neurons_of_the_maze_recording(spikes_model):
    path = external("data/maze/mc_maze_small_full.h5")
    fit = spikes_model.fit(f"{path}:train_spikes_heldin+train_spikes_heldout", "--epochs", 20)
    evaluation = f"{path}:eval_spikes_heldin+eval_spikes_heldout"
    assert spikes_model.evaluate(evaluation, fit, "--hold-out", "107:142")["co_bps"] > 0.16


def smooth_rates(mean, trials=120, bins=60, channels=30):
    random = np.random.default_rng(1)
    courses = gaussian_filter1d(random.normal(size=(trials, bins, 3)), 6, axis=1, mode="wrap")
    rates = np.exp(courses / courses.std() @ random.normal(0, 0.4, (3, channels)))
    return mean * rates / rates.mean(axis=(0, 1))


def fit_half(model, data, rates):
    """The fit, and on the other half its error over the best smoothing's and its coverage."""
    (training, test), truth = np.split(data * 1.0, 2), rates[len(rates) // 2 :]
    fit = model.fit(training)
    out = model.predict(test, fit)
    smoothing = min(mse(gaussian_filter1d(test, sd, axis=1), truth) for sd in range(2, 15))
    inside = (out["lower"] <= truth) & (truth <= out["upper"])
    return fit, mse(out["rate"], truth) / smoothing, inside.mean()


@pytest.mark.parametrize("extra_spikes", [0, 3])
def test_bursts_are_learned_as_dispersion(spikes_model, extra_spikes):
    random, rates = np.random.default_rng(0), smooth_rates(0.5)
    events = random.poisson(rates / (1 + extra_spikes))
    fit, error, coverage = fit_half(
        spikes_model, events + random.poisson(extra_spikes * events), rates
    )
    assert error < 0.35
    assert 0.92 < coverage < 0.98
    ratio = 1 + extra_spikes + extra_spikes / (1 + extra_spikes)
    assert np.median(fit.parameters["observations/dispersion"]) == pytest.approx(ratio, rel=0.15)
    assert fit.summary["factors_used"] == 3  # Of 24.


@pytest.mark.parametrize("factors", [2, 6])
@pytest.mark.parametrize("ranks", [1, 2])
def test_predictions_are_the_same_without_the_dropped_factors(spikes_model, factors, ranks):
    spikes = factor_spikes(factors)
    fitted = spikes_model.fit(spikes).parameters
    # The factors that are left come last, so that they have to be picked out.
    for name in ("loadings", "loadings_sd", "trend", "time/lengthscale"):
        array = fitted[f"latents/{name}"]
        fitted[f"latents/{name}"] = np.flip(array, min(array.ndim - 1, 1))
    loadings = fitted["latents/loadings"]
    assert factors <= np.any(loadings, axis=0).sum() <= factors + 2
    model = spikes_model.on_ranks(ranks) if ranks > 1 else spikes_model
    flags = ("--arrays", "rate,variance,factors,components", "--forecast", 2)
    narrow = model.predict(spikes[:5], fitted, *flags)
    wide = model.predict(spikes[:5], fitted | {"latents/loadings": loadings + 1e-12}, *flags)
    assert_same_arrays(narrow, wide, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("optimizer", ["newton", "lbfgs"])
def test_negative_binomial_counts(compile_model, optimizer):
    model = compile_model(f"""
        observations.likelihood = "negative-binomial"
        component = [{{ factors = 4, time.kernel = "matern52" }}]
        training = {{ optimizer = "{optimizer}", validation = 0, epochs = 30 }}
    """)
    rates = smooth_rates(3, trials=60)
    data = np.random.default_rng(0).negative_binomial(2, 2 / (2 + rates))
    fit, error, coverage = fit_half(model, data, rates)
    assert error < 0.5
    assert 0.92 < coverage < 0.98
    assert np.median(fit.parameters["observations/shape"]) == pytest.approx(2, rel=0.15)
    drawn = model.simulate(fit, 200, 30)
    excess = np.mean((drawn["data"] / drawn["rate"] - 1) ** 2 - 1 / drawn["rate"])
    assert excess == pytest.approx(1 / 2, rel=0.15)


def test_newton_steps_reach_the_loss_that_lbfgs_does(compile_model):
    text = """
        observations = { likelihood = "poisson", mean = "trend" }
        component = [{ factors = 2 }, { name = "fast", factors = 1, time.kernel = "matern12" }]
        training = { optimizer = "%s", validation = 0, epochs = 300, tolerance = 1e-7 }
    """
    newton, lbfgs = (compile_model(text % name).fit(counts()) for name in ("newton", "lbfgs"))
    start = newton.history["loss"][0]
    assert newton.summary["loss"] - lbfgs.summary["loss"] < 0.05 * (start - lbfgs.summary["loss"])


def test_the_reported_loss_is_that_of_the_saved_fit(spikes_model):
    data = np.random.default_rng(0).poisson(smooth_rates(0.3, trials=20, bins=101)) * 1.0
    data[0, 55:] = data[1, 3, 3] = np.nan
    fit = spikes_model.fit(data)
    assert spikes_model.loss(data, fit) == pytest.approx(fit.summary["loss"], abs=1e-5)


def test_a_quiet_trial_gets_wider_bands_on_its_log_rate(spikes_model):
    data = counts((3.0,) * 20)
    fit = spikes_model.fit(data)
    data[1] = np.random.default_rng(0).binomial(data[0].astype(int), 0.2)
    data[2] = data[0]
    data[2, :, 5:] = np.nan
    variances = spikes_model.predict(data, fit)["variance"].mean(axis=(1, 2))
    assert variances[0] < variances[1]
    assert variances[0] < variances[2]


def test_one_long_trial_has_no_trend_and_no_seams(spikes_model):
    rates = smooth_rates(0.5, trials=1, bins=6000)
    data = np.random.default_rng(0).poisson(rates) * 1.0
    fit = spikes_model.fit(data)
    assert "no trend" in fit.log
    assert not fit.parameters["latents/trend"].any()
    assert fit.path.stat().st_size < 100_000
    whole, middle = (spikes_model.predict(part, fit)["rate"] for part in (data, data[:, 1500:3400]))
    np.testing.assert_allclose(whole[:, 1700:3200], middle[:, 200:-200], rtol=5e-3)
    assert mse(whole, rates) < 0.35 * mse(gaussian_filter1d(data, 6, axis=1), rates)


def test_units_with_one_or_two_spikes_do_not_disturb_the_rest(spikes_model):
    random, rates = np.random.default_rng(0), smooth_rates(0.5, trials=40)
    data = random.poisson(rates) * 1.0
    sparse = np.zeros((*data.shape[:2], 20))
    for unit in [*range(20), *range(10)]:
        sparse[random.integers(40), random.integers(60), unit] += 1
    alone, joined = (
        spikes_model.predict(each, spikes_model.fit(each))["rate"]
        for each in (data, np.dstack([data, sparse]))
    )
    assert mse(joined[..., :30], rates) < 1.05 * mse(alone, rates)
    assert joined[..., 30:].max() < 0.02


def test_a_bin_in_which_nearly_every_unit_fires_is_named(spikes_model):
    data = np.random.default_rng(0).poisson(smooth_rates(0.2, trials=10, channels=40)) * 1.0
    assert spikes_model.fit(data, "--epochs", 1).warnings == []
    data[3, 17, 2:] += 1
    (warning,) = spikes_model.fit(data, "--epochs", 1).warnings
    assert "in 1 bin (trial 3, bin 17), which is likely an artefact" in warning


def test_exact_actions_on_a_field_beside_another_component(compile_model):
    model = compile_model("""
        observations = { likelihood = "poisson", mean = "trend" }
        actions.kind = "exact"
        component = [{ space.dimensions = 2 }, { name = "own", space.kernel = "independent" }]
    """)
    data = counts(bins=12)
    fit = model.fit(data, "--epochs", 5)
    assert fit.history["loss"][-1] < fit.history["loss"][0]
    assert_finite(model.predict(data, fit, "--samples", 2))


@pytest.mark.parametrize("which", ["spikes_model", "field_model"])
def test_rates_a_million_times_apart_and_an_outlier_give_a_finite_fit(request, which):
    model = request.getfixturevalue(which)
    data = counts((0, 0.001, 0.001, 1, 1, 1, 500, 500), trials=6, bins=12)
    data[2, 5, 4] = 10_000
    data[0, 9:] = data[1, 3, 3] = data[..., 2] = np.nan
    fit = model.fit(data, "--epochs", 10)
    assert_finite(fit.parameters)
    assert fit.history["loss"][-1] < fit.history["loss"][0]
    prediction = model.predict(data, fit)
    assert_finite({name: array[1:] for name, array in prediction.items()})
    assert np.mean(prediction["rate"][1:, :, 6:] / data[1:, :, 6:]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 7, 1), (3, 1, 2)])
def test_the_smallest_recordings(spikes_model, shape):
    data = np.arange(1.0, np.prod(shape) + 1).reshape(shape)
    assert_finite(spikes_model.predict(data, spikes_model.fit(data, "--epochs", 3), "--samples", 2))


@pytest.mark.parametrize("value", [-1, 0.5])
def test_other_values_than_counts_are_refused(field_model, value):
    data = counts()
    data[1, 2, 3] = value
    message = field_model.refusal(Status.DATA, "fit", data, "-o", "fit.h5")
    assert f"trial 1, bin 2, channel 3 is {value}" in message
    assert "cassm.toml" in message


def test_what_only_a_gaussian_model_has_is_refused(field_model):
    fit = field_model.fit(counts(), "--epochs", 1)
    for flag in ("--filter", "--split-variance"):
        arguments = ("predict", counts(), "--fit", fit, "-o", "out.h5", flag)
        assert f"leave out {flag}" in field_model.refusal(Status.USAGE, *arguments)


def test_held_out_values_reach_nothing(field_model):
    data = counts()
    fit = field_model.fit(data)
    expected = field_model.predict(data, fit, "--hold-out", "2,7")
    data[..., [2, 7]] = -1e30
    assert_same_arrays(field_model.predict(data, fit, "--hold-out", "2,7"), expected)


def test_samples_have_the_smoothers_moments(field_model):
    data = counts()
    draws = 2000
    out = field_model.predict(data[:2, :6], field_model.fit(data), "--samples", draws)
    scores = (out["samples"] - out["mean"]) / np.sqrt(out["variance"])
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(draws)
    assert np.abs(scores.var(axis=0) - 1).max() < 4.5 * np.sqrt(2 / draws)
    assert np.mean(scores[:, :, 1:] * scores[:, :, :-1]) > 0.5


def test_the_rate_and_the_nll_average_over_the_log_rate(field_model):
    data = counts()
    fit = field_model.fit(data)
    data = data[:1, :5]
    data[0, 2, 4] = 40
    out = field_model.predict(data, fit, "--hold-out", "4")
    np.testing.assert_allclose(out["rate"], np.exp(out["mean"] + out["variance"] / 2))

    def surprise(count, mean, variance):
        at = np.linspace(-8, 8, 16001)
        density = stats.poisson.pmf(count, np.exp(at)) * stats.norm.pdf(at, mean, variance**0.5)
        return -np.log(integrate.trapezoid(density, at))

    columns = (array[0, :, 4] for array in (data, out["mean"], out["variance"]))
    expected = np.mean(list(map(surprise, *columns)))
    nll = field_model.evaluate(data, fit, "--hold-out", "4")["nll"]
    assert nll == pytest.approx(expected, rel=1e-5)


def test_simulated_counts_have_the_fitted_rates(field_model):
    data = counts()
    simulated = field_model.simulate(field_model.fit(data), 400, 24)
    np.testing.assert_allclose(simulated["rate"], np.exp(simulated["signal"]))
    np.testing.assert_array_equal(simulated["data"], np.round(simulated["data"]))
    np.testing.assert_allclose(simulated["data"].mean((0, 1)), data.mean((0, 1)), rtol=0.2)
