"""`cassmc tune`. Every candidate is a compilation, so one run answers many questions."""

import json
from pathlib import Path

import numpy as np
import pytest
import recordings
from harness import REPOSITORY, Model, Status, read_arrays

MODEL = """\
# Rough in time.
training = { patience = 30 }

[[component]]
time.kernel = "matern12"
space = { positions = "given", dimensions = 2 }

[actions]  # what the filter sees
count = 20  # to be tuned
"""


def test_the_best_candidate_is_saved_with_its_model(cassmc):
    Path("model.toml").write_text(MODEL)
    np.save("data.npy", recordings.traces().transpose(2, 0, 1))
    reading = ("data.npy", "--layout", "channel,trial,time", "--bin-width", 0.1)
    fitting = ("--positions", recordings.ring(), "--epochs", 20, "--seed", 3)
    choices = ("--actions", "4,1,4", "--learning-rates", 0.05, "--no-reduce")
    tune = ("tune", "model.toml", *reading, *fitting, *choices, "-o", "fit.h5", "--json")
    # Under a launcher, the fits of a tuning are no ranks.
    result = json.loads(cassmc.run(*tune, environment={"PMI_SIZE": "2"}).stdout)

    # The signal has two dimensions, which one action cannot follow.
    enough, too_few = result["candidates"]
    assert (enough["actions"], too_few["actions"]) == (4, 1)
    assert enough["nll"] < too_few["nll"]
    assert (result["best"], result["at_edge"]) == (enough, ["actions"])

    text = MODEL.replace("20", "4").replace("{ patience", "{ learning_rate = 0.05, patience")
    assert Path("model.toml").read_text() == MODEL
    assert Path(result["model"]).read_text() == text
    assert read_arrays("fit.h5", "model")["text"].decode() == text

    tuned = Model(Path(result["executable"]).resolve())
    assert tuned.info()["methods"] == ["lazy"]
    assert tuned.fit(*reading, *fitting).path.read_bytes() == Path("fit.h5").read_bytes()
    scores = tuned.evaluate(reading[0], "fit.h5", *reading[1:], "--validation", "--folds", 4)
    assert (scores["nll"], scores["mse"]) == (enough["nll"], enough["mse"])


def test_the_fewest_factors_within_a_standard_error_win(cassmc):
    source, spikes = REPOSITORY / "models/spikes.toml", recordings.factor_spikes(4)
    finished = cassmc.run("tune", source, spikes, "-o", "fit.h5", "--factors", "5,4,2", "--json")
    result = json.loads(finished.stdout)
    spare, right, too_few = result["candidates"]
    assert (result["best"], result["score"], result["at_edge"]) == (right, "co_bps", [])
    assert too_few["co_bps"] < spare["co_bps"] - spare["co_bps_se"] < right["co_bps"]
    assert "warning" not in finished.stderr
    assert Path(result["model"]).read_text() == source.read_text().replace("= 24", "= 4")

    tuned = Model(Path(result["executable"]).resolve())
    assert tuned.fit(spikes).path.read_bytes() == Path("fit.h5").read_bytes()
    assert tuned.crossvalidate(spikes)["co_bps"] == right["co_bps"]


def test_a_choice_on_noise_and_at_the_edge_is_doubted(cassmc):
    text = """training.validation = 0
        component = [{ name = "a", factors = 1 }, { name = "b", factors = 7 }]"""
    Path("model.toml").write_text(text)
    noise = np.random.default_rng(0).normal(size=(10, 30, 12))
    flags = ("--factors", "2,3", "--component", "b", "--no-reduce", "--epochs", 3, "--folds", 3)
    finished = cassmc.run("tune", "model.toml", noise, "-o", "fit.h5", "--quiet", *flags)
    assert "factors = 2, lies at the edge of the grid; add lower values" in finished.stderr
    assert "no better than the channels' means" in finished.stderr
    assert finished.stdout.splitlines()[1].split()[::5] == ["2", "best"]
    assert Path("fit-tuned.toml").read_text() == text.replace("7", "2")


def test_a_model_without_validation_is_scored_on_folds(cassmc, data):
    Path("model.toml").write_text("training.validation = 0")
    flags = ("--actions", "1,4", "--no-reduce", "--epochs", 20, "--json")
    result = json.loads(cassmc.run("tune", "model.toml", data, "-o", "fit.h5", *flags).stdout)
    assert (result["score"], result["best"]["actions"]) == ("mse", 4)
    assert result["best"]["mse_se"] > 0


def test_a_candidate_that_fails_is_shown_and_the_rest_go_on(cassmc, data):
    Path("model.toml").write_text('[[component]]\nfactors = 1\ntime.kernel = "matern12"')
    tune = ("tune", "model.toml", data, "-o", "fit.h5", "--no-reduce", "--quiet")
    result = cassmc.run(*tune, "--learning-rates", "1e300,0.05")
    _, failed, best, *_ = result.stdout.splitlines()
    assert "status 5" in failed
    assert best.split()[::5] == ["0.05", "best"]
    assert "broke down" in result.stderr
    assert "learning_rate = 0.05" in Path("fit-tuned.toml").read_text()


@pytest.mark.parametrize(
    ("text", "flags", "status", "hint"),
    [
        ('actions.kind = "exact"', "--actions 2", Status.USAGE, "leave out --actions"),
        ("[[component]]\nfactors = 2", "--actions 2", Status.USAGE, "leave out --actions"),
        ("", "--factors 1,2", Status.USAGE, "no component with factors"),
        ("[[component]]\nfactors = 2", "--factors 1 --component x", Status.USAGE, "'x'"),
        ("", "--factors 0", Status.USAGE, "not '0'"),
        ("", "--actions 5,0", Status.USAGE, "not '0'"),
        ("", "--actions 5,", Status.USAGE, "whole numbers"),
        ("", "--learning-rates nan", Status.USAGE, "positive numbers"),
        ("", "--action 5", Status.USAGE, "did you mean '--actions'"),
        ("", "--arch sm_80", Status.USAGE, "--target cuda"),
        ("", "--positions fit-tuned", Status.USAGE, "would overwrite"),
    ],
)
def test_a_hopeless_search_is_refused_at_once(cassmc, data, text, flags, status, hint):
    Path("model.toml").write_text(text)
    Path("fit-tuned").write_text("precious")
    message = cassmc.refusal(status, "tune", "model.toml", data, "-o", "fit.h5", *flags.split())
    assert hint in message
    assert "Candidate" not in message
    assert Path("fit-tuned").read_text() == "precious"
