"""Checkpoints: a fit that is stopped in any way goes on to the bytes of an unbroken one."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import recordings
from fitting import HUGE_LEARNING_RATE, MINIBATCHES, OUTPUT, STOP_SIGNALS, running, saved_epochs
from harness import REPOSITORY, Status, as_argument, assert_finite, assert_same_arrays
from recordings import LABELS, counts

KILLED_RUNS = int(os.environ.get("CASSMC_KILLED_RUNS", "4"))


@pytest.fixture
def minibatches(compile_model):
    return compile_model(MINIBATCHES)


@pytest.fixture
def backing_off(compile_model):
    return compile_model(HUGE_LEARNING_RATE)


@pytest.fixture
def counts_by_lbfgs(compile_model):
    return compile_model((REPOSITORY / "tests/promises/format-1/models/spikes.toml").read_text())


@pytest.fixture
def patient_newton(compile_model):
    """It does not converge early, so it drops factors and narrows its sums between the stages."""
    text = (REPOSITORY / "models/spikes.toml").read_text()
    return compile_model(text.replace("patience = 1", "patience = 20"))


def resume(model, data, *flags):
    return model.fit(data, "--resume", *flags, output=OUTPUT)


def assert_same_fit(resumed, unbroken):
    assert_same_arrays(resumed.parameters | resumed.history, unbroken.parameters | unbroken.history)
    assert resumed.path.read_bytes() == unbroken.path.read_bytes()
    for key in unbroken.summary.keys() - {"seconds", "peak_bytes", "resumed_from"}:
        assert resumed.summary[key] == unbroken.summary[key]


def temporary_files():
    return list(Path().glob(".*"))


def ragged(data):
    data[0, 9:] = data[1, 3] = data[2, 5, 1] = np.nan
    return data


# The fixture of a model, its data and its flags.
FITS = {
    "Adam with validation": ("model", recordings.traces()),
    "ragged trials and gaps": ("precise_model", ragged(recordings.traces(5, 12))),
    "minibatches": ("minibatches", recordings.traces(), "--seed", 3),
    "L-BFGS": ("lbfgs", recordings.traces()),
    "back-offs": ("backing_off", recordings.traces()),
    "a trend": ("rhythmic", recordings.traces(25, 10, 4)),
    "a rescaled process noise": ("local_trend", 1e3 * recordings.traces(1, 60, 1).cumsum(1)),
    "learned smoothing": ("labelled", recordings.traces(channels=6), "--labels", LABELS),
    "Poisson with L-BFGS": ("counts_by_lbfgs", ragged(counts(trials=4, bins=12))),
    "Newton steps": ("patient_newton", ragged(counts((1.0,) * 40, trials=20, bins=64))),
    "Poisson with minibatches": ("field_model", counts(bins=12)),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_in_stages_equals_an_unbroken_one(request, kind):
    fixture, data, *flags = FITS[kind]
    model = request.getfixturevalue(fixture)
    stages = [resume(model, data, "--epochs", epochs, *flags) for epochs in (0, 1, 4, 14)]
    assert [stage.summary["resumed_from"] for stage in stages] == [0, 0, 1, 4]
    assert_same_fit(stages[-1], model.fit(data, "--epochs", 14, *flags))
    assert kind != "back-offs" or "going back" in stages[1].log


def test_threads_may_change_between_the_stages(model):
    data = recordings.traces(20, 20, 600)
    resume(model, data, "--epochs", 2, "--threads", 3)
    resumed = resume(model, data, "--epochs", 4, "--threads", 1)
    assert_same_fit(resumed, model.fit(data, "--epochs", 4, "--threads", 2))


def test_patience_runs_on_through_a_break(model, data):
    unbroken = model.fit(data, "--epochs", 5000)
    assert unbroken.summary["converged"]
    resume(model, data, "--epochs", unbroken.summary["epochs"] - 3)
    assert_same_fit(resume(model, data, "--epochs", 5000), unbroken)


@pytest.mark.parametrize(("first", "again"), [(5, 5), (5, 3), (0, 0), (5000, 9000)])
def test_a_finished_fit_is_left_alone(model, data, first, again):
    finished, written = resume(model, data, "--epochs", first).summary, OUTPUT.stat()
    summary = resume(model, data, "--epochs", again).summary
    assert summary["resumed_from"] == summary["epochs"] == finished["epochs"]
    assert (summary["loss"], summary["converged"]) == (finished["loss"], finished["converged"])
    assert (OUTPUT.stat().st_ino, OUTPUT.stat().st_mtime_ns) == (
        written.st_ino,
        written.st_mtime_ns,
    )


@pytest.mark.parametrize("there", ["nothing", "an empty file", "parameters alone"])
def test_without_a_checkpoint_it_starts_afresh_and_says_so(model, data, fit, there):
    if there == "an empty file":
        OUTPUT.touch()
    elif there == "parameters alone":
        shutil.copy(as_argument(fit.parameters), OUTPUT)
    resumed = resume(model, data, "--epochs", 5, "--quiet")
    assert "starts afresh" in resumed.log
    assert resumed.summary["resumed_from"] == 0
    assert_same_fit(resumed, fit)


def assert_refused(model, data, flags, hint):
    before = OUTPUT.read_bytes()
    assert hint in model.refusal(Status.DATA, "fit", data, "-o", OUTPUT, "--resume", *flags)
    assert OUTPUT.read_bytes() == before


def test_other_data_or_flags_are_refused_by_name(model, data):
    resume(model, data, "--epochs", 2)
    nudged = data.copy()
    nudged[7, 3, 5] = np.nextafter(nudged[7, 3, 5], 9)
    for other, flags, hint in [
        (nudged, [], "the data's values"),
        (data[::-1], [], "the data's values"),
        (data[:8], [], "[10, 30, 12] in the fit and [8, 30, 12] here"),
        (data, ["--seed", 4], "--seed is 0 in the fit and 4 here"),
        (data, ["--bin-width", 0.5], "the bin width is 1 in the fit and 0.5 here"),
        (data, ["--times", np.r_[:29, 40]], "the times"),
        (data, ["--init", {"field/time/lengthscale": 3.5}], "--init"),
        (data, ["--positions", recordings.ring()], "--positions"),
    ]:
        assert_refused(model, other, flags, hint)


def test_another_model_or_other_training_is_refused_by_name(model, precise_model, lbfgs, data):
    resume(precise_model, data, "--epochs", 2)
    assert_refused(model, data, [], "actions.count is 4 in the fit and 20 here")
    assert_refused(lbfgs, data, [], "actions.kind")
    with h5py.File(OUTPUT, "r+") as file:
        settings = file["model/settings"].asstr()[()]
        file["model/settings"][()] = settings.replace('"adam"', '"lbfgs"').replace("f64", "mixed")
    assert_refused(precise_model, data, [], 'training.optimizer is "lbfgs" in the fit')
    assert_refused(precise_model, data, [], 'precision is "mixed" in the fit')


def test_a_damaged_checkpoint_is_refused_with_a_way_out(model, data):
    resume(model, data, "--epochs", 2)
    with h5py.File(OUTPUT, "r+") as file:
        file["checkpoint/state/adam/second"][3] *= 2
    assert_refused(model, data, [], f"--init {OUTPUT}")
    model.fit(data, "--epochs", 1, "--init", OUTPUT)

    OUTPUT.write_bytes(OUTPUT.read_bytes()[:5000])
    assert_refused(model, data, [], "cut off")


def test_a_time_limit_stops_with_a_whole_fit_and_always_gains_an_epoch(model, data, fit):
    for epoch in (1, 2):
        stopped = resume(model, data, "--time-limit", 1e-6)
        assert (stopped.summary["epochs"], stopped.summary["converged"]) == (epoch, False)
        assert "--resume" in stopped.log
    assert_same_fit(stopped, model.fit(data, "--epochs", 2))
    assert_same_fit(resume(model, data, "--epochs", 5, "--time-limit", 1000), fit)


@pytest.mark.parametrize("stop", STOP_SIGNALS, ids=lambda stop: stop.name)
def test_a_signal_saves_a_fit_that_predicts_and_resumes(minibatches, stop):
    data = recordings.traces(300, 30, 40)
    with running(minibatches, data, until="epoch") as process:
        process.send_signal(stop)
        assert process.wait() == Status.INTERRUPTED
        assert "--resume" in process.stderr.read()
    assert_finite(minibatches.predict(data[:1], OUTPUT))
    done = saved_epochs()
    resumed = resume(minibatches, data, "--epochs", done + 2)
    assert resumed.summary["resumed_from"] == done > 0
    assert_same_fit(resumed, minibatches.fit(data, "--epochs", done + 2))


@pytest.mark.parametrize("kind", ["Adam with validation", "L-BFGS", "Newton steps"])
def test_a_scheduler_warns_each_optimiser_in_the_middle_of_a_save(request, with_faults, kind):
    fixture, data = FITS[kind]
    model = request.getfixturevalue(fixture)
    warned = with_faults(signal_on_sync=signal.SIGUSR1)
    command = ("fit", data, "-o", OUTPUT, "--checkpoint-every", 1, "--epochs", 6)
    assert "--resume" in model.refusal(Status.INTERRUPTED, *command, environment=warned)
    assert temporary_files() == []
    resumed = resume(model, data, "--epochs", 6)
    assert resumed.summary["resumed_from"] in (1, 2)
    assert_same_fit(resumed, model.fit(data, "--epochs", 6))


@pytest.mark.parametrize("name", ["HUP", "USR1", "USR2", "XCPU"])
def test_a_signal_that_the_script_ignores_does_not_stop_a_fit(model, data, fit, with_faults, name):
    ignoring = replace(model, launcher=("sh", "-c", f'trap "" {name}; exec "$@"', "sh"))
    command = ("fit", data, "-o", OUTPUT, "--checkpoint-every", 1, "--epochs", 5)
    ignoring.run(*command, environment=with_faults(signal_on_sync=signal.Signals[f"SIG{name}"]))
    assert OUTPUT.read_bytes() == fit.path.read_bytes()


def test_a_signal_during_start_up_does_not_wait_for_a_long_epoch(lazy_model):
    # Each trial has a gap of its own, and takes the lazy path alone. An epoch would take minutes.
    data = recordings.traces(300, 40, 300)
    data[np.arange(300), 5, np.arange(300)] = np.nan
    with running(lazy_model, data, until="Using") as process:
        process.terminate()
        assert process.wait(timeout=20) == Status.INTERRUPTED
        assert ("holds the fit after 0 epochs" in process.stderr.read()) == OUTPUT.exists()
    if OUTPUT.exists():  # A busy machine may not have had the starting values in time.
        assert_finite(lazy_model.predict(data[:1, :5], OUTPUT))
    assert temporary_files() == []


@pytest.mark.parametrize("kind", ["minibatches", "Poisson with L-BFGS", "Newton steps"])
def test_runs_killed_at_random_moments_resume_to_the_same_bytes(request, kind):
    fixture, data, *flags = FITS[kind]
    model = request.getfixturevalue(fixture)
    flags += ["--epochs", 12, "--checkpoint-every", 1]
    unbroken = model.fit(data, *flags)
    moments = random.Random(0)
    for _ in range(KILLED_RUNS):
        with running(model, data, *flags, until="Using"):
            time.sleep(moments.uniform(0, unbroken.summary["seconds"]))
        assert_same_fit(resume(model, data, *flags), unbroken)
        assert temporary_files() == []
        OUTPUT.unlink()


def test_checkpoints_come_every_so_many_epochs(minibatches):
    data = recordings.traces(300, 30, 40)
    with running(minibatches, data, "--checkpoint-every", 3) as process:
        while not OUTPUT.exists():
            assert process.poll() is None
            time.sleep(0.01)
    assert saved_epochs() in range(3, 100, 3)


def test_a_full_disk_leaves_the_last_checkpoint_whole(lbfgs, data):
    resume(lbfgs, data, "--epochs", 1)
    before = OUTPUT.read_bytes()
    unbroken = lbfgs.fit(data, "--epochs", 9)
    outcomes = set()
    for room in np.linspace(0, unbroken.path.stat().st_size - 1, 12, dtype=int):
        result = subprocess.run(
            [lbfgs.path, "fit", as_argument(data), "-o", OUTPUT, "--resume", "--epochs", "9"],
            preexec_fn=lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
            capture_output=True,
            text=True,
            check=False,
        )
        assert result.returncode == Status.RESOURCE, result.stderr
        assert "free some space" in result.stderr.splitlines()[-1]
        assert temporary_files() == []
        outcomes.add(("epoch 2/9" in result.stderr, saved_epochs()))
        if saved_epochs() == 1:
            assert OUTPUT.read_bytes() == before
        else:
            assert_same_fit(resume(lbfgs, data, "--epochs", 9), unbroken)
            OUTPUT.write_bytes(before)
    # Room ran out before training, at the last checkpoint, and when /evidence was added to it.
    assert outcomes == {(False, 1), (True, 1), (True, 9)}
