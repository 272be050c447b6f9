"""A second opinion from a NumPy implementation that is not part of the repository."""

import runpy

import numpy as np
import pytest
import recordings
from harness import external

BIN_WIDTH = 0.1
CHANNELS = 9


@pytest.fixture(scope="module")
def oracle():
    return runpy.run_path(str(external("oracle.py")))["run"]


def random_parameters(kind):
    random = np.random.default_rng(0)
    actions = {
        "block": {
            "actions/block": random.permutation(CHANNELS) % 4,
            "actions/weights": random.uniform(0.5, 2, CHANNELS),
        },
        "dense": {"actions/matrix": random.normal(size=(CHANNELS, 4))},
        "exact": {},
    }
    return actions[kind] | {
        "observations/mean": random.normal(size=CHANNELS),
        "observations/noise": random.uniform(0.2, 1, CHANNELS),
        "field/time/lengthscale": 0.4,
        "field/space/lengthscale": random.uniform(0.5, 2, 3),
        "field/space/scale": random.uniform(0.5, 2, CHANNELS),
        "field/space/positions": random.normal(size=(CHANNELS, 3)),
    }


@pytest.mark.parametrize(
    ("time", "space", "kind", "flags"),
    [
        ("matern32", "matern32", "block", ""),
        ("matern32", "matern32", "block", "--no-reduce"),
        ("matern52", "rbf", "dense", ""),
        ("matern12", "matern52", "exact", ""),
    ],
)
def test_loss_and_moments_agree(oracle, compile_model, time, space, kind, flags):
    text = f"""
        actions.kind = "{kind}"
        {"" if kind == "exact" else "actions.count = 4"}
        [[component]]
        time.kernel = "{time}"
        space.kernel = "{space}"
        """
    model = compile_model(text, "--precision", "f64", *flags.split())
    data, parameters = recordings.traces(4, 8, CHANNELS), random_parameters(kind)
    data[1, 3] = data[2, :, 5] = data[3, [0, 2, 6], [1, 8, 4]] = np.nan

    expected = oracle(data, parameters, time, space, BIN_WIDTH)
    inputs = (data, parameters, "--bin-width", BIN_WIDTH)
    assert model.loss(*inputs) == pytest.approx(expected["loss"], abs=1e-9)
    for prefix, mode in (("", []), ("filter_", ["--filter"])):
        actual = model.predict(*inputs, *mode)
        for name in ("mean", "variance"):
            np.testing.assert_allclose(actual[name], expected[prefix + name], rtol=0, atol=1e-9)
