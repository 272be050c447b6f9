"""The Python package. test_manual.py installs it with pip."""

import gc
import os
import signal
import threading
import time
from pathlib import Path

import cassmc as package
import numpy as np
import pytest
import recordings
from harness import assert_same_arrays, read_arrays

pytestmark = pytest.mark.quick

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, cassmc, tmp_path):
    monkeypatch.setenv("CASSMC", str(cassmc.path))
    monkeypatch.setenv("CASSMC_CACHE", str(tmp_path / "a cache"))


@pytest.fixture
def wrapped(model):
    return package.Model(model.path)


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """The calls of a compiler that only makes an empty file."""
    (compiler := tmp_path / "bin/cassmc").parent.mkdir()
    compiler.write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/calls\n: >"$3"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CASSMC", str(compiler))
    return lambda: (tmp_path / "calls").read_text().splitlines()


def test_the_cache_goes_by_contents_flags_and_compiler(calls):
    (source := Path("model.toml")).write_text("actions.count = 3")
    first = package.compile(source).executable
    assert package.compile(text="actions.count = 3").executable == first
    assert len(calls()) == 1
    others = [package.compile(source, precision="f64"), package.compile(source, reduce=False)]
    os.utime("bin/cassmc", (0, 0))
    others.append(package.compile(source))
    source.write_text("actions.count = 4")
    others.append(package.compile(source))
    assert len({first, *(other.executable for other in others)}) == len(calls()) == 5
    assert "--precision=f64" in calls()[1]
    assert "--no-reduce" in calls()[2]


@pytest.mark.parametrize(
    ("decouple", "flags"), [(None, []), (True, ["--decouple"]), (False, ["--no-decouple"])]
)
def test_decoupling_is_left_to_the_compiler_unless_it_is_chosen(calls, decouple, flags):
    package.compile(text="", decouple=decouple)
    assert [word for word in calls()[0].split() if word.endswith("decouple")] == flags


def test_results_are_those_of_the_commands(model, wrapped, data):
    expected = model.fit(data, "--epochs", 3, "--bin-width", 0.02, "--seed", 4)
    fit = wrapped.fit(data, epochs=3, bin_width=0.02, seed=4, threads=None)
    assert fit.summary["loss"] == expected.summary["loss"] == pytest.approx(fit.loss(data))
    assert_same_arrays(fit.parameters, expected.parameters)
    assert_same_arrays(fit.history, expected.history)
    predicted = fit.predict(data, hold_out=[7, 0, 1, 2], forecast=2, split_variance=False)
    flags = ("--hold-out", "0:3,7", "--forecast", 2, "--no-split-variance")
    assert_same_arrays(predicted, model.predict(data, expected, *flags))
    assert predicted.upper is predicted["upper"]
    truth = recordings.signal()
    with pytest.warns(package.CassmcWarning, match="in-sample"):
        assert fit.evaluate(data, truth=truth) == model.evaluate(data, expected, "--truth", truth)
    conditions = np.arange(10) % 2
    folded = wrapped.crossvalidate(data, folds=2, conditions=conditions, hold_out=[1, 2])
    flags = ("--folds", 2, "--conditions", conditions, "--hold-out", "1:3")
    assert folded | {"seconds": 0} == model.crossvalidate(data, *flags) | {"seconds": 0}
    assert_same_arrays(fit.simulate(2, 5, seed=1), model.simulate(expected, 2, 5, "--seed", 1))


def test_ragged_masked_and_named_inputs_keep_their_meaning(wrapped, data):
    first = np.ma.masked_array(data[0], mask=data[0] > 1)
    read = wrapped.read([first, data[1, :20]])["data"]
    data[0][first.mask] = data[1, 20:] = np.nan
    np.testing.assert_array_equal(read, data[:2])
    assert wrapped.inspect([np.arange(5), np.arange(7)])["shape"] == [2, 7, 1]
    labels = np.array(["V1", "M1", "é"] * 4, dtype=object)
    np.save("-data.npy", data)
    assert wrapped.inspect("-data.npy", labels=labels)["labels"] == 3


def test_a_fit_lasts_as_long_as_its_object_unless_saved(wrapped, data):
    fit = wrapped.fit(data, epochs=1)
    temporary, parameters = fit.path, fit.parameters
    fit.save("kept.h5")
    assert_same_arrays(wrapped.fit(data, init=fit, epochs=0).parameters, parameters)
    del fit
    gc.collect()
    assert not temporary.parent.exists()
    assert_same_arrays(wrapped.load("kept.h5").parameters, parameters)


def test_each_failure_has_its_exception(wrapped, data, monkeypatch):
    with pytest.raises(package.ModelError, match=r'(?s)^model\.toml:1:\d+: .*"count"'):
        package.compile(text="actions.cuont = 3")
    with pytest.raises(package.ModelError, match="spikes"):
        package.compile("spiks")
    with pytest.raises(package.UsageError, match="--epochs"):
        wrapped.fit(data, epoch=3)
    with pytest.raises(package.UsageError, match="flatnonzero"):
        wrapped.fit(data, epochs=0).predict(data, hold_out=data[0, 0] > 0)
    with pytest.raises(package.DataError, match=r"^data\.npy.*infinite"):
        wrapped.fit(data * np.inf)
    with pytest.raises(package.DataError, match="time x channel"):
        wrapped.fit([data[0], data[1, :, :3]])
    with pytest.raises(package.DataError, match=r"absent\.h5"):
        wrapped.load("absent.h5")
    with pytest.raises(package.NumericalError):
        wrapped.fit(data, epochs=1).loss(data * 1e60)
    with pytest.raises(package.ResourceError, match="--device cpu"):
        wrapped.fit(data, device="cuda")
    monkeypatch.setenv("CASSMC", "absent")
    with pytest.raises(package.ResourceError, match="CASSMC"):
        package.compile("cassm")


def test_warnings_point_at_the_caller(wrapped, data, capsys):
    data[..., 2] = 0
    with pytest.warns(package.CassmcWarning, match="silent") as caught:
        wrapped.fit(data, epochs=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert capsys.readouterr() == ("", "")


def test_an_interrupted_fit_resumes(wrapped):
    data, output = recordings.traces(40, 300, 200), Path("fit.h5").resolve()

    def interrupt_once_saved():
        deadline = time.monotonic() + 60
        while not output.exists() and time.monotonic() < deadline:
            time.sleep(0.002)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt_once_saved, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        wrapped.fit(data, output, checkpoint_every=1)
    done = len(read_arrays(output, "history")["loss"]) - 1
    assert wrapped.fit(data, output, resume=True, epochs=done + 1).summary["resumed_from"] == done
