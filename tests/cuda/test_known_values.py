"""Bounds, priors, standard errors and the precise twin give on the stand-in what the CPU gives."""

from pathlib import Path

import numpy as np
import pytest
from harness import Model
from standin import StandIn

MODEL = """
observations.mean = "zero"
observations.noise = { kind = "shared", value = 1e-6, fixed = true }
training = { optimizer = "lbfgs", validation = 0, epochs = 3 }

[[component]]
factors = 1
loadings = { value = 1, fixed = true }
time.kernel = "oscillator"
time.period = { value = 5, min = 4, max = 30 }
time.lengthscale.prior = { median = 9, factor = 1.5 }
"""


def test_a_fit_of_clean_data_with_what_is_known(cassmc, gpu):
    Path("model.toml").write_text(MODEL)
    cassmc.run("model.toml", "--target", "cuda", "--arch", "compute_75", "-o", "model")
    path = Path("model").resolve()
    data = np.sin(np.arange(6))[:, None] + np.random.default_rng(0).normal(0, 1e-3, (6, 2))
    actual = StandIn(gpu.path, path).fit(data, "--errors")
    expected = Model(path).fit(data, "--errors", "--device", "cpu")
    # Single precision would be off by about 0.1.
    np.testing.assert_allclose(actual.history["loss"], expected.history["loss"], 0, 1e-5)
    for name in ("latents/time/period", "latents/time/lengthscale"):
        assert 0 < expected.standard_errors[name] < np.inf
        assert actual.standard_errors[name] == pytest.approx(expected.standard_errors[name], 1e-3)
