"""`cassmc compare`."""

import json
from pathlib import Path

import experiments
import numpy as np
import pytest
import recordings
from harness import DEFAULT_MODEL, REPOSITORY, Status

SPIKES = REPOSITORY / "models/spikes.toml"


def test_models_are_ranked_with_the_errors_of_their_differences(cassmc, model, spikes_model):
    spikes, flags = recordings.factor_spikes(3), ("--folds", 3, "--seed", 5)
    finished = cassmc.run("compare", DEFAULT_MODEL, SPIKES, spikes, "--json", *flags)
    result = json.loads(finished.stdout)
    assert (result["best"], result["score"], result["failed"]) == (str(SPIKES), "co_bps", [])

    first, second = (
        each.crossvalidate(spikes, "--blocks", *flags) for each in (spikes_model, model)
    )
    assert [row["co_bps"] for row in result["models"]] == [first["co_bps"], second["co_bps"]]
    assert {row["name"]: row["co_bps"] for row in result["baselines"]} == first["baselines"]
    ours, theirs = (each["blocks"]["model"]["co_bps"] for each in (first, second))
    gains, weights = np.subtract(ours["sums"], theirs["sums"]), np.array(ours["weights"])
    lead = first["co_bps"] - second["co_bps"]
    error = np.std(gains - lead * weights, ddof=1) * len(gains) ** 0.5 / weights.sum()
    (row,) = (row for row in result["models"][0]["leads"] if row["over"] == str(DEFAULT_MODEL))
    assert (row["lead"], row["lead_se"]) == pytest.approx((lead, error))
    assert row["lead_se"] < first["co_bps_se"] / 2


def test_an_input_goes_only_to_the_models_that_have_it(cassmc):
    Path("plain.toml").write_text(plain := experiments.NEWTON + experiments.factors(2))
    Path("driven.toml").write_text(plain + '[[input]]\nname = "stimulus"\nlags = 4')
    run = experiments.driven()
    flags = ("--json", "--folds", 2, *experiments.inputs(stimulus=run.stimulus))
    result = json.loads(
        cassmc.run("compare", "plain.toml", "driven.toml", run.counts, *flags).stdout
    )
    assert (result["best"], result["failed"]) == ("driven.toml", [])


def test_a_model_that_does_not_suit_is_passed_over(cassmc, data):
    Path("one.toml").write_text("[[component]]\nfactors = 1")
    finished = cassmc.run("compare", SPIKES, "one.toml", data, "--quiet", "--no-reduce")
    names = [line.split()[0] for line in finished.stdout.partition("\n\n")[0].splitlines()]
    assert names[:4] == ["mse", "(smoothing)", "(ridge)", "one.toml"]
    assert f"{SPIKES}  failed" in finished.stdout
    assert "whole numbers" in finished.stderr


@pytest.mark.quick
def test_a_hopeless_comparison_is_refused_at_once(cassmc, data):
    Path("broken.toml").write_text("factor = 1")
    for status, words, files in (
        (Status.USAGE, "two model files or more", (SPIKES, data)),
        (Status.USAGE, "then the recording", (SPIKES, SPIKES, SPIKES)),
        (Status.MODEL, "broken.toml", (SPIKES, "broken.toml", data)),
    ):
        message = cassmc.refusal(status, "compare", *files)
        assert words in message
        assert "Model 1" not in message
