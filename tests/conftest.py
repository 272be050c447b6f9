"""Compiling takes seconds, so each model is compiled once and shared by all tests."""

import functools
import os
import subprocess
from pathlib import Path

import pytest

pytest.register_assert_rewrite("fitting", "harness")

import recordings  # noqa: E402
from fitting import LBFGS  # noqa: E402
from harness import DEFAULT_MODEL, LAZY_MODEL, REPOSITORY, Model, Program  # noqa: E402

COMPILER = Path(os.environ.get("CASSMC", REPOSITORY / "build" / "bin" / "cassmc")).resolve()


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def cassmc():
    return Program(COMPILER)


@pytest.fixture(scope="session")
def with_faults(tmp_path_factory):
    """Gives the environment in which a program meets some of the faults of support/faults.c."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    source = REPOSITORY / "tests/support/faults.c"
    subprocess.run(["clang-22", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)

    def environment(**faults):
        variables = {f"FAULT_{name.upper()}": str(value) for name, value in faults.items()}
        return {"LD_PRELOAD": str(library), **variables}

    return environment


@pytest.fixture(scope="session")
def compile_model(cassmc, tmp_path_factory):
    @functools.cache
    def compile_text(text, *flags):
        folder = tmp_path_factory.mktemp("model")
        (folder / "model.toml").write_text(text)
        cassmc.run(folder / "model.toml", "-o", folder / "model", *flags)
        return Model(folder / "model")

    return compile_text


@pytest.fixture
def model(compile_model):
    """The shipped default, compiled with no flags."""
    return compile_model(DEFAULT_MODEL.read_text())


@pytest.fixture
def lazy_model(compile_model):
    return compile_model(LAZY_MODEL)


@pytest.fixture
def precise_model(compile_model):
    """Double precision, fewer actions than channels, and trained on all the data."""
    return compile_model("actions.count = 4\ntraining.validation = 0", "--precision", "f64")


@pytest.fixture
def spatial_model(compile_model):
    return compile_model(
        """
        actions.count = 4
        training.validation = 0
        [[component]]
        space = { kernel = "matern12", positions = "given", dimensions = 3 }
        """,
        "--precision",
        "f64",
    )


@pytest.fixture
def patched(compile_model):
    """The shipped model with local actions."""
    return compile_model((REPOSITORY / "models/spatial.toml").read_text(), "--precision", "f64")


@pytest.fixture
def gpfa(compile_model):
    return compile_model((REPOSITORY / "models/gpfa.toml").read_text(), "--precision", "f64")


@pytest.fixture
def trials(compile_model):
    return compile_model((REPOSITORY / "models/trials.toml").read_text())


@pytest.fixture
def calcium(compile_model):
    return compile_model((REPOSITORY / "models/calcium.toml").read_text())


@pytest.fixture
def local_trend(compile_model):
    return compile_model((REPOSITORY / "models/local-trend.toml").read_text())


@pytest.fixture
def rhythmic(compile_model):
    return compile_model(
        """
        observations = { mean = "trend", noise = { block_size = 2 } }
        training = { batch_size = 20, validation = 0, epochs = 150 }
        [[component]]
        name = "waves"
        factors = 2
        time.kernel = "oscillator"
        """,
        "--precision",
        "f64",
    )


@pytest.fixture
def labelled(compile_model):
    return compile_model(
        """
        observations.smoothing = "learned"
        actions = { kind = "random", count = 3 }
        training = { epochs = 10, fixed = ["field.time"] }
        [[component]]
        time = { kernel = "matern12", lengthscale = 3.3 }
        space = { positions = "labels", dimensions = 2, inducing = 2 }
        [[component]]
        name = "common"
        transition = [[0.9]]
        process_noise = [[0.1]]
        observation = [[1.0], [1.0], [1.0], [0.5], [0.5], [0.5]]
        learn = ["transition"]
        """,
        "--precision",
        "f64",
    )


@pytest.fixture
def spikes_model(compile_model):
    return compile_model((REPOSITORY / "models" / "spikes.toml").read_text())


@pytest.fixture
def field_model(compile_model):
    """A field beside a factor, trained by Adam on minibatches."""
    return compile_model(
        """
        observations.likelihood = "poisson"
        actions.count = 3
        training = { batch_size = 4, epochs = 30 }
        [[component]]
        space.dimensions = 2
        [[component]]
        factors = 1
        """,
        "--precision",
        "f64",
    )


@pytest.fixture
def lbfgs(compile_model):
    return compile_model(LBFGS, "--precision", "f64")


@pytest.fixture
def data():
    return recordings.traces()


@pytest.fixture
def fit(model, data):
    """A brief fit of `model` to `data`."""
    return model.fit(data, "--epochs", 5)
