"""Components with labels."""

import json

import numpy as np
import pytest
from experiments import NEWTON, factors, paths
from harness import Status

AREAS = (
    factors(4, "shared")
    + factors(3, "visual", 'labels = ["V1"]')
    + factors(3, "motor", 'labels = ["M1"]')
)
GAUSSIAN = """
observations.transform = "none"
actions.kind = "loadings"
training = { optimizer = "lbfgs", validation = 0, epochs = 200 }
"""
LABELS = np.tile(["V1", "M1"], 25)
VISUAL = LABELS == "V1"


def two_areas():
    random = np.random.default_rng(0)
    loadings = random.normal(0, 0.3, (5, 50))
    loadings[2:4, ~VISUAL] = loadings[4, VISUAL] = 0
    latents = paths(random, 80, 50, 5)
    return latents[..., :2] @ loadings[:2], latents[..., 2:] @ loadings[2:]


@pytest.mark.parametrize("kind", [NEWTON, GAUSSIAN], ids=["counts", "gaussian"])
def test_each_area_has_its_private_and_shared_variance(compile_model, kind):
    shared, private = two_areas()
    signal, random = shared + private - 1, np.random.default_rng(1)
    data = random.poisson(np.exp(signal)) if kind is NEWTON else random.normal(signal)
    model = compile_model(kind + AREAS)
    fit = model.fit(data, "--labels", LABELS)
    assert not fit.parameters["visual/loadings"][~VISUAL].any()
    assert not fit.parameters["motor/loadings"][VISUAL].any()

    report = model.run("report", data, "--fit", fit, "-o", "report.html", "--json", "--no-refit")
    areas = json.loads(report.stdout)["areas"]
    assert list(areas) == ["V1", "M1"]
    for name, area in areas.items():
        own, common = (part[..., name == LABELS].var((0, 1)).mean() for part in (private, shared))
        assert area["private"] == pytest.approx(own / (own + common), abs=0.05)
        assert area["variance"] == pytest.approx(own + common, rel=0.1)


def test_local_actions_split_the_variance_too(compile_model):
    actions = 'actions = { kind = ["loadings", "block"], count = 2, local = 4 }\n'
    model = compile_model(actions + factors(2, "visual", 'labels = ["V1"]') + "[[component]]")
    data = np.random.default_rng(1).normal(two_areas()[1][:20] * VISUAL, 0.2)
    fit = model.fit(data, "--labels", LABELS, "--epochs", 5)
    report = model.run("report", data, "--fit", fit, "-o", "report.html", "--json", "--no-refit")
    visual, others = json.loads(report.stdout)["areas"].values()
    assert visual["private"] > 0.3
    assert others["private"] == 0


def test_what_an_area_leaves_out_has_no_error(compile_model):
    signal = sum(two_areas())[..., :12]
    model = compile_model(GAUSSIAN + factors(1, "visual", 'labels = ["V1"]'))
    fit = model.fit(np.random.default_rng(1).normal(signal), "--labels", LABELS[:12], "--errors")
    errors = fit.standard_errors["visual/loadings"][:, 0]
    np.testing.assert_array_equal(errors > 0, VISUAL[:12])
    assert "do not determine" not in fit.log


def test_labels_that_do_not_suit_the_model_are_refused(compile_model):
    model = compile_model(NEWTON + AREAS)
    fit = ("fit", np.random.default_rng(0).poisson(1, (4, 10, 50)), "-o", "fit.h5")
    assert "add --labels" in model.refusal(Status.USAGE, *fit)
    assert "'M1'" in model.refusal(Status.DATA, *fit, "--labels", np.tile(["V1", "m1"], 25))
    assert "50 channels" in model.refusal(Status.DATA, *fit, "--labels", LABELS[:40])
