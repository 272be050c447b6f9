"""`evaluate` recognises what a fit was trained on."""

import json
import re

import h5py
import numpy as np
import pytest
import recordings
from harness import Status, read_arrays


def share_seen(model, data, fit, *flags):
    """In per cent, as the warning has it."""
    finished = model.run("evaluate", data, "--fit", fit, "--json", *flags)
    warning = re.search(
        r"^warning: .*in-sample.* (all|([\d.]+)%) of", finished.stderr, re.MULTILINE
    )
    assert json.loads(finished.stdout)["in_sample"] is bool(warning)
    return float(warning[2] or 100) if warning else 0


@pytest.mark.parametrize("make", [recordings.traces, recordings.spikes])
def test_trials_are_known_in_any_order_and_company(precise_model, make):
    model, data = precise_model, make(trials=20) * 1.0
    data[3, 12:] = np.nan
    fit = model.fit(data[:10], "--epochs", 1)
    assert share_seen(model, data[:10], fit) == 100
    assert share_seen(model, data[:10], fit, "--hold-out", "0:3") == 100
    assert share_seen(model, data[[3], :12].astype("f4"), fit) == 100
    assert share_seen(model, data[[15, 7, 12, 2]], fit) == 50
    assert share_seen(model, data[9:19], fit) == 10
    assert share_seen(model, data[10:], fit) == 0


def test_stretches_are_known_however_they_are_cut(precise_model):
    model, data = precise_model, recordings.spikes(trials=1, bins=20_000)
    fit = model.fit(data[:, :15_000], "--epochs", 0)
    assert len(read_arrays(fit.path, "data")["fingerprints"]) <= 4096
    assert share_seen(model, data[:, 12_001:], fit) == pytest.approx(37.5, abs=1)
    assert share_seen(model, data[:, 7:1007], fit, "--trial-length", 100) > 90
    assert share_seen(model, data[:, 15_000:], fit) == 0


def test_sparse_trials_do_not_match_by_chance(precise_model):
    old, new = np.random.default_rng(0).poisson(0.02, (2, 300, 20, 3))
    fit = precise_model.fit(old, "--epochs", 0)
    assert share_seen(precise_model, old, fit) == 100
    assert share_seen(precise_model, new, fit) == 0


@pytest.mark.quick
def test_validation_trials_were_not_trained_on(model, data, fit):
    assert share_seen(model, data, fit) == 90
    assert share_seen(model, data, fit, "--validation") == 0


def test_channels_that_the_fit_never_read(spatial_model, data):
    flags = ("--positions", recordings.ring(), "--epochs", 1, "--hold-out", "0::4")
    fit = spatial_model.fit(data, *flags)
    assert share_seen(spatial_model, data, fit, "--hold-out", "0::4") == 0
    assert share_seen(spatial_model, data[:5], fit, "--hold-out", "0:2") == 100


def test_a_fit_remembers_what_its_start_was_trained_on(precise_model, data):
    first = precise_model.fit(data[:4], "--epochs", 1)
    second = precise_model.fit(data[4:8], "--epochs", 1, "--init", first)
    assert share_seen(precise_model, data, second) == 80


def test_a_fit_without_fingerprints_knows_its_whole_recording(model, data, fit):
    with h5py.File(fit.path, "r+") as file:
        del file["data/fingerprints"]
    assert share_seen(model, data, fit) == 90
    assert "may miss an overlap" in model.run("evaluate", data[:5], "--fit", fit).stderr
    with h5py.File(fit.path, "r+") as file:
        file["data/fingerprints"] = [np.nan]
    assert "delete that array" in model.refusal(Status.DATA, "evaluate", data, "--fit", fit)


def test_ranks_take_the_same_fingerprints(precise_model, data):
    alone, shared = (
        read_arrays(model.fit(data, "--epochs", 0).path, "data")["fingerprints"]
        for model in (precise_model, precise_model.on_ranks(2))
    )
    assert alone.tolist() == shared.tolist() != []


def test_fingerprints_are_made_as_saved_fits_have_them(precise_model):
    fit = precise_model.fit(np.arange(80).reshape(1, 20, 4) % 7, "--epochs", 0)
    saved = [3365528715482978, 6605150573439351]
    assert read_arrays(fit.path, "data")["fingerprints"].tolist() == saved
