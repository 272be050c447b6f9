"""Local actions as a user meets them: accuracy, the bound, and the warning of too few actions."""

import h5py
import numpy as np
import pytest
import recordings
from harness import REPOSITORY, Status, assert_same_arrays, external, read_arrays
from recordings import NOISE_DEVIATION, mse
from scipy.spatial.distance import cdist

SPATIAL = (REPOSITORY / "models/spatial.toml").read_text()
QUARTER = ("--hold-out", "0::4")


def coverage(out, signal, channels):
    return ((out["lower"] < signal) & (signal < out["upper"]))[..., channels].mean()


def test_a_held_out_quarter_beats_kriging_with_the_true_kernel(patched):
    data, signal, positions = recordings.field()
    fit = patched.fit(data, "--positions", positions)
    assert fit.warnings == []
    assert fit.parameters["observations/noise"] == pytest.approx(NOISE_DEVIATION**2, rel=0.1)
    out = patched.predict(data, fit, *QUARTER)

    seen = np.arange(len(positions)) % 4 > 0
    kernel = np.exp(-cdist(positions, positions[seen], "sqeuclidean") / (2 * 0.1**2))
    noisy = kernel[seen] + NOISE_DEVIATION**2 * np.eye(seen.sum())
    kriged = data[..., seen] @ np.linalg.solve(noisy, kernel[~seen].T)
    assert mse(out["mean"][..., ~seen], signal[..., ~seen]) < mse(kriged, signal[..., ~seen])
    assert 0.93 < coverage(out, signal, ~seen) < 0.99


def test_the_cortex_is_predicted_as_well_as_by_kriging(patched):
    cortex = np.load(external("data/fmri/derived_left_cortex.npz"))
    early, late = np.split(cortex["bold"], [300])
    fit = patched.fit(early, "--positions", cortex["positions"])
    out = patched.predict(late, fit, *QUARTER)
    errors = (out["mean"][0] - late)[:, ::4] ** 2
    assert errors.mean() < 0.015
    assert 0.92 < (errors < 1.96**2 * out["predictive_variance"][0, :, ::4]).mean() < 0.98


def test_channels_that_the_fit_never_saw_take_their_neighbours_means(patched):
    data, signal, positions = recordings.field()
    baseline = 20 * positions[:, 0]
    fit = patched.fit(data + baseline, "--positions", positions, *QUARTER)
    out = patched.predict(data + baseline, fit, *QUARTER)
    assert mse(out["mean"][..., ::4], (signal + baseline)[..., ::4]) < 0.1
    assert coverage(out, signal + baseline, np.s_[::4]) > 0.93


def test_ranks_share_the_patches(patched):
    data, _, positions = recordings.field(3, 12, 250)
    data[0, 4:] = data[1, :, 7] = data[2, 2, 200] = np.nan
    shared = patched.on_ranks(3)
    fit, theirs = (each.fit(data, "--positions", positions) for each in (patched, shared))
    assert_same_arrays(theirs.parameters, fit.parameters, rtol=1e-5)
    assert_same_arrays(
        shared.predict(data, fit, *QUARTER, "--split-variance"),
        patched.predict(data, fit, *QUARTER, "--bound-variance"),
        atol=1e-8,
    )


def test_patches_of_a_recording_on_disk(patched):
    random = np.random.default_rng(0)
    data = random.integers(0, 5, (500, 100, 500), dtype="u1")
    fit = patched.fit(data[:2], "--positions", random.random((500, 2)), "--epochs", 1)
    command = ("loss", data, "--fit", fit, "--threads", 1, "-o")
    assert "is streamed" in patched.within(160 * 2**20).run(*command, "streamed.h5").stderr
    patched.run(*command, "resident.h5")
    assert_same_arrays(read_arrays("streamed.h5"), read_arrays("resident.h5"), 1e-6, 1e-10)


@pytest.mark.parametrize("mode", [[], ["--filter"]], ids=["smoother", "filter"])
def test_the_bound_holds_most_of_the_computational_variance(spatial_model, mode):
    data, _, positions = recordings.field(2, 3, 400)
    data[1, 1, 5] = np.nan
    fit = spatial_model.fit(data, "--positions", positions, "--epochs", 3)
    exact = spatial_model.predict(data, fit, "--split-variance", *mode)["computational_variance"]
    spatial_model.run("predict", data, "--fit", fit, "-o", "out.h5", "--bound-variance", *mode)
    with h5py.File("out.h5") as file:
        bound = file["computational_variance"]
        assert (bound.attrs["bound"], file["exact_variance"].attrs["bound"]) == ("lower", "upper")
        assert (bound[()] <= exact + 1e-9).all()
        assert bound[()].sum() > 0.85 * exact.sum()


def test_a_split_too_large_to_be_exact_is_a_marked_bound(spatial_model):
    data, _, positions = recordings.field(1, 20, 3000)
    fit = spatial_model.fit(data, "--positions", positions, "--epochs", 0)
    predict = ("predict", data, "--fit", fit, "-o", "out.h5", "--split-variance", "--threads", 2)
    assert "is a lower bound" in spatial_model.within(2**30).run(*predict).stderr
    out = read_arrays("out.h5")
    assert out["computational_variance"].min() > 0
    np.testing.assert_allclose(
        out["exact_variance"] + out["computational_variance"], out["variance"]
    )


def test_a_model_that_cannot_take_patches_has_no_bound(labelled):
    data = recordings.traces(channels=6)
    fit = labelled.fit(data, "--labels", recordings.LABELS, "--epochs", 0)
    predict = ("predict", data, "--fit", fit, "-o", "out.h5", "--bound-variance")
    assert "use --split-variance" in labelled.refusal(Status.USAGE, *predict)


def test_a_starved_field_asks_for_local_actions(spatial_model):
    data, _, positions = recordings.field()
    (warning,) = spatial_model.fit(data, "--positions", positions).warnings
    assert "local" in warning
    assert "count" not in warning


def test_narrow_patches_ask_for_wider_ones(compile_model):
    narrow = compile_model(SPATIAL.replace("local = 96", "local = 3"))
    data, _, positions = recordings.field()
    (warning,) = narrow.fit(data, "--positions", positions).warnings
    assert "raise local" in warning


def test_learned_positions_ask_for_more_actions(precise_model):
    (warning,) = precise_model.fit(recordings.field(channels=150, lengthscale=0.2)[0]).warnings
    assert "raise count" in warning
    assert "local" not in warning


@pytest.mark.parametrize("signal", [0, 1], ids=["noise alone", "two waves"])
def test_no_warning_where_more_actions_would_not_help(spatial_model, precise_model, signal):
    data = recordings.traces(channels=60) - (1 - signal) * recordings.signal(channels=60)
    assert spatial_model.fit(data, "--positions", recordings.ring(60)).warnings == []
    assert precise_model.fit(data).warnings == []
