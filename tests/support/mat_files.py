"""Writes MAT files: version 5 through SciPy, and 7.3 in the layout that MATLAB gives HDF5.

A dictionary is a struct, a list a cell array, and `Structs` a struct array.
"""

import itertools
from pathlib import Path

import h5py
import numpy as np
import scipy.io
import scipy.sparse

CLASSES = {"float64": "double", "float32": "single", "bool": "logical"}


class Structs(list):
    """Dictionaries with the same keys."""


def for_scipy(value):
    if isinstance(value, Structs):
        records = np.empty((1, len(value)), dtype=[(name, object) for name in value[0]])
        for index, fields in enumerate(value):
            records[0, index] = tuple(map(for_scipy, fields.values()))
        return records
    if isinstance(value, list):
        cells = np.empty((1, len(value)), dtype=object)
        for index, cell in enumerate(value):
            cells[0, index] = for_scipy(cell)
        return cells
    if isinstance(value, dict):
        return {name: for_scipy(field) for name, field in value.items()}
    return value


def write_v5(path, variables, compress=True):
    scipy.io.savemat(path, for_scipy(variables), appendmat=False, do_compression=compress)
    return path


class Writer73:
    def __init__(self, file, **storage):
        self.file = file
        self.storage = storage
        self.numbers = itertools.count()

    def references(self, parent, name, values):
        store = self.file.require_group("#refs#")
        made = [[self.add(store, str(next(self.numbers)), value).ref] for value in values]
        return parent.create_dataset(name, data=np.array(made, dtype=h5py.ref_dtype))

    def struct(self, parent, name, value):
        group = parent.create_group(name)
        fields = list(value[0] if isinstance(value, Structs) else value)
        spelled = np.empty(len(fields), dtype=h5py.vlen_dtype(np.dtype("S1")))
        for index, field in enumerate(fields):
            spelled[index] = np.frombuffer(field.encode(), dtype="S1")
            if isinstance(value, Structs):
                self.references(group, field, [element[field] for element in value])
            else:
                self.add(group, field, value[field])
        group.attrs["MATLAB_fields"] = spelled
        return group

    def add(self, parent, name, value):
        if isinstance(value, Structs | dict):
            item, kind = self.struct(parent, name, value), "struct"
        elif isinstance(value, list):
            item, kind = self.references(parent, name, value), "cell"
        elif isinstance(value, str):
            letters = np.frombuffer(value.encode("utf-16-le"), dtype="<u2")
            item, kind = parent.create_dataset(name, data=letters[:, None]), "char"
            item.attrs["MATLAB_int_decode"] = np.int32(2)
        elif scipy.sparse.issparse(value):
            item, kind = parent.create_group(name), "double"
            item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            item["data"] = value.data
            item["ir"], item["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        else:
            array = np.atleast_2d(value)
            kind = CLASSES.get(array.dtype.name, array.dtype.name)
            stored = array.T.astype("u1") if kind == "logical" else array.T
            item = parent.create_dataset(name, data=stored, **self.storage)
            if kind == "logical":
                item.attrs["MATLAB_int_decode"] = np.int32(1)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item


def write_v73(path, variables, **storage):
    with h5py.File(path, "w", userblock_size=512) as file:
        writer = Writer73(file, **storage)
        for name, value in variables.items():
            writer.add(file, name, value)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    return path
