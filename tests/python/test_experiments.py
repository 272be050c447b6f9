"""Inputs, conditions, areas and sessions, from Python."""

from pathlib import Path

import cassmc as package
import numpy as np
import pandas as pd
import pytest
from experiments import NEWTON, factors, repeats
from harness import assert_same_arrays

EVERYTHING = (
    'observations.mean = "conditions"'
    + NEWTON
    + factors(4)
    + factors(1, "deep", 'labels = ["<deep>"]')
    + '[[input]]\nname = "speed"\nlags = 3\n'
    + '[[input]]\nname = "lick"\nkind = "events"\n'
)


def day(number, trials, channels):
    run, random = repeats(trials, 20, channels, day=number), np.random.default_rng(number)
    licks = [np.sort(random.uniform(0, 20, 1 + trial % 3)) for trial in range(trials)]
    return run.counts, {
        "conditions": pd.Series(run.conditions).map("<i>{}".format),
        "labels": ["<deep>"] * 8 + ["shallow"] * (channels - 8),
        "input": {"speed": random.normal(size=(trials, 20, 1)), "lick": licks},
    }


@pytest.fixture
def everything(compile_model):
    return package.Model(compile_model(EVERYTHING).path)


def test_sessions_take_a_list_for_each_option(everything):
    (first, one), (second, other) = day(0, 60, 20), day(1, 48, 25)
    lists = {name: [one[name], other[name]] for name in ("conditions", "labels")}
    signals = {name: [one["input"][name], other["input"][name]] for name in one["input"]}
    fit = everything.fit([first, second], sessions=True, input=signals, **lists)
    assert fit.parameters["speed/weights"].shape == (3, 1, 20)
    assert fit.parameters_of(1)["lick/weights"].shape == (1, 1, 25)
    with pytest.raises(package.UsageError, match="no session 2"):
        fit.parameters_of(2)

    prediction = fit.predict(second, session=1, input=other["input"])
    probabilities = prediction.to_xarray()["condition_probability"]
    assert (probabilities.idxmax("condition").values == other["conditions"]).mean() > 0.9
    as_nwb = fit.predict(second, "out.nwb", session=1, input=other["input"])
    np.testing.assert_allclose(as_nwb.condition_probability, prediction.condition_probability)


def test_a_day_is_added_and_reported(everything):
    (first, one), (second, other) = day(0, 60, 20), day(1, 48, 25)
    earlier = everything.fit(first, **one)
    fit = everything.fit(second, add_to=earlier, **other)
    assert_same_arrays(fit.parameters, earlier.parameters)
    summary = fit.report(second, "report.html", session=1, **other)
    assert {name: area["channels"] for name, area in summary["areas"].items()} == {
        "<deep>": 8,
        "all other labels": 17,
    }
    page = Path("report.html").read_text(encoding="utf-8")
    assert page.count('"Weights of speed"') == 6
    assert page.count('"Weights of lick"') == 1
    assert "was told of 6 conditions" in page
    assert "<bdi>&#60;deep&#62;</bdi>" in page
    assert "<deep>" not in page
    assert "<i>0" not in page
    assert fit.simulate(48, 20, session=1, input=other["input"])["data"].shape == second.shape


def test_mistakes_say_what_to_give(everything):
    counts, options = day(0, 60, 20)
    with pytest.raises(package.UsageError, match="names and their data"):
        everything.fit(counts, input=options["input"]["speed"])
    with pytest.raises(package.UsageError, match="a list of recordings"):
        everything.fit(counts, sessions=True)
    with pytest.raises(package.UsageError, match="conditions is None for session 1"):
        everything.fit([counts, counts], sessions=True, conditions=[options["conditions"], None])
