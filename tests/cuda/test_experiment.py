"""Newton steps on sessions with inputs, conditions and areas, on the stand-in and on the CPU."""

from pathlib import Path

import numpy as np
from experiments import NEWTON, factors, inputs, repeats
from harness import Model, as_argument, assert_same_arrays
from standin import StandIn

MODEL = (
    'observations.mean = "conditions"'
    + NEWTON
    + factors(2)
    + factors(1, "deep", "labels = [1]")
    + '[[input]]\nname = "sound"\nlags = 2\n'
    + '[[input]]\nname = "speed"\ndrives = "latents"\n'
)


def test_sessions_are_fitted_and_predicted_as_on_the_cpu(cassmc, gpu):
    Path("model.toml").write_text(MODEL)
    cassmc.run("model.toml", "--target", "cuda", "--arch", "compute_75", "-o", "model")
    on_gpu, on_cpu = StandIn(gpu.path, Path("model").resolve()), Model(Path("model").resolve())
    random, data, given, labels = np.random.default_rng(0), [], [], []
    for day, channels in enumerate((9, 12)):
        counts = random.poisson(8 * np.exp(repeats(12, 6, channels, 3, day).signal))
        sound, speed = random.normal(size=(2, 12, 6, 1))
        data.append(as_argument(counts))
        given.append(inputs(sound=sound, speed=speed))
        labels += ["--labels", as_argument(np.arange(channels) % 2)]

    arguments = (*data, *given[0], *given[1], *labels, "--epochs", 2)
    actual, expected = on_gpu.fit(*arguments), on_cpu.fit(*arguments, "--device", "cpu")
    np.testing.assert_allclose(actual.history["loss"], expected.history["loss"], 0, 1e-5)
    assert_same_arrays(actual.standard_errors, expected.standard_errors, rtol=1e-3)
    flags = (data[1], expected, "--session", 1, *given[1], "--arrays", "mean,condition_probability")
    assert_same_arrays(on_gpu.predict(*flags), on_cpu.predict(*flags, "--device", "cpu"), atol=1e-4)
