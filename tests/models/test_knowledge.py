"""What a model file says of its parameters holds, and its time kernels are the ones it names."""

import numpy as np
import pytest
from harness import Status
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

EXACT = 'training = { optimizer = "lbfgs", validation = 0, tolerance = 1e-9 }\n'


def autoregression(bins=300, channels=1, seed=0):
    """It keeps 0.8 of itself, under noise of 0.25."""
    random = np.random.default_rng(seed)
    signal = lfilter([1], [1, -0.8], random.normal(0, 0.6, bins + 50))[50:, None]
    return signal + random.normal(0, 0.5, (bins, channels))


def dense_loss(series, lengthscale, loading, noise):
    lags = np.abs(np.arange(len(series)) - np.arange(len(series))[:, None])
    covariance = loading**2 * np.exp(-lags / lengthscale) + noise * np.eye(len(series))
    return -multivariate_normal(cov=covariance).logpdf(series.ravel())


def one_factor(lengthscale="{}", noise="{}", loadings="{}", training=EXACT):
    return (
        f'{training}observations = {{ mean = "zero", noise = {noise} }}\n[[component]]\n'
        f"factors = 1\nloadings = {loadings}\n"
        f'time = {{ kernel = "matern12", lengthscale = {lengthscale} }}'
    )


def estimates(fit):
    names = ("latents/time/lengthscale", "latents/loadings", "observations/noise")
    return np.abs([fit.parameters[name].item() for name in names])


@pytest.mark.parametrize(
    ("written", "bounds", "penalty", "named"),
    [
        ({"noise": "{ value = 0.1, fixed = true }"}, {2: (0.1, 0.1)}, None, None),
        ({"lengthscale": "{ min = 1, max = 50 }"}, {}, None, None),
        ({"lengthscale": "{ value = 2, min = 2, max = 50 }"}, {}, None, None),
        ({"lengthscale": "{ min = 12, max = 12.5 }"}, {0: (12, 12.5)}, None, "bound of 12,"),
        ({"loadings": "{ value = 0.1, min = 0, max = 0.5 }"}, {1: (0, 0.5)}, None, "bound of 0.5,"),
        (
            {
                "lengthscale": "{ prior = { median = 20, factor = 1.2 } }",
                "noise": "{ max = 9, prior = { mean = 0.5, sd = 0.05 } }",
            },
            {},
            lambda x: (np.log(x[0] / 20) / np.log(1.2)) ** 2 / 2 + ((x[2] - 0.5) / 0.05) ** 2 / 2,
            None,
        ),
    ],
    ids=["fixed", "inside", "starts at a bound", "narrow", "upper", "priors"],
)
def test_a_fit_is_the_best_that_is_allowed(compile_model, written, bounds, penalty, named):
    series = autoregression(150)
    best = minimize(
        lambda x: dense_loss(series, *x) + (penalty(x) if penalty else 0),
        [12, 0.4, 0.1],
        bounds=[bounds.get(index, (0.01, 99)) for index in range(3)],
        tol=1e-12,
    )
    fit = compile_model(one_factor(**written)).fit(series)
    assert estimates(fit) == pytest.approx(best.x, 2e-3)
    assert fit.summary["loss"] == pytest.approx(best.fun / len(series), abs=1e-5)
    assert [named in warning for warning in fit.warnings] == [True] * bool(named)


def test_adam_keeps_to_bounds_and_resumes(compile_model):
    model = compile_model(one_factor("{ max = 2 }", training="training.validation = 0\n"))
    whole = model.fit(data := autoregression())
    assert 1.99 < estimates(whole)[0] <= 2
    part = model.fit(data, "--epochs", 7)
    assert (estimates(model.fit(data, "--resume", output=part.path)) == estimates(whole)).all()
    other = compile_model(one_factor("{ max = 3 }", training="training.validation = 0\n"))
    assert "known" in other.refusal(Status.DATA, "fit", data, "--resume", "-o", part)


def test_what_is_known_overrules_an_earlier_fit(compile_model):
    model = compile_model(one_factor(noise="{ value = 0.1, fixed = true }"))
    fit = model.fit(autoregression(), "--init", {"observations/noise": 3.0})
    assert fit.parameters["observations/noise"] == 0.1
    assert "does not start as in --init" in fit.log


def test_known_loadings_have_a_row_for_each_channel(compile_model):
    model = compile_model(one_factor(loadings="[{ value = 1, fixed = true }, 2, { max = 0.5 }]"))
    found = model.fit(autoregression(channels=3)).parameters["latents/loadings"].ravel()
    assert found == pytest.approx([1, 1, 0.5], abs=0.1)
    assert found[0] == 1
    message = model.refusal(Status.DATA, "fit", autoregression(channels=4), "-o", "fit.h5")
    assert "4 channels" in message
    assert "3 rows" in message


def test_single_entries_of_matrices_are_learned(compile_model):
    model = compile_model(
        EXACT
        + """observations = { mean = "zero", noise = { value = 0.25, fixed = true } }
        [[component]]
        transition = [[{ value = 0.5, min = 0, max = 1 }, { value = 0 }], [1, 0]]
        process_noise = [[{ value = 100 }, 0], [0, 0]]
        observation = [[1, 0]]"""
    )
    random = np.random.default_rng(0)
    signal = lfilter([1], [1, -0.9, 0.5], random.normal(0, 2, (4000, 1)), axis=0)
    found = model.fit(signal + random.normal(0, 0.5, signal.shape)).parameters
    assert found["state/transition"][0] == pytest.approx([0.9, -0.5], abs=0.04)
    assert found["state/process_noise"][0, 0] == pytest.approx(4, 0.08)
    assert list(found["state/transition"][1]) == [1, 0]
    assert list(found["state/process_noise"].flat[1:]) == [0, 0, 0]


