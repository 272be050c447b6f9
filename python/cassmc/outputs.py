"""Reads the files that the commands write."""

from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from cassmc.errors import DataError

Arrays: TypeAlias = dict[str, NDArray[Any]]
Floats: TypeAlias = NDArray[np.float64]


def read_arrays(path: Path, group: str = "/") -> Arrays:
    """Every array under a group, by names such as "forecast/rate"."""
    arrays: Arrays = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            is_text = h5py.check_string_dtype(item.dtype)
            arrays[name] = np.asarray((item.asstr(errors="replace") if is_text else item)[()])

    try:
        with h5py.File(path) as file:
            if group in file:
                file[group].visititems(collect)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error}") from error
    return arrays


class Prediction(Arrays):
    """The arrays of `predict` by name. Those below are trial x time x channel."""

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

    def __repr__(self) -> str:
        return f"Prediction({', '.join(f'{name}{array.shape}' for name, array in self.items())})"
