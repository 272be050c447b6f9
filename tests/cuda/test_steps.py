"""What a step asks of the driver, and that its results do not depend on the order of threads."""

import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from harness import Model, Status, assert_same_arrays
from recordings import counts
from standin import (
    COPY,
    DOWNLOAD,
    LAUNCH,
    PLAIN,
    PRODUCT,
    TOGETHER,
    UPLOAD,
    WAIT,
    StandIn,
    named,
    while_computing,
    with_a_gap,
)


@pytest.mark.parametrize(("prepare", "loop"), [(np.copy, "scan"), (with_a_gap, "together")])
def test_the_launches_of_a_gradient_do_not_depend_on_the_bins(gpu, data, fit, prepare, loop):
    def launches(recording):
        calls = while_computing(gpu.calls("loss", prepare(recording), "--fit", fit))
        return [call.get("kernel", call["call"]) for call in calls]

    few = launches(data[:, :2])
    assert any(kernel.startswith(loop) for kernel in few)
    assert launches(data) == few


def test_newton_steps_are_the_cpus_and_their_launches_do_not_depend_on_the_trials(
    cassmc, ptxas, gpu
):
    Path("counts.toml").write_text("""
        observations = { likelihood = "poisson", dispersion = "per-channel", mean = "trend" }
        component = [{ factors = 2, time.kernel = "matern12" }]
        training.optimizer = "newton"
    """)
    cassmc.run("counts.toml", "--target", "cuda", "--arch", "sm_80", "--save-temps", "-o", "model")
    cpu = Model(Path("model").resolve())
    gpu, data = StandIn(gpu.path, cpu.path), counts(trials=5, bins=3)
    data[0, 2:] = data[1, 1, 1] = np.nan
    fit = cpu.fit(data, "--epochs", 2, "--device", "cpu")
    assert_same_arrays(gpu.fit(data, "--epochs", 2).parameters, fit.parameters, 1e-3, 1e-4)

    def launches_of_an_iteration(recording):
        calls = gpu.calls("loss", recording, "--fit", fit)
        between_results = "".join(
            {LAUNCH: "l", DOWNLOAD: " "}.get(call["call"], "") for call in calls
        ).split()
        return max(map(len, between_results))

    assert launches_of_an_iteration(data[2:4]) == launches_of_an_iteration(data) > 0


def test_a_training_step_allocates_nothing_and_moves_only_scalars(gpu, data):
    def tally(epochs):
        calls = gpu.calls("fit", data, "-o", "fit.h5", "--epochs", epochs)
        return Counter((call["call"], call.get("bytes")) for call in calls)

    step = tally(2) - tally(1)
    assert {call for call, _ in step} == {LAUNCH, PRODUCT, COPY, UPLOAD, DOWNLOAD, WAIT}
    assert {size for call, size in step if call == DOWNLOAD} == {8}
    assert max(size for call, size in step if call == UPLOAD) <= 4 * 8
    assert step[WAIT, None] == step[DOWNLOAD, 8]


def test_a_resumed_fit_has_the_bytes_of_an_unbroken_one(gpu, data):
    for epochs in (1, 2):
        resumed = gpu.fit(data[:, :2], "--epochs", epochs, "--resume", output=Path("fit.h5"))
    assert resumed.summary["resumed_from"] == 1
    assert resumed.path.read_bytes() == gpu.fit(data[:, :2], "--epochs", 2).path.read_bytes()


def test_ranks_share_the_kernels(gpu, data, fit):
    shared = gpu.on_ranks(2).gradient(data, fit)
    assert_same_arrays(shared, gpu.gradient(data, fit), rtol=1e-5, atol=1e-6)


def test_the_lazy_smoother_makes_a_few_launches_for_each_bin_and_never_waits(gpu, data, fit):
    short, long = (
        gpu.calls("predict", with_a_gap(data[:, :bins]), "--fit", fit, "-o", "out.h5", PLAIN)
        for bins in (2, 3)
    )
    launches = (LAUNCH, TOGETHER, PRODUCT)
    assert len(named(long, *launches)) - len(named(short, *launches)) <= 7
    assert len(named(long, DOWNLOAD, WAIT)) == len(named(short, DOWNLOAD, WAIT))


@pytest.mark.parametrize("prepare", [np.copy, with_a_gap], ids=["closed subspace", "lazy"])
def test_the_same_bits_in_every_order_and_on_every_grid(gpu, data, fit, prepare):
    def results(order, multiprocessors):
        ordered, recording = (
            gpu.where(order=order, multiprocessors=multiprocessors),
            prepare(data[:, :2]),
        )
        return ordered.gradient(recording, fit) | ordered.predict(recording, fit, PLAIN)

    first = results("forward", 1)
    assert_same_arrays(results("reverse", 2), first)
    assert_same_arrays(results("shuffle:1", 5), first)


def test_barriers_removed_from_generated_kernels_are_caught(gpu, data, fit):
    ir = Path(f"{gpu.executable}.nvvm.ll").read_text()
    # The closed subspace loses a barrier of a block, and the lazy path those of the grid.
    ir = re.sub(
        r"(define [^\n]*@project_.*?) *call void @llvm\.nvvm\.barrier[^\n]*",
        r"\1",
        ir,
        flags=re.DOTALL,
    )
    ir = re.sub(r"= atomicrmw .*", "= add i32 0, 0", ir)
    ir = re.sub(r"= load atomic .*", "= add i32 0, -1", ir)
    Path("broken.nvvm.ll").write_text(ir)
    broken = replace(gpu, executable=Path(shutil.copy(gpu.executable, "broken")).resolve())

    for recording, race in [
        (data, r"kernel project_\d+, .* in a race with"),
        (with_a_gap(data), r"kernel together_\d+, .* in a race with another block"),
    ]:
        message = broken.refusal(Status.RESOURCE, "loss", recording, "--fit", fit)
        assert re.search(race, message), message
        assert "CUDA_ERROR_LAUNCH_FAILED" in message
