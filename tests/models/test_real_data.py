"""The default model on public recordings, which are not part of the repository."""

import h5py
import numpy as np
import pytest
import scipy.io
from harness import DEFAULT_MODEL, external, read_arrays
from recordings import mse


def bits_per_spike(rates, counts):
    """The gain in Poisson log-likelihood over each neuron's own mean."""

    def log_likelihood(expected):
        return np.sum(counts * np.log(np.maximum(expected, 1e-9)) - expected)

    means = np.broadcast_to(counts.mean(axis=(0, 1)), counts.shape)
    return (log_likelihood(rates) - log_likelihood(means)) / (np.log(2) * counts.sum())


def test_bits_per_spike_of_a_small_example():
    counts, rates = np.reshape([[0, 1, 2, 1], [0.5, 1, 1.5, 1]], (2, 1, 4, 1))
    assert bits_per_spike(rates, counts) == pytest.approx(np.log2(1.5) / 2)


@pytest.mark.parametrize(("name", "least"), [("cassm", 0.085), ("spikes", 0.198)])
def test_held_out_neurons_of_the_maze_recording(compile_model, name, least):
    path = external("data/maze/mc_maze_small_full.h5")
    model = compile_model(DEFAULT_MODEL.with_stem(name).read_text())
    fit = model.fit(f"{path}:train_spikes_heldin+train_spikes_heldout", "--bin-width", 0.005)
    evaluation = f"{path}:eval_spikes_heldin+eval_spikes_heldout"
    rates = model.predict(evaluation, fit, "--hold-out", "107:142")["rate"][..., 107:]
    assert bits_per_spike(rates, read_arrays(path)["eval_spikes_heldout"].astype(float)) > least


def test_held_out_neurons_of_the_zebrafish_recording(model):
    path = external("data/zebrafish/zf_20151104-f1_activity_matrix.csv")
    frames = np.loadtxt(path, delimiter=",").T
    training, test = np.split(frames, [len(frames) * 4 // 5])
    held_out = np.arange(0, frames.shape[1], 4)

    prediction = model.predict(
        test, model.fit(training), "--hold-out", ",".join(map(str, held_out))
    )
    error = mse(prediction["rate"][0][:, held_out], test[:, held_out])
    assert error < 0.62 * mse(training.mean(axis=0)[held_out], test[:, held_out])


def stored_arrays(path):
    """What NumPy, SciPy or h5py reads, with MATLAB's axes."""
    if path.suffix == ".npy":
        return {"": np.load(path)}
    if path.suffix == ".npz":
        return dict(np.load(path))
    if h5py.is_hdf5(path):
        return {
            name: array.T if path.suffix == ".mat" else array
            for name, array in read_arrays(path).items()
        }
    arrays = scipy.io.loadmat(path)
    if "dat" in arrays:
        return {"dat": np.stack([spikes.T for spikes in arrays["dat"]["spikes"][0]])}
    return {name: arrays[name] for name, _, kind in scipy.io.whosmat(path) if kind == "double"}


@pytest.mark.parametrize(
    "name",
    [
        "gpfa/sample_dat.mat",
        "mat73/T33_Fish15.mat",
        "maze/mc_maze_small_full.h5",
        "phy/templates.npy",
        "pm10/derived_DE_RB_2005.npz",
        "reach/derived_chewie.npz",
        "zebrafish/zf_20151104-f1.mat",
    ],
)
def test_arrays_are_read_as_python_reads_them(model, name):
    path = external(f"data/{name}")
    arrays = stored_arrays(path)
    assert arrays
    for selection, array in arrays.items():
        read = model.inspect(f"{path}:{selection}")
        np.testing.assert_array_equal(read.data.squeeze(), array.squeeze())


@pytest.mark.parametrize(
    ("command", "sizes"),
    [
        ("{}/gpfa/sample_dat.mat --bin-width 0.02", "56 trials of 53 channels and 20 bins"),
        ("{}/pm10/derived_DE_RB_2005.npz", "1 trial of 69 channels and 365 bins"),
        (
            "{0}/reach/derived_chewie.npz:counts "
            "--trial-length {0}/reach/derived_chewie.npz:trial_len",
            "159 trials of 174 channels",
        ),
        ("{}/zebrafish/zf_20151104-f1.mat --layout channel,time", "114 channels and 4245 bins"),
    ],
    ids=["gpfa", "pm10", "reach", "zebrafish"],
)
def test_one_command_fits(model, command, sizes):
    folder = external("data")
    fit = model.fit(*(word.format(folder) for word in command.split()), "--epochs", 1)
    assert sizes in fit.log
    assert np.isfinite(fit.summary["loss"])


def test_the_zebrafish_matrix_is_seen_to_have_channels_for_rows(model):
    remarks = model.inspect(external("data/zebrafish/zf_20151104-f1.mat")).remarks
    assert "cell_coordinates has 114 positions" in remarks
    assert "--layout channel,time" in remarks
