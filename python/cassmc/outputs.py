"""Reads the files that the commands write."""

import itertools
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from cassmc.errors import DataError
from cassmc.hdf5 import open_hdf5
from cassmc.labelled import require

Arrays: TypeAlias = dict[str, NDArray[Any]]
Floats: TypeAlias = NDArray[np.float64]

_OF_TRIALS = {"condition_probability": ("trial", "condition"), "novelty": ("trial",)}


def read_arrays(path: Path, group: str = "/") -> Arrays:
    """Every array under a group, by names such as "forecast/rate"."""
    arrays: Arrays = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            is_text = h5py.check_string_dtype(item.dtype)
            arrays[name] = np.asarray((item.asstr(errors="replace") if is_text else item)[()])

    try:
        with open_hdf5(path) as file:
            if group in file:
                file[group].visititems(collect)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror or error}") from error
    return arrays


def is_own_output(path: Path) -> bool:
    try:
        with open_hdf5(path) as file:
            return "cassmc_version" in file.attrs
    except OSError:
        return False


class Prediction(Arrays):
    """The arrays of `predict` by name. Those below are trial x time x channel."""

    bin_width = 1.0

    @classmethod
    def read(cls, path: Path) -> "Prediction":
        """An NWB file has the bins of all trials one after another, and so has this."""
        with open_hdf5(path) as file:
            is_nwb, width = "nwb_version" in file.attrs, file.attrs.get("bin_width", 1.0)
        arrays = read_arrays(path, "processing/cassmc" if is_nwb else "/")
        if is_nwb:
            stored, arrays = arrays, {"channel_ids": arrays["channels/source_id"]}
            for name, array in stored.items():
                series, _, part = name.partition("/")
                if part in ("data", "timestamps"):
                    arrays[series if part == "data" else "times"] = array[None]
                elif series == "trials" and part in _OF_TRIALS:
                    arrays[part] = array
        prediction = cls(arrays)
        prediction.bin_width = float(width)
        return prediction

    def _axes_of(self, name: str) -> tuple[str, ...]:
        if name in _OF_TRIALS:
            return _OF_TRIALS[name]
        if name in ("latent_axes", "positions"):
            return ("channel", "latent" if name == "latent_axes" else "coordinate")
        *groups, last = name.split("/")
        time = "forecast_time" if groups[:1] == ["forecast"] else "time"
        width = "latent" if last == "latents" else "channel"
        if {"factors", "states"} & set(groups):
            width = f"{groups[-1]}_{groups[-2][:-1]}"
        elif name.startswith(("factors_", "states_")):
            width = name.rpartition("_")[0]
        axes = ("trial", time) if last == "times" else ("trial", time, width)
        return ("sample", *axes) if last == "samples" else axes

    def _times(self) -> Floats:
        """Trial x time."""
        if "times" in self:
            return self["times"]
        shape = next(
            self[name].shape
            for name in self
            if self._axes_of(name)[:2] == ("trial", "time") and self[name].ndim == 3
        )
        return np.tile(self.bin_width * np.arange(shape[1]), (shape[0], 1))

    def to_xarray(self) -> Any:
        """A Dataset with the axes trial, time and channel. A name's "/" becomes "_".

        If the trials' clocks differ, `time` counts from each one's start, and `times` has them.
        """
        times = self._times()
        longest = times[np.isfinite(times).sum(axis=1).argmax()]
        is_shared = bool((np.isclose(times, longest, rtol=0, atol=1e-9) | np.isnan(times)).all())
        coordinates: dict[str, Any] = {
            "time": longest if is_shared else longest - longest[0],
            "times": (("trial", "time"), times),
        }
        ids = {f"{axis}_ids": axis for axis in ("trial", "channel")} | {"conditions": "condition"}
        coordinates |= {axis: self[name] for name, axis in ids.items() if name in self}
        if "positions" in self:
            coordinates.pop("channel", None)
        variables = {
            name.replace("/", "_"): (self._axes_of(name), array)
            for name, array in self.items()
            if name not in {"times", *ids}
        }
        return require("xarray").Dataset(variables, coordinates)

    def to_pynapple(self, name: str = "rate") -> Any:
        """One array as a TsdFrame, whose time support is the trials.

        Trials that do not follow each other on one clock are put end to end.
        """
        if name not in self or self[name].ndim != 3 or name.startswith("forecast"):
            raise DataError(f"{name!r} is no array of trial x time x column here; it has {self}")
        array, pynapple = self[name], require("pynapple")
        trials = [
            (own[rows], values[rows])
            for own, values in zip(self._times(), array, strict=True)
            if (rows := np.isfinite(values).any(axis=1)).any()
        ]
        steps = np.concatenate([np.diff(own) for own, _ in trials])
        step = float(np.median(steps)) if len(steps) else self.bin_width
        by_time = sorted(trials, key=lambda trial: trial[0][0])
        if all(one[0][-1] < other[0][0] for one, other in itertools.pairwise(by_time)):
            trials = by_time
        else:
            starts = np.cumsum([0, *(np.ptp(own) + step for own, _ in trials)])
            trials = [
                (own - own[0] + start, values)
                for (own, values), start in zip(trials, starts, strict=False)
            ]
        # pynapple would merge or trim intervals that touch.
        support = pynapple.IntervalSet(
            [own[0] for own, _ in trials], [own[-1] + step / 2 for own, _ in trials]
        )
        has_ids = self._axes_of(name)[-1] == "channel" and "positions" not in self
        times, values = map(np.concatenate, zip(*trials, strict=True))
        return pynapple.TsdFrame(
            times,
            values,
            time_support=support,
            columns=self.get("channel_ids") if has_ids else None,
        )

    @property
    def rate(self) -> Floats:
        """The estimate on the data's scale."""
        return self["rate"]

    @property
    def lower(self) -> Floats:
        """With `upper`, the 95% interval of the noise-free signal on the data's scale."""
        return self["lower"]

    @property
    def upper(self) -> Floats:
        return self["upper"]

    @property
    def mean(self) -> Floats:
        """With `variance`, the posterior of the signal on the model's scale."""
        return self["mean"]

    @property
    def variance(self) -> Floats:
        return self["variance"]

    @property
    def latents(self) -> Floats:
        """Trial x time x latent, in falling order of variance."""
        return self["latents"]

    @property
    def condition_probability(self) -> Floats:
        """Trial x condition, for a model with conditions. "conditions" has their labels."""
        return self["condition_probability"]

    def __repr__(self) -> str:
        return f"Prediction({', '.join(f'{name}{array.shape}' for name, array in self.items())})"