@pytest.mark.parametrize("kind", ["factors = 1", 'space.kernel = "independent"'])
def test_bounds_choose_among_the_rhythms(compile_model, kind):
    model = compile_model(
        f'{EXACT}[[component]]\nname = "a"\n{kind}\n'
        'time = { kernel = "oscillator", period = { min = 0.07, max = 0.14 } }\n'
        '[[component]]\nname = "b"\nfactors = 1\ntime.kernel = "oscillator"'
    )
    turns = 2 * np.pi * np.arange(1500)[:, None] / 100
    series = np.sin(turns / 0.04) + 0.6 * np.sin(turns / 0.09)
    series += np.random.default_rng(0).normal(size=series.shape)
    for flags in (("--epochs", 0), ()):
        fit = model.fit(series, "--bin-width", 0.01, *flags)
        assert fit.parameters["a/time/period"].item() == pytest.approx(0.09, 0.03)


def test_newton_steps_keep_to_what_is_known_of_lengthscales(compile_model):
    model = compile_model(
        'observations.likelihood = "poisson"\ntraining.optimizer = "newton"\n[[component]]\n'
        "factors = 2\ntime.lengthscale = [{ value = 9, fixed = true }, { max = 1.5 }]"
    )
    random = np.random.default_rng(0)
    rates = np.exp(np.sin(np.arange(600)[:, None] / [5, 17]) @ random.normal(0, 0.6, (2, 20)))
    fit = model.fit(random.poisson(rates))
    assert list(fit.parameters["latents/time/lengthscale"]) == [9, 1.5]
    assert "lengthscale[1] ends at its bound" in fit.log


def test_one_lengthscale_serves_all_axes_of_space(compile_model):
    model = compile_model(
        EXACT + 'actions.kind = "exact"\n[[component]]\ntime.kernel = "white"\n'
        'space = { kernel = "rbf", positions = "given", lengthscale = "shared", scale = "shared" }'
    )
    random = np.random.default_rng(0)
    places = random.random((25, 3))
    squares = np.square(places - places[:, None]).sum(axis=2)
    data = random.multivariate_normal(np.zeros(25), np.exp(-squares / 0.5) + 0.1 * np.eye(25), 400)
    found = model.fit(data, "--positions", places).parameters["field/space/lengthscale"]
    assert found.shape == ()
    assert found == pytest.approx(0.5, 0.06)


def periodic(lags):
    return np.exp(-2 * np.sin(np.pi * lags / 12) ** 2)


@pytest.mark.parametrize(
    ("time", "kernel", "error"),
    [
        ('kernel = "white"', lambda lags: 1.0 * (lags == 0), 1e-6),
        ('kernel = "rbf", lengthscale = 8', lambda lags: np.exp(-((lags / 8) ** 2) / 2), 5e-3),
        (
            'kernel = "rbf", lengthscale = 8, order = 9',
            lambda lags: np.exp(-((lags / 8) ** 2) / 2),
            3e-4,
        ),
        ('kernel = "periodic", period = 12, smoothness = 1', periodic, 4e-5),
        (
            'kernel = ["periodic", "matern12"], period = 12, smoothness = 1, lengthscale = 30',
            lambda lags: periodic(lags) * np.exp(-lags / 30),
            4e-5,
        ),
    ],
    ids=["white", "rbf", "finer rbf", "periodic", "product"],
)
def test_a_kernel_is_as_close_to_its_formula_as_the_manual_says(compile_model, time, kernel, error):
    """A forecast from one value of 2, under noise as large as the signal, is the kernel."""
    model = compile_model(f"[[component]]\nfactors = 1\nloadings = 1\ntime = {{ {time} }}")
    parameters = {"observations/mean": 0.0, "observations/noise": 1.0}
    found = model.predict(np.array([[2.0]]), parameters, "--forecast", 60)["forecast/mean"]
    assert found.ravel() == pytest.approx(kernel(np.arange(1, 61)), abs=error)
    drawn = model.simulate(parameters, 4000, 30)["signal"][..., 0]
    assert drawn[:, 0] @ drawn / 4000 == pytest.approx(kernel(np.arange(30)), abs=0.08)


@pytest.mark.parametrize("start", ["", ", period = 23"], ids=["found", "roughly stated"])
@pytest.mark.parametrize("second", [0.5, 2], ids=["fundamental", "harmonic is stronger"])
def test_a_strict_period_is_found_among_many_minima(compile_model, start, second):
    model = compile_model(
        f'{EXACT}[[component]]\nfactors = 1\ntime = {{ kernel = "periodic"{start} }}'
    )
    turns = 2 * np.pi * np.arange(2000)[:, None] / 23.93
    series = np.sin(turns) + second * np.sin(2 * turns + 1)
    series += np.random.default_rng(0).normal(size=series.shape)
    assert model.fit(series).parameters["latents/time/period"].item() == pytest.approx(23.93, 1e-3)
