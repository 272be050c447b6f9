"""The folders of Kilosort and Phy."""

from pathlib import Path

import numpy as np
import pytest
from harness import Status, external
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.quick

RATE = 30000
SAMPLES = np.random.default_rng(0).integers(0, 5 * RATE, 400).astype(np.uint64)
TEMPLATES = np.arange(400, dtype=np.uint32) % 5
# A curator merged templates 1 and 3.
CLUSTERS = np.array([0, 12, 2, 12, 4], np.int32)[TEMPLATES]


def counts(samples, clusters, ids, samples_in_bin=RATE // 50):
    bins = (samples // samples_in_bin).astype(int)
    return np.array([np.bincount(bins[clusters == id], minlength=bins.max() + 1) for id in ids]).T


@pytest.fixture
def phy():
    (folder := Path("phy")).mkdir()
    np.save(folder / "spike_times.npy", SAMPLES[:, None])
    np.save(folder / "spike_clusters.npy", CLUSTERS)
    np.save(folder / "spike_templates.npy", TEMPLATES[:, None])
    (folder / "params.py").write_text(f"dat_path = 'a.dat'\nsample_rate = {RATE}.\n")
    return folder


def test_clusters_are_channels_and_templates_stand_in(model, phy):
    read = model.inspect(phy)
    assert_array_equal(read.data[0], counts(SAMPLES, CLUSTERS, [0, 2, 4, 12]))
    assert read.summary["channel_ids"] == ["0", "2", "4", "12"]
    (phy / "spike_clusters.npy").unlink()
    assert_array_equal(model.inspect(phy).data[0], counts(SAMPLES, TEMPLATES, range(5)))


@pytest.mark.parametrize("first", [0, 10**9 * RATE])
def test_a_spike_on_every_edge_is_one_in_each_bin(model, phy, first):
    np.save(phy / "spike_times.npy", first + 150 * np.arange(400))
    assert_array_equal(model.inspect(phy, "--bin-width", 0.005).data.sum(2), np.ones((1, 400)))


@pytest.mark.parametrize(
    "text",
    [
        b"\xef\xbb\xbfsample_rate=3e4\r\noffset = 0\r\n",
        b"sample_rate = 1\n# sample_rate = 2\nsample_rate = np.float64(30_000.0)  # Hz",
        b"open('ran', 'w')\nold_sample_rate = 5; sample_rate = 30000",
        "sample_rate = 30000\n".encode("utf-16"),
    ],
)
def test_params_are_read_as_text(model, phy, text):
    (phy / "params.py").write_bytes(text)
    assert_array_equal(model.inspect(phy).data[0], counts(SAMPLES, CLUSTERS, [0, 2, 4, 12]))
    assert not Path("ran").exists()


@pytest.mark.parametrize("text", [None, "", "sample_rate = 2 * 15000", "sample_rate = 0"])
def test_the_flag_gives_a_rate_that_params_do_not(model, phy, text):
    (phy / "params.py").unlink()
    if text is not None:
        (phy / "params.py").write_text(text)
    assert "--sample-rate" in model.refusal(Status.DATA, "inspect", phy)
    read = model.inspect(phy, "--sample-rate", 15000)
    assert_array_equal(read.data[0], counts(SAMPLES, CLUSTERS, [0, 2, 4, 12], 300))


def test_groups_choose_and_label_clusters(model, phy):
    (phy / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n0\tgood\n2\tmua\n4\tgood\n")
    (phy / "cluster_group.tsv").write_text("cluster_id\tgroup\r\n4\tnoise\r\n12\tgood\r\n")
    (phy / "cluster_info.tsv").write_text(
        "cluster_id\tgroup\tsh\n0\t\t1\n2\t\t2\n4\tgood\t1\n12\t\t3\n"
    )
    for name, ids in [
        ("", [0, 2, 12]),
        (":good", [0, 12]),
        (":mua,noise", [2, 4]),
        (":all", [0, 2, 4, 12]),
    ]:
        read = model.inspect(f"phy{name}")
        assert read.summary["channel_ids"] == list(map(str, ids))
        assert_array_equal(read.data[0], counts(SAMPLES, CLUSTERS, ids))
    read = model.inspect(phy, "--labels", phy)
    assert "(4) marked as noise; phy:all keeps them" in read.told
    assert read.summary["labels"] == 2
    assert model.inspect("phy:all", "--labels", "phy:sh").summary["labels"] == 3
    assert "phy:good" in model.refusal(Status.DATA, "inspect", "phy:god")


def test_positions_come_from_spikes_or_else_templates(model, phy):
    assert "no positions" in model.refusal(Status.DATA, "inspect", phy, "--positions", phy)
    templates = np.random.default_rng(1).uniform(-1, 1, (5, 10, 6)).astype(np.float32)
    templates[range(5), 4, [5, 0, 3, 1, 3]] = -9
    np.save(phy / "templates.npy", templates)
    np.save(phy / "channel_positions.npy", [[channel % 2, 20 * channel] for channel in range(6)])
    expected = [[1, 100], [1, 60], [1, 60], [0.5, 10]]
    assert_allclose(model.inspect(phy).arrays["positions"], expected)

    np.save(phy / "spike_positions.npy", places := np.random.default_rng(2).normal(size=(400, 2)))
    expected = [places[cluster == CLUSTERS].mean(0) for cluster in (0, 2, 4, 12)]
    assert_allclose(model.inspect(phy, "--positions", phy).arrays["positions"], expected)


@pytest.mark.parametrize(
    ("name", "array", "words"),
    [
        ("spike_clusters", CLUSTERS[1:], "has 400 spikes, but"),
        ("spike_clusters", CLUSTERS / 5, "not a cluster's number"),
        ("spike_times", SAMPLES / RATE, "--sample-rate 1"),
        ("spike_times", SAMPLES.reshape(200, 2), "one number for each spike"),
    ],
)
def test_arrays_that_are_not_phys_are_refused(model, phy, name, array, words):
    np.save(phy / f"{name}.npy", array)
    assert words in model.refusal(Status.DATA, "inspect", phy)


def test_a_real_folder(model):
    folder = external("data/phy")
    samples, clusters = (
        np.load(folder / f"spike_{name}.npy")[:, 0] for name in ("times", "clusters")
    )
    assert_array_equal(
        model.inspect(folder).data[0], counts(samples, clusters, np.unique(clusters), 500)
    )
