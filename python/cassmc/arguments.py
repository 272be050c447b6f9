"""From Python values to a command's flags. Arrays are passed as temporary NPY files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cassmc.errors import DataError, UsageError
from cassmc.labelled import is_labelled, open_zarr, write_labelled

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = PathLike | ArrayLike | Sequence[ArrayLike]
"""A file as the commands name it, an array, an object of pandas, xarray, pynapple or Zarr, or a
list of trials that may differ in length."""
Numbers: TypeAlias = str | Iterable[int]
"""Channels or trials: `range(107, 142)`, `[3, 17]`, or text as the flag takes it."""


class CommonOptions(TypedDict, total=False):
    bin_width: float | None
    times: Data | None
    positions: Data | None
    labels: Data | None
    input: Mapping[str, Data] | None
    conditions: Data | None
    session: int | None
    threads: int | None
    device: Literal["auto", "cpu", "cuda"]


class DataOptions(CommonOptions, total=False):
    layout: str | None
    rebin: int | None
    trial_length: int | Data | None
    trials: Data | None
    align: str | None
    window: tuple[float, float] | None
    sample_rate: float | None
    keep: str | Sequence[str] | None
    keep_trials: str | Sequence[str] | None
    min_rate: float | None
    as_fitted: bool
    by_id: bool


class FitOptions(DataOptions, total=False):
    hold_out: Numbers | None
    epochs: int | None
    seed: int
    init: PathLike | None
    resume: bool
    time_limit: float | None
    checkpoint_every: int | None
    errors: bool
    enough_factors: bool
    add_to: PathLike | None


class CrossValidateOptions(DataOptions, total=False):
    folds: int | None
    hold_out: Numbers | None
    epochs: int | None
    seed: int
    no_baselines: bool
    blocks: bool
    output: PathLike | None


class PredictOptions(DataOptions, total=False):
    filter: bool
    hold_out: Numbers | None
    forecast: int | None
    samples: int | None
    parameter_error: bool
    seed: int
    split_variance: bool | None
    bound_variance: bool
    at_positions: Data | None
    at_times: Data | None
    arrays: str | Sequence[str] | None
    float32: bool


class EvaluateOptions(DataOptions, total=False):
    hold_out: Numbers | None
    folds: int | None
    validation: bool
    truth: Data | None
    psth: Data | None
    behavior: Data | None
    train: Data | None
    train_behavior: Data | None
    train_input: Mapping[str, Data] | None
    samples: int | None
    seed: int


class ReportOptions(DataOptions, total=False):
    hold_out: Numbers | None
    folds: int | None
    show_channels: Numbers | None
    show_trials: Numbers | None
    no_refit: bool
    seed: int


class SimulateOptions(CommonOptions, total=False):
    seed: int


_TABLES = {"times", "at_times"}
_RULES = {"keep", "keep_trials"}
_LISTS = {"hold_out", "show_channels", "show_trials"}
_NAMED = {"input", "train_input"}
_OF_A_SESSION = {"conditions", "labels", "positions", "times", "trials", "trial_length", "hold_out"}


def data_argument(name: str, data: Any, scratch: Path) -> str:
    if isinstance(data, str | os.PathLike):
        path = os.fsdecode(data)
        if (data := open_zarr(path)) is None:
            return f"./{path}" if path.startswith("-") else path
    if is_labelled(data) and (argument := write_labelled(name, data, scratch)):
        return argument
    np.save(file := scratch / f"{name}.npy", _as_array(name, data), allow_pickle=False)
    return str(file)


def flags_of(options: Mapping[str, Any], scratch: Path) -> list[str]:
    """An option that no command has becomes a flag too, so that the command refuses it."""
    flags = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool | np.bool_):
            if value:
                flags.append(flag)
            elif name == "split_variance":
                flags.append("--no-split-variance")
        elif name in _RULES and value is not None:
            flags += [f"{flag}={rule}" for rule in ([value] if isinstance(value, str) else value)]
        elif name in _NAMED and value is not None:
            for at, (key, data) in enumerate(_named(name, value).items()):
                (folder := scratch / f"{name}{at}").mkdir()
                flags.append(f"{flag}={key}={data_argument(name, data, folder)}")
        elif value is not None:
            flags.append(f"{flag}={_spelled(name, value, scratch)}")
    return flags


def session_arguments(sessions: Any, options: Mapping[str, Any], scratch: Path) -> list[str]:
    """An option that is a list with an item for each session is dealt out; any other is shared."""
    if not isinstance(sessions, list | tuple) or not sessions:
        raise UsageError("with sessions=True, give a list of recordings")

    def is_dealt(value: Any) -> bool:
        return isinstance(value, list | tuple) and len(value) == len(sessions)

    dealt = {name: options[name] for name in _OF_A_SESSION if is_dealt(options.get(name))}
    inputs = _named("input", options.get("input") or {})
    shared = {name: value for name, value in options.items() if name not in dealt}
    shared["input"] = {key: data for key, data in inputs.items() if not is_dealt(data)}
    recordings, flags = [], flags_of(shared, scratch)
    for at, session in enumerate(sessions):
        own = {name: values[at] for name, values in dealt.items()}
        if lacking := [name for name, value in own.items() if value is None]:
            raise UsageError(f"{lacking[0]} is None for session {at}; give it for all or for none")
        own["input"] = {key: data[at] for key, data in inputs.items() if is_dealt(data)}
        (folder := scratch / f"session{at}").mkdir()
        recordings.append(data_argument("data", session, folder))
        flags += flags_of(own, folder)
    return recordings + flags


def _named(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise UsageError(f'{name} takes names and their data, as in {name}={{"stimulus": array}}')
    return value


def _spelled(name: str, value: Any, scratch: Path) -> str:
    if isinstance(value, str | int | float | np.number) and open_zarr(str(value)) is None:
        return str(value)
    if name == "arrays":
        return ",".join(value)
    if name == "window":
        return ":".join(map(str, value))
    if name in _LISTS:
        return _as_ranges(name, np.array(list(value)))
    return data_argument(name, value, scratch)


def _as_ranges(name: str, numbers: NDArray[Any]) -> str:
    if numbers.ndim != 1 or numbers.dtype.kind not in "iu":
        raise UsageError(f"{name} takes some whole numbers; for a mask, give np.flatnonzero(mask)")
    numbers = np.unique(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(f"{run[0]}:{int(run[-1]) + 1}" if len(run) > 1 else str(run[0]) for run in runs)


def _as_array(name: str, data: Any) -> NDArray[Any]:
    try:
        is_list = isinstance(data, list | tuple)
        if is_list and any(np.ndim(trial) > 0 for trial in data):
            return _padded(name, [_as_array(name, trial) for trial in data])
        if np.ma.is_masked(data):
            return np.asarray(np.ma.filled(data.astype(float), np.nan))
        array = np.asarray(data.toarray() if hasattr(data, "toarray") else data)
    except ValueError as error:
        raise DataError(f"{name} is no array: {error}") from error
    if array.dtype == object and all(isinstance(item, str) for item in array.flat):
        return array.astype(str)
    if array.dtype == object:
        raise DataError(f"{name} holds Python objects; give numbers, or a list of trials' arrays")
    return array


def _padded(name: str, trials: list[NDArray[Any]]) -> NDArray[Any]:
    if len({trial.shape for trial in trials}) == 1:
        return np.stack(trials)
    if len({(trial.ndim, trial.shape[1:]) for trial in trials}) > 1:
        shapes = ", ".join(str(trial.shape) for trial in trials[:5])
        raise DataError(
            f"the trials of {name} have the shapes {shapes}; each must be time x channel"
        )
    padded = np.full((len(trials), max(map(len, trials)), *trials[0].shape[1:]), np.nan)
    for row, trial in zip(padded, trials, strict=True):
        row[: len(trial)] = trial
    # Trials of one channel would otherwise be read as time x channel.
    return padded[..., None] if padded.ndim == 2 and name not in _TABLES else padded
