"""What a release offered and saved works today. README.md says where the files come from."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cassmc as package
import h5py
import interface
import numpy as np
import pytest
from harness import REPOSITORY, Status, assert_same_arrays, read_arrays
from interface import CHECKPOINT_EPOCHS, RESUMED_EPOCHS, TEST, TRAINING

RELEASES = sorted(Path(__file__).parent.glob("format-*"))

# As shares of the rates' standard deviation. With the model file that it was fitted with, a fit's
# rates may differ by the rounding of single precision on another CPU, in any entry. A shipped model
# may have gained other defaults, and is held to a mean difference.
ROUNDING, BETTER_DEFAULTS = 1e-4, 0.01
# Format 1 gave every trial of counts the average trial's error bars, which was wrong. Its rates are
# therefore held to the mean difference, and its bands to this one.
OWN_ERROR_BARS = 0.1


def each_model():
    return [
        pytest.param(
            release,
            source.stem,
            id=f"{release.name}-{source.stem}",
            marks=[pytest.mark.quick] if source.stem == "cassm" else [],
        )
        for release in RELEASES
        for source in sorted(release.glob("models/*.toml"))
    ]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(autouse=True)
def _bring_the_recording(_work_in_an_empty_folder, release):
    for name in ("lorenz.h5", "positions.npy"):
        shutil.copy(release / name, name)


@pytest.fixture
def offered(release):
    return json.loads((release / "interface.json").read_text())


@pytest.mark.parametrize(("release", "name"), each_model())
@pytest.mark.parametrize("model_file", ["released", "shipped"])
class TestSavedFiles:
    @pytest.fixture(autouse=True)
    def _compile(self, compile_model, release, name, model_file):
        folder = release if model_file == "released" else REPOSITORY
        self.text = (folder / "models" / f"{name}.toml").read_text()
        self.model, self.saved = compile_model(self.text), release / name
        self.is_released = model_file == "released"
        self.has_counts = 'likelihood = "poisson"' in self.text

    def assert_gives_the_rates_of(self, kind, fit):
        expected = read_arrays(self.saved / "rates.h5", kind)
        actual = self.model.predict(TEST, fit)
        assert expected.keys() == {"rate", "lower", "upper"}
        for array, values in expected.items():
            errors = np.abs(actual[array] - values) / expected["rate"].std()
            if self.has_counts and array != "rate":
                assert errors.mean() <= OWN_ERROR_BARS, array
            elif self.is_released and not self.has_counts:
                assert errors.max() <= ROUNDING, array
            else:
                assert errors.mean() <= BETTER_DEFAULTS, array

    @pytest.mark.parametrize("kind", ["fit", "checkpoint"])
    def test_it_gives_the_rates_that_it_gave(self, kind):
        self.assert_gives_the_rates_of(kind, self.saved / f"{kind}.h5")

    def test_a_fit_knows_what_it_was_trained_on(self):
        fit = self.saved / "fit.h5"
        assert self.model.evaluate(TRAINING, fit)["in_sample"]
        assert not self.model.evaluate(TEST, fit)["in_sample"]

    def test_a_fit_opens_whole(self):
        reopened = self.model.fit(TRAINING, "--init", self.saved / "fit.h5", "--epochs", 0)
        assert reopened.warnings == []
        kept = read_arrays(reopened)
        saved = read_arrays(self.saved / "fit.h5")
        learned = [key for key in saved if key.startswith(("parameters/", "evidence/", "data/"))]
        assert_same_arrays(*({key: arrays[key] for key in learned} for arrays in (kept, saved)))

    def test_a_checkpoint_resumes(self):
        output = Path(shutil.copy(self.saved / "checkpoint.h5", "resumed.h5"))
        flags = (*interface.fit_flags(self.text), "--resume", "--epochs", RESUMED_EPOCHS)
        summary = self.model.fit(TRAINING, *flags, output=output).summary
        assert (summary["resumed_from"], summary["epochs"]) == (CHECKPOINT_EPOCHS, RESUMED_EPOCHS)
        if not self.has_counts:
            return self.assert_gives_the_rates_of("resumed", output)
        # Its optimiser starts afresh, so it takes another way towards the release's result.
        before, after = (
            read_arrays(self.saved / "rates.h5", kind)["rate"] for kind in ("checkpoint", "resumed")
        )
        rates = self.model.predict(TEST, output)["rate"]
        assert np.abs(rates - after).mean() < 0.7 * np.abs(before - after).mean()


@pytest.mark.parametrize("release", RELEASES[:1], ids=lambda path: path.name)
class TestDoublePrecision:
    @pytest.fixture(autouse=True)
    def _compile(self, compile_model, release):
        self.saved = release / "f64"
        self.data = f"{self.saved}/data.h5:data"
        with h5py.File(self.saved / "fit.h5") as file:
            self.model = compile_model(file["model/text"].asstr()[()], "--precision", "f64")

    def test_a_fit_keeps_its_meaning(self):
        expected = read_arrays(self.saved / "data.h5", "predicted")
        prediction = self.model.predict(self.data, self.saved / "fit.h5")
        assert_same_arrays({name: prediction[name] for name in expected}, expected, atol=1e-8)

    def test_a_checkpoint_resumes(self):
        output = Path(shutil.copy(self.saved / "checkpoint.h5", "resumed.h5"))
        resumed = self.model.fit(self.data, "--resume", "--epochs", 10, output=output)
        assert resumed.summary["resumed_from"] == 4
        # Another CPU or compiler may round otherwise.
        expected = read_arrays(self.saved / "fit.h5", "parameters")
        assert_same_arrays(resumed.parameters, expected, atol=1e-6)


@pytest.mark.parametrize("release", RELEASES[:1], ids=lambda path: path.name)
def test_a_setting_that_the_release_lacked_means_what_it_did(compile_model, release):
    coupled = compile_model((release / "models/cassm.toml").read_text(), "--no-decouple")
    output = shutil.copy(release / "cassm/checkpoint.h5", "resumed.h5")
    message = coupled.refusal(Status.DATA, "fit", TRAINING, "--resume", "-o", output)
    assert "decouple is true in the fit and false here" in message


@pytest.mark.quick
def test_every_flag_and_its_choices_are_still_offered(offered, cassmc, model):
    for command, flags in offered["flags"].items():
        name, *words = command.split()
        current = interface.flags_of({"cassmc": cassmc, "model": model}[name], words)
        for flag, choices in flags.items():
            assert flag in current and set(choices) <= set(current[flag]), f"{command} {flag}"


@pytest.mark.quick
def test_the_command_lines_give_the_same_names_and_shapes(offered, cassmc, model):
    for line, expected in offered["lines"].items():
        outcome = interface.outcome_of({"cassmc": cassmc, "model": model}, line)
        assert set(expected["keys"]) <= set(outcome["keys"]), line
        assert {name: outcome["file"].get(name) for name in expected["file"]} == expected["file"]


def test_every_model_key_and_choice_is_still_accepted(offered, cassmc):
    for text in offered["models"]:
        Path("model.toml").write_text(text)
        assert "func.func" in cassmc.run("model.toml", "--emit", "ssm").stdout, text


@pytest.mark.quick
def test_the_python_package_keeps_its_names_and_parameters(offered):
    current = interface.signatures_of(package)
    for name, parameters in offered["python"].items():
        assert [kept for kept in current[name] if kept in parameters] == parameters, name


def test_the_python_example_runs(release, cassmc):
    environment = {
        "PYTHONPATH": str(REPOSITORY / "python"),
        "CASSMC": str(cassmc.path),
        "CASSMC_CACHE": str(Path("cache").resolve()),
    }
    example = [sys.executable, "-B", release / "example.py"]
    subprocess.run(example, env=os.environ | environment, check=True)
    assert h5py.is_hdf5("fit.h5")
    assert "<svg" in Path("report.html").read_text()
