"""`fit --errors`, against statsmodels, dense Hessians and the scatter of repeated fits."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness import assert_same_arrays
from scipy.signal import lfilter

EXACT = 'training = { optimizer = "lbfgs", validation = 0 }\n'
RHYTHM = EXACT + 'component = [{ name = "a", factors = 1, time.kernel = "oscillator" }]'
LEVEL = (
    EXACT
    + """observations.mean = "zero"
    [[component]]
    initial_covariance = "diffuse"
    observation = [[1]]
    learn = ["process_noise"]"""
)

# The Nile's yearly flow at Aswan from 1871 to 1970, in 1e8 m^3 (Cobb 1978; public domain).
NILE = """
1120 1160 963 1210 1160 1160 813 1230 1370 1140 995 935 1110 994 1020 960 1180 799 958 1140 1100
1210 1150 1250 1260 1220 1030 1100 774 840 874 694 940 833 701 916 692 1020 1050 969 831 726 456
824 702 1120 1100 832 764 821 768 845 864 862 698 845 744 796 1040 759 781 865 845 944 984 897 822
1010 771 676 649 846 812 742 801 1040 860 874 848 890 744 749 838 1050 918 986 797 923 975 815 1020
906 901 1170 912 746 919 718 714 740"""


@pytest.fixture
def nile():
    return np.array(NILE.split(), float)[:, None]


def rhythm(seed, bins=600, channels=1):
    """An oscillator of period 12 and lengthscale 25, in noise."""
    random = np.random.default_rng(seed)
    pole = np.exp(-1 / 25 + 2j * np.pi / 12)
    kicks = random.normal(size=(bins + 200, 2)) @ [1, 1j] * np.sqrt(1 - abs(pole) ** 2)
    signal = lfilter([1], [1, -pole], kicks)[200:, None].real
    return signal * np.linspace(1, 0.5, channels) + random.normal(0, 0.7, (bins, channels))


def test_the_nile_agrees_with_statsmodels(compile_model, nile):
    """Its 0.15.0, with an exact diffuse start and cov_type="approx"."""
    model = compile_model(LEVEL)
    fit = model.fit(nile, "--errors")
    assert fit.warnings == []
    names = ("observations/noise", "state/process_noise")
    assert [fit.parameters[name].item() for name in names] == pytest.approx(
        [15098.5, 1469.18], 1e-3
    )
    assert [fit.standard_errors[name].item() for name in names] == pytest.approx(
        [3145.5, 1280.4], 1e-3
    )
    assert fit.standard_errors["state/transition"] == 0
    assert 100 * fit.summary["loss"] == pytest.approx(633.46456, abs=1e-4)
    first = {name: array.flat[0] for name, array in model.predict(nile, fit).items()}
    assert [first["mean"], first["variance"]] == pytest.approx([1111.669, 4032.17], 1e-3)

    assert "1469 ± 1280" in model.run("info", "--fit", fit).stdout
    shown = json.loads(model.run("info", "--fit", fit, "--json").stdout)
    assert shown["standard_errors"]["state/process_noise"] == [[pytest.approx(1280.4, 1e-3)]]
    model.run("report", nile, "--fit", fit, "-o", "report.html")
    assert "123 ± 13" in Path("report.html").read_text()


@pytest.mark.parametrize("channels", [1, 70], ids=["all are named", "large arrays are allowed for"])
def test_errors_are_the_scatter_of_forty_fits(compile_model, channels):
    model = compile_model(RHYTHM)
    fits = [model.fit(rhythm(seed, channels=channels), "--errors") for seed in range(40)]
    assert ("a/loadings" in fits[0].standard_errors) == (channels == 1)
    for name, truth in (("a/time/period", 12), ("a/time/lengthscale", 25)):
        scores = [(fit.parameters[name] - truth) / fit.standard_errors[name] for fit in fits]
        assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4, name


def test_large_arrays_are_allowed_for_as_in_the_whole_hessian(compile_model):
    model = compile_model(EXACT + 'component = [{ factors = 1, time.kernel = "matern12" }]')
    random = np.random.default_rng(0)
    signal = lfilter([1], [1, -0.95], random.normal(0, 0.3, (200, 1)), axis=0)
    data = signal + random.normal(size=(200, 65))
    fit = model.fit(data, "--errors", "--layout", "time,channel")
    values, name = fit.parameters, "latents/time/lengthscale"
    np.save("data.npy", data)

    def gradient(key, entry, step):
        moved = values | {key: values[key].copy()}
        moved[key].flat[entry] += step
        found = model.gradient("data.npy", moved, "--layout", "time,channel")
        return data.size * np.concatenate([found[each].ravel() for each in values])

    entries = [(key, entry) for key in values for entry in range(values[key].size)]
    hessian = np.array([gradient(*at, 0.01) - gradient(*at, -0.01) for at in entries]) / 0.02
    at = entries.index((name, 0))
    assert fit.standard_errors[name] == pytest.approx(np.linalg.inv(hessian)[at, at] ** 0.5, 0.01)
    assert fit.standard_errors[name] > 2 * hessian[at, at] ** -0.5


def test_what_the_data_do_not_determine_is_named(compile_model, nile):
    """The state's scale can be traded against the observation's."""
    model = compile_model(
        LEVEL.replace('"diffuse"', "[[0]]")
        .replace('"zero"', '"per-channel"')
        .replace('"process_noise"', '"process_noise", "observation"')
    )
    fit = model.fit(nile, "--errors")
    (warning,) = fit.warnings
    assert "do not determine state/process_noise; state/observation:" in warning
    assert np.isinf(fit.standard_errors["state/observation"])
    assert 2000 < fit.standard_errors["observations/noise"] < 4000
    assert "(not determined)" in model.run("info", "--fit", fit).stdout


def test_a_parameter_at_its_bound_has_no_error(compile_model, nile):
    model = compile_model(LEVEL + "\nprocess_noise = [[{ value = 100, max = 300 }]]")
    fit = model.fit(nile, "--errors")
    assert "state/process_noise ends at its bound of 300" in fit.warnings[0]
    assert np.isnan(fit.standard_errors["state/process_noise"])
    assert "(at a bound)" in model.run("info", "--fit", fit).stdout


def test_every_entry_at_a_bound_of_zero_is_held_there(compile_model):
    """So the other errors are as if those entries had been fixed."""
    data = rhythm(0, channels=30) * np.repeat([-0.3, 1], [10, 20]) - 0.1
    errors = []
    held = "[" + "{ value = 0, fixed = true }, " * 10 + "{ min = 0 }, " * 20 + "]"
    for loadings in ("{ min = 0 }", held):
        text = RHYTHM.replace("factors = 1", f"factors = 1, loadings = {loadings}")
        model = compile_model("observations.mean.min = 0\n" + text)
        errors.append(model.fit(data, "--errors").standard_errors)
    bounded, fixed = errors
    assert np.isnan(bounded["a/loadings"][:, 0]).tolist() == [True] * 10 + [False] * 20
    assert np.isnan(bounded["observations/mean"]).sum() > 20
    assert bounded["a/time/lengthscale"] == pytest.approx(fixed["a/time/lengthscale"], 0.02)


def test_a_fit_that_stopped_short_is_told_so(compile_model):
    fit = compile_model(RHYTHM).fit(rhythm(0, bins=5000), "--errors", "--epochs", 1)
    assert "stopped short" in fit.warnings[0]


def test_a_finished_fit_gets_its_errors_later(compile_model):
    model, data = compile_model(RHYTHM), rhythm(0)
    at_once, plain = model.fit(data, "--errors"), model.fit(data)
    assert_same_arrays(at_once.parameters, plain.parameters)
    later = model.fit(data, "--resume", "--errors", output=plain.path)
    assert_same_arrays(later.parameters, at_once.parameters)
    assert_same_arrays(later.standard_errors, at_once.standard_errors)
    assert_same_arrays(model.predict(data, later), model.predict(data, at_once))


@pytest.mark.parametrize(
    "text",
    [
        RHYTHM,
        'observations.likelihood = "poisson"\ntraining.optimizer = "newton"\n'
        "component = [{ factors = 2 }]",
    ],
    ids=["gaussian", "counts"],
)
def test_samples_can_have_the_variance_of_the_bands(compile_model, text):
    model, data = compile_model(text), rhythm(0, bins=60, channels=30)
    if "poisson" in text:
        data = np.random.default_rng(0).poisson(np.exp(data / 2))
    fit, flags = model.fit(data), ("--samples", 1500)
    plain, wider = (
        model.predict(data, fit, *flags, *more) for more in ((), ("--parameter-error",))
    )
    added = (wider["samples"] - plain["samples"]).var(axis=0)
    assert added == pytest.approx(plain["parameter_variance"], rel=0.2)
    assert added.mean() == pytest.approx(plain["parameter_variance"].mean(), rel=0.02)
