"""Writes objects of pandas, xarray, pynapple and Zarr as files that keep their labels.

None of those packages is imported unless the user's object or file is of it.
"""

import importlib
import os
from pathlib import Path
from types import ModuleType
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from cassmc.errors import DataError, ResourceError
from cassmc.hdf5 import open_hdf5

_OF_ROWS = {"positions": "channel", "labels": "channel", "conditions": "trial", "trials": "trial"}
_SIGNALS = {"data", "train", "truth", "psth", "behavior", "train_behavior", "input", "train_input"}
_ZARR_MARKS = (".zarray", ".zgroup", "zarr.json")


def require(package: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ResourceError(f"this needs {package}; run 'pip install {package}'") from error


def _package_of(value: Any) -> str:
    known = {"pandas", "xarray", "pynapple", "zarr"}
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((package for package in packages if package in known), "")


def is_labelled(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(_package_of(trial) == "pandas" for trial in value)
    return _package_of(value) != ""


def open_zarr(argument: str) -> Any:
    """The array or group that STORE or STORE:NAME is, and else None."""
    for store, name in ((argument, ""), argument.rpartition(":")[::2]):
        if store and any(os.path.exists(f"{store}/{mark}") for mark in _ZARR_MARKS):  # noqa: PTH110
            try:
                return _in_zarr(require("zarr").open(store, mode="r"), name, argument)
            except (OSError, ValueError) as error:
                raise DataError(f"cannot read the Zarr store {store}: {error}") from error
    return None


def _in_zarr(node: Any, name: str, label: str) -> Any:
    """With named axes, it is an xarray."""
    if hasattr(node, "shape"):
        return node
    arrays = {key: item for key, item in node.members(max_depth=None) if hasattr(item, "shape")}
    name = name.strip("/")
    if name not in arrays:
        tables = [key for key in arrays if arrays[key].ndim > 1] or list(arrays)
        if name or len(tables) != 1:
            raise DataError(f"name one array of {label}, as in STORE:NAME: {', '.join(arrays)}")
        name = tables[0]
    array = arrays[name]
    if not (array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", 0)):
        return array
    group, _, member = array.path.rpartition("/")
    options = {"group": group or None, "chunks": None, "consolidated": False}
    return require("xarray").open_zarr(array.store, **options)[member]


def write_labelled(name: str, value: Any, scratch: Path) -> str | None:
    """Gives the argument for the keyword `name`, or None if a plain array says as much."""
    stem, package = scratch / name, _package_of(value)
    if package == "zarr":
        value = _in_zarr(value, "", name)
        if _package_of(value) == "zarr":
            np.save(file := stem.with_suffix(".npy"), value[...])
            return str(file)
        package = "xarray"
    if package == "pynapple" and name in {*_SIGNALS, "trials"}:
        value.save(file := stem.with_suffix(".npz"))
        return str(file)
    if package == "xarray" and name in _SIGNALS:
        return _write_xarray(name, value, stem)
    if package == "xarray" and name in _OF_ROWS:
        value, package = value.to_pandas(), "pandas"
    if package == "pandas" and name in _OF_ROWS and hasattr(value, "index"):
        return _write_rows(name, value, stem)
    if package in ("pandas", "") and name in _SIGNALS:
        return _write_frame(name, value, stem)
    return None


def _is_numbered(index: Any) -> bool:
    return bool(index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))))


def _write_rows(name: str, table: Any, stem: Path) -> str | None:
    noun, file = _OF_ROWS[name], stem.with_suffix(".csv")
    if name == "trials":
        table.to_csv(file, index=noun not in table.columns, index_label=noun)
        return str(file)
    if _is_numbered(table.index):
        return None
    table = table.to_frame() if table.ndim == 1 else table
    columns = [f"value{at}" for at in range(table.shape[1])]
    table.set_axis(columns, axis=1).to_csv(file, index_label=noun)
    return f"{file}:{'+'.join(columns)}"


def _as_seconds(times: NDArray[Any]) -> NDArray[Any]:
    since = times - times[0] if times.dtype.kind == "M" else times
    return np.asarray(since / np.timedelta64(1, "s")) if since.dtype.kind == "m" else times


def _write_frame(name: str, frame: Any, stem: Path) -> str:
    pandas = require("pandas")
    if isinstance(frame, list | tuple):
        if any(set(_table(trial).columns) != set(_table(frame[0]).columns) for trial in frame):
            raise DataError(f"the trials of {name} have different columns; give each the same")
        frame = pandas.concat(map(_table, frame), keys=range(len(frame)))
    frame = _table(frame)
    clock = frame.index.get_level_values(-1)
    is_timed = clock.dtype.kind in "fmM" or clock.name == "time"
    if isinstance(clock, pandas.DatetimeIndex):
        clock = clock.tz_localize(None) if clock.tz is None else clock.tz_convert(None)
    times = _as_seconds(clock.to_numpy()) if is_timed else None

    says_more = {str(column).lower() for column in frame.columns} & {"time", "trial", "unit"}
    if (
        says_more
        or any(kind.kind not in "biuf" for kind in frame.dtypes)
        or frame.index.nlevels > 1
    ):
        # The reader of tables knows lists of spikes, and columns of trials and times.
        frame = frame.copy()
        if times is not None and "time" not in says_more:
            frame.insert(0, "time", times)
        if frame.index.nlevels > 1 and "trial" not in says_more:
            frame.insert(0, "trial", frame.index.get_level_values(0))
        frame.to_csv(file := stem.with_suffix(".csv"), index=False, na_rep="NaN")
        return str(file)

    lists = {} if times is None else {"time": times}
    if not _is_numbered(frame.columns):
        lists["channel"] = np.array([str(column) for column in frame.columns])
    return _write_axes(stem, frame.to_numpy(float, na_value=np.nan), ("time", "channel"), lists, {})


def _table(frame: Any) -> Any:
    return frame.to_frame() if frame.ndim == 1 else frame


def _write_xarray(name: str, array: Any, stem: Path) -> str:
    if hasattr(array, "data_vars"):
        if len(array.data_vars) != 1:
            raise DataError(f"{name} has the variables {list(array.data_vars)}; give one of them")
        (array,) = array.data_vars.values()
    coordinates = {str(key): item for key, item in array.coords.items() if item.ndim == 1}
    lists = {key: _as_seconds(item.values) for key, item in coordinates.items()}
    units = {
        key: "s" if item.dtype.kind in "mM" else str(item.attrs.get("units", ""))
        for key, item in coordinates.items()
    }
    return _write_axes(stem, array.values, tuple(map(str, array.dims)), lists, units)


def _write_axes(
    stem: Path,
    values: NDArray[Any],
    axes: tuple[str, ...],
    lists: dict[str, NDArray[Any]],
    units: dict[str, str],
) -> str:
    if values.dtype.kind not in "biuf":
        raise DataError(f"{stem.name} holds {values.dtype}; give numbers")
    with open_hdf5(path := stem.with_suffix(".h5"), "w") as file:
        dataset = file.create_dataset("_values", data=values)
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.label = axis
        for key, items in lists.items():
            is_text = items.dtype.kind not in "biuf"
            file[key] = np.array(list(map(str, items)), h5py.string_dtype()) if is_text else items
            file[key].attrs["units"] = units.get(key, "")
    return f"{path}:_values"
