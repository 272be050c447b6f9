"""Fits whose right answer is known: they find it, or warn of what is in the way."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.stats import multivariate_normal, norm

EXACT = 'training = { optimizer = "lbfgs", validation = 0 }\n'


def smooth(random, shape, width):
    noise = gaussian_filter1d(random.normal(size=shape), width, axis=0)
    return noise / noise.std()


def warnings_of(fit, word):
    return [line for line in fit.warnings if word in line]


@pytest.fixture
def rhythms(compile_model):
    return compile_model(
        EXACT + "[[component]]\nfactors = 1\n"
        '[[component]]\nname = "waves"\nfactors = 2\ntime.kernel = "oscillator"'
    )


@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize("seed", range(6))
def test_faint_rhythms_on_a_strong_drift_get_their_periods(rhythms, channels, seed):
    random, turns = np.random.default_rng(seed), 2 * np.pi * np.arange(800)[:, None]
    signal = 5 * smooth(random, (800, 1), 60) + 0.8 * np.sin(turns / 31) + 0.4 * np.cos(turns / 9)
    data = signal * random.uniform(0.5, 1.5, channels) + random.normal(0, 0.3, (800, channels))
    assert np.sort(rhythms.fit(data).parameters["waves/time/period"]) == pytest.approx(
        [9, 31], 0.03
    )


def test_a_period_in_seconds_on_counted_bins_is_named(compile_model):
    model = compile_model(
        'component = [{ factors = 1, time = { kernel = "oscillator", period = 0.125 } }]'
    )
    series = np.sin(np.arange(300) / 2)[:, None] + np.random.default_rng(0).normal(0, 0.3, (300, 1))
    (warning,) = warnings_of(model.fit(series, "--epochs", 5), "period")
    assert "--bin-width" in warning
    assert model.fit(series, "--epochs", 5, "--bin-width", 0.01).warnings == []


@pytest.mark.parametrize("poles", [[0.2, 0.7], [0.9 * np.exp(0.8j), 0.9 * np.exp(-0.8j)]])
def test_a_transition_is_learned_from_the_identity(compile_model, poles):
    model = compile_model(
        'component = [{ transition = [[1, 0], [0, 1]], learn = ["transition", "process_noise"] }]'
    )
    random = np.random.default_rng(0)
    states = [lfilter([1], [1, -pole], random.normal(size=(2500, 2)) @ [1, 1j]) for pole in poles]
    states = np.stack(
        [states[0].real, states[0].imag if np.iscomplexobj(poles) else states[1].real], 1
    )
    data = states @ random.normal(size=(2, 7)) + random.normal(0, 0.6, (2500, 7))
    found = np.linalg.eigvals(model.fit(data).parameters["state/transition"])
    assert np.sort(found) == pytest.approx(np.sort(poles), abs=0.06)


def test_noise_at_its_floor_is_named_and_asks_for_no_factors(compile_model):
    model, random = compile_model(EXACT + "component = [{ factors = 3 }]"), np.random.default_rng(0)
    signal = smooth(random, (300, 3), 8) @ random.normal(size=(3, 10))
    noise = random.normal(size=signal.shape)
    assert warnings_of(model.fit(signal + 0.1 * noise), "floor") == []
    fit = model.fit(data := signal + 1e-4 * noise)
    assert "observations/noise" in warnings_of(fit, "floor")[0]
    report = model.run("report", data, "--fit", fit, "-o", "report.html", "--json")
    assert "Too few" not in report.stdout


@pytest.fixture
def walk():
    random = np.random.default_rng(0)
    return np.cumsum(random.normal(0, 0.4, (150, 1)), axis=0) + random.normal(size=(150, 1))


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e7, 0), (1, 1e4)])
def test_a_diffuse_start_suits_any_units(local_trend, walk, unit, offset):
    expected = local_trend.predict(walk, local_trend.fit(walk))
    fit = local_trend.fit(other := unit * (walk + offset))
    assert fit.warnings == []
    found = local_trend.predict(other, fit)
    assert found["variance"] / unit**2 == pytest.approx(expected["variance"], 0.01)
    assert found["mean"] / unit - offset == pytest.approx(expected["mean"], abs=0.01)


def test_a_diffuse_start_knows_no_slope_after_one_bin(local_trend, walk):
    fit = local_trend.fit(walk)
    variances = local_trend.predict(walk, fit, "--filter")["states/level/variance"][0]
    assert variances[0, 0] == pytest.approx(fit.parameters["observations/noise"].item())
    assert variances[0, 1] > 1e12 > 100 > variances[1, 1]
    assert np.isfinite(local_trend.loss(walk[:1], fit))


def test_a_vague_start_that_does_not_suit_the_units_is_named(compile_model, walk):
    model = compile_model(
        EXACT + 'observations.mean = "zero"\n[[component]]\ninitial_covariance = [[1e6]]\n'
        'observation = [[1]]\nlearn = "process_noise"'
    )
    plain = model.fit(walk)
    assert plain.warnings == []
    for unit in (1e-3, 1e4, 1e-7):
        assert warnings_of(fit := model.fit(unit * walk), '"diffuse"')
    expected = model.predict(walk, plain)["variance"]
    assert 1e14 * model.predict(1e-7 * walk, fit)["variance"] == pytest.approx(expected, 0.01)


@pytest.mark.parametrize("noise", [0.3, 0.03, 1e-2, 3e-3])
@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("component = [{ factors = 1 }]", {"latents/loadings": 1, "latents/time/lengthscale": 40}),
        (
            'actions.kind = "exact"',
            {
                "field/space/scale": 1,
                "field/space/positions": 0,
                "field/space/lengthscale": 1,
                "field/time/lengthscale": 40,
            },
        ),
    ],
    ids=["factors", "field"],
)
def test_the_default_precision_keeps_the_loss_of_clean_data(compile_model, text, own, noise):
    distances = np.sqrt(3) / 40 * np.abs(np.arange(150) - np.arange(150)[:, None])
    covariance = np.kron((1 + distances) * np.exp(-distances), np.ones((2, 2)))
    normal = multivariate_normal(cov=covariance + noise**2 * np.eye(300), seed=0)
    data = normal.rvs()
    parameters = {"observations/mean": 0, "observations/noise": noise**2, **own}
    loss = compile_model(text).loss(data.reshape(150, 2), parameters)
    assert loss == pytest.approx(-normal.logpdf(data) / 300, abs=2.5e-5)


@pytest.mark.parametrize("validation", [0, 0.1])
def test_a_stalled_optimiser_has_not_converged(compile_model, validation):
    """Its steps are too short to gain its tolerance."""
    known = "observations.noise = 50\ncomponent = [{ factors = 1 }]\n"
    crawling = f"training = {{ learning_rate = 1e-9, patience = 3, validation = {validation} }}"
    random = np.random.default_rng(0)
    data = smooth(random, (400, 1), 10) + random.normal(0, 0.5, (400, 4))
    fit = compile_model(known + crawling).fit(data)
    assert "stalled" in fit.log
    assert fit.summary["loss"] < compile_model(known + EXACT).fit(data).summary["loss"] + 0.01
    assert not compile_model(known + crawling).fit(data, "--epochs", 3).summary["converged"]


@pytest.mark.parametrize("mean", [-1, 0.3, 3])
@pytest.mark.parametrize(
    ("setting", "inverse", "least"),
    [('transform = "sqrt"', np.square, 0), ('transform = "log1p"', np.expm1, -np.inf)],
    ids=["sqrt", "log1p"],
)
def test_a_rate_is_the_mean_on_the_scale_of_the_data(compile_model, setting, inverse, least, mean):
    model = compile_model(f"observations.{setting}\ncomponent = [{{ factors = 1 }}]")
    parameters = {
        "observations/mean": mean,
        "observations/noise": 1.0,
        "latents/loadings": 0.9,
        "latents/time/lengthscale": 2.0,
    }
    found = model.predict(np.full((3, 1), 0.5), parameters, "--forecast", 50)["forecast/rate"]
    expected = quad(lambda x: inverse(x) * norm.pdf(x, mean, 0.9), max(least, mean - 9), mean + 9)[
        0
    ]
    assert found[0, -1, 0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("transform", ["log1p", "anscombe"])
def test_a_forecast_of_transformed_counts_is_their_mean(compile_model, transform):
    model = compile_model(
        f'observations.transform = "{transform}"\ncomponent = [{{ factors = 1 }}]'
    )
    random = np.random.default_rng(0)
    counts = random.poisson(np.exp(1.5 + smooth(random, (50, 40, 1), 4) * [1, 0.8, 0.9])).swapaxes(
        0, 1
    )
    fit = model.fit(counts)
    far = model.predict(counts, fit, "--forecast", 80)["forecast/rate"][:, -1]
    assert far.mean() == pytest.approx(model.simulate(fit, 1000, 50)["data"].mean(), rel=0.03)
