"""Any valid model compiles in good time, fits, and predicts."""

import json
import os
import random
import resource
from pathlib import Path

import numpy as np
import pytest
from harness import Model, Status, assert_finite
from scipy.ndimage import gaussian_filter1d

# A longer search sets this to a range such as 100:400.
SEEDS = range(*map(int, os.environ.get("CASSMC_MODEL_SEEDS", "0:24").split(":")))
CHANNELS = 6
MOST_PROCESSOR_SECONDS = 30


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(one)}" for key, one in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return "inf" if value == np.inf else json.dumps(value)


class Writer(random.Random):
    """Draws each key by itself. The compiler's refusals weed out what does not go together."""

    def some(self, **keys):
        return {key: value for key, value in keys.items() if self.random() < 0.4}

    def known(self, value, count=None):
        if count and self.random() < 0.4:
            return [self.known(value * self.uniform(0.7, 1.4)) for _ in range(count)]
        priors = [{"mean": value, "sd": value / 2}, {"median": value, "factor": 2}]
        table = self.some(
            value=value,
            min=value / 3,
            max=value * 3,
            fixed=self.random() < 0.5,
            prior=self.choice(priors),
        )
        return self.choice([value, table])

    def time(self, factors=None):
        fade = self.choice(["matern12", "matern32", "matern52", "matern", "rbf"])
        cycle = self.choice(["cosine", "periodic"])
        kernel = self.choice([fade, fade, "white", "oscillator", cycle, [cycle, fade]])
        names, keys = np.atleast_1d(kernel), {}
        if fade in names or "oscillator" in names:
            keys["lengthscale"] = self.known(6, factors)
        if cycle in names or "oscillator" in names:
            keys["period"] = self.known(9, factors)
        if "periodic" in names:
            keys |= {"smoothness": self.known(1, factors), "harmonics": self.randint(1, 7)}
        if "matern" in names or "rbf" in names:
            keys["order"] = self.randint(1, 9)
        return {"kernel": kernel, **self.some(**keys)}

    def field(self):
        scale = self.choice(["shared", self.known(1, CHANNELS), {"kind": "shared", "max": 3}])
        if self.random() < 0.3:
            time = self.choice([self.time(), {"kernel": "matern12", "lengthscale": "per-channel"}])
            return {"time": time, "space": {"kernel": "independent", **self.some(scale=scale)}}
        space = self.some(
            kernel=self.choice(["matern12", "matern52", "rbf"]),
            positions="given",
            lengthscale=self.choice(["shared", self.known(1, 3)]),
            scale=scale,
            inducing=3,
        )
        return {"time": self.time(), "space": space}

    def factors(self):
        count = self.randint(1, 3)
        rows = [[self.known(self.uniform(0.2, 1)) for _ in range(count)] for _ in range(CHANNELS)]
        return {"factors": count, "time": self.time(count), **self.some(loadings=rows)}

    def matrices(self):
        def entry(value):
            return self.choice([value, value, {"value": value, **self.some(min=0, max=2)}])

        states = range(self.randint(1, 3))
        first = self.choice(
            [
                "diffuse",
                [[np.inf if i == j == 0 else float(i == j) for j in states] for i in states],
            ]
        )
        return {
            "transition": [
                [entry(0.8 if i == j else 0.1 * (i < j)) for j in states] for i in states
            ],
            **self.some(
                process_noise=[[entry(0.3) if i == j else 0 for j in states] for i in states],
                initial_covariance=first,
                drift=[entry(0.1) for _ in states],
                observation=[[entry(1.0 * (j == 0)) for j in states]],
                learn=self.sample(["transition", "process_noise", "observation", "drift"], 2),
            ),
        }

    def observations(self):
        mean = self.choice(["zero", "trend", self.known(1, CHANNELS)])
        if self.random() < 0.15:
            return {"likelihood": "poisson", **self.some(mean=mean, dispersion=self.known(1.5))}
        if self.random() < 0.1:
            return {"likelihood": "negative-binomial", **self.some(mean=mean, shape=self.known(4))}
        noise = self.choice(["shared", {"block_size": 2}, self.known(1, CHANNELS)])
        return self.some(mean=mean, noise=noise, transform=self.choice(["sqrt", "anscombe"]))

    def model(self):
        kinds = self.choices(
            [self.field, self.factors, self.matrices], [3, 3, 2], k=self.randint(1, 3)
        )
        actions = self.choice(
            [
                {},
                {"kind": "exact"},
                {
                    "kind": self.choice(["block", "dense", "eigen", ["loadings", "block"]]),
                    "count": 3,
                },
                {"count": 3, **self.some(rank=8, gaps="subspace", local=4)},
            ]
        )
        training = {
            "epochs": 8,
            **self.some(optimizer=self.choice(["lbfgs", "newton"]), validation=0),
        }
        tables = {
            "observations": self.observations(),
            "component": [kind() for kind in kinds],
            "actions": actions,
            "training": training,
        }
        return "".join(f"{key} = {inline(value)}\n" for key, value in tables.items())


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_compiles_fits_and_predicts(cassmc, seed):
    writer, status = Writer(seed), Status.MODEL
    while status == Status.MODEL:
        Path("model.toml").write_text(text := writer.model())
        before = processor_seconds()
        finished = cassmc.attempt("model.toml", "-o", "model")
        status = finished.returncode
    print(text)
    assert status == Status.DONE, finished.stderr
    assert processor_seconds() - before < MOST_PROCESSOR_SECONDS

    numbers = np.random.default_rng(seed)
    courses = gaussian_filter1d(numbers.normal(size=(3, 30, 2)), 2, axis=1)
    data = numbers.poisson(np.exp(1 + courses @ numbers.normal(size=(2, CHANNELS)))).astype(float)
    if seed % 2:
        data[1, 7, 2] = np.nan
    model, places = Model(Path("model").resolve()), ("--positions", numbers.random((CHANNELS, 3)))
    fit = model.fit(data, *places * ("given" in text), "--layout", "trial,time,channel", "--errors")
    assert fit.summary["loss"] == pytest.approx(model.loss(data, fit), abs=1e-4)
    assert fit.history["loss"].min() <= fit.history["loss"][0]
    found = model.predict(data, fit, "--samples", 2, "--forecast", 2)
    assert_finite(found)
    assert (found["variance"] >= 0).all()
