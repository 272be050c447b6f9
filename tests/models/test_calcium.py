"""calcium.toml, and the warning that sends users of other models to it."""

import numpy as np
import pytest
import recordings
import scipy.io
from harness import assert_same_arrays, external
from recordings import coverage, mse, transients, with_gaps
from scipy.ndimage import gaussian_filter1d

BLEACHING = np.exp(-np.arange(1500) / 700)[:, None] * np.linspace(1, 3, 40)


def unsuited(fit):
    return [line for line in fit.warnings if "does not suit" in line]


def test_traces_beat_the_best_smoothing_and_lie_in_their_bands(calcium):
    data, signal = transients()
    fit = calcium.fit(data)
    assert fit.warnings == []
    assert fit.summary["converged"]
    prediction = calcium.predict(data, fit)
    smoothed = min(mse(gaussian_filter1d(data, width, axis=1), signal) for width in (0.5, 1, 1.5))
    assert mse(prediction["rate"], signal) < min(0.36 * mse(data, signal), smoothed)
    assert 0.93 < coverage(prediction, signal) < 0.975


def test_gaps_and_uneven_frames_in_ragged_trials(calcium):
    data, signal = (array.reshape(3, 500, -1) for array in transients())
    kept = np.flatnonzero(np.random.default_rng(0).random(500) < 0.8)
    data, signal = with_gaps(data[:, kept], 0.05), signal[:, kept]
    data[0, 50:53] = data[2, 300:] = np.nan
    times = ("--times", kept / 10)
    prediction = calcium.predict(data, calcium.fit(data, *times), *times)

    seen = np.isfinite(data)
    assert mse(prediction["rate"][seen], signal[seen]) < 0.45 * mse(data[seen], signal[seen])
    lacking = ~seen & np.isfinite(prediction["rate"])
    at_gaps = {name: prediction[name][lacking] for name in ("lower", "upper")}
    assert 0.92 < coverage(at_gaps, signal[lacking]) < 0.98


def test_each_cell_gets_its_own_decay_however_it_bleaches(calcium):
    def decays(data):
        found = calcium.fit(data, "--bin-width", 0.1).parameters
        assert found["drift/time/lengthscale"] == pytest.approx(75)
        return np.median(found["own/time/lengthscale"].reshape(-1, 2), axis=0)

    data = transients(decays=np.resize([3.0, 15.0], 40))[0]
    assert (plain := decays(data)) == pytest.approx([0.3, 1.5], rel=0.3)
    assert decays(data + 3 * BLEACHING) == pytest.approx(plain, rel=0.2)


def test_the_drift_can_be_taken_off(calcium):
    data = transients()[0] + BLEACHING
    parts = calcium.predict(data, calcium.fit(data), "--arrays", "components")
    assert parts.keys() == {
        f"components/{name}/mean" for name in ("shared", "own", "drift", "shared_drift")
    }
    bleaching = BLEACHING - BLEACHING.mean(axis=0)
    drift = parts["components/drift/mean"] + parts["components/shared_drift/mean"]
    assert mse(drift, bleaching) < 0.15 * bleaching.var()


def test_raw_fluorescence_gives_the_same_as_relative(calcium):
    data = transients(400, 20)[0]
    relative = calcium.predict(data, calcium.fit(data, "--epochs", 10))
    raw = 2000 + 500 * data
    found = calcium.predict(raw, calcium.fit(raw, "--epochs", 10, "--bin-width", 1 / 30))
    for name in ("rate", "lower", "upper"):
        np.testing.assert_allclose((found[name] - 2000) / 500, relative[name], rtol=0, atol=2e-3)


def test_ranks_share_the_cells(calcium):
    data = with_gaps(transients(300, 70)[0], 0.01)
    alone, together = calcium.fit(data, "--epochs", 3), calcium.on_ranks(2).fit(data, "--epochs", 3)
    np.testing.assert_allclose(together.history["loss"], alone.history["loss"], rtol=0, atol=1e-5)
    flags = ("--arrays", "mean,variance,components")
    expected = calcium.predict(data, alone, *flags)
    assert_same_arrays(calcium.on_ranks(2).predict(data, alone, *flags), expected, atol=1e-4)


def test_samples_and_forecasts_follow_the_posterior(calcium):
    data = transients(200, 10)[0]
    fit = calcium.fit(data, "--epochs", 20)
    found = calcium.predict(data, fit, "--samples", 40, "--forecast", 30)
    scores = (found["samples"] - found["mean"]) / np.sqrt(found["variance"])
    assert scores.mean() == pytest.approx(0, abs=0.03)
    assert scores.std() == pytest.approx(1, abs=0.05)
    assert (found["forecast/variance"][0, -1] > 2 * found["variance"][0, -1]).mean() > 0.7


def test_a_model_of_shared_activity_alone_names_the_better_one(model, gpfa):
    data = transients(cells=100)[0]
    for each in (model, gpfa):
        (warning,) = unsuited(each.fit(data))
        assert "cassmc init calcium" in warning


def test_no_warning_where_the_noise_is_white(model, gpfa):
    for data in (recordings.traces(20, 50, 40), recordings.spikes(20, 50, 40)):
        assert unsuited(model.fit(data)) == unsuited(gpfa.fit(data)) == []


def test_a_field_that_is_seen_too_coarsely_is_told_so(gpfa):
    warning, of_factors = gpfa.fit(recordings.field(channels=200)[0]).warnings
    assert "uses all of its 8 factors" in of_factors
    assert "more factors" in warning
    assert "does not suit" not in warning


def real_traces(name):
    if name == "zebrafish":
        return np.loadtxt(
            external("data/zebrafish/zf_20151104-f1_activity_matrix.csv"), delimiter=","
        ).T
    return scipy.io.loadmat(external("data/zebrafish-dense/Calcium_traces_01.mat"))["dF_traces"].T


@pytest.mark.parametrize(("name", "most"), [("zebrafish", 0.55), ("dense", 0.67)])
def test_held_out_cells_of_real_recordings(calcium, name, most):
    traces = real_traces(name)
    traces = traces[:, np.isfinite(traces).all(axis=0)]
    early, late = np.split(traces, [len(traces) * 3 // 4])
    fit, predicted = calcium.fit(early), np.empty_like(late)
    for first in range(4):
        cells = np.arange(first, late.shape[1], 4)
        rates = calcium.predict(late, fit, "--hold-out", ",".join(map(str, cells)))["rate"]
        predicted[:, cells] = rates[0][:, cells]
    assert mse(predicted, late) < most * mse(early.mean(axis=0), late)
