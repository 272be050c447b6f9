"""Writes small NWB files, laid out as pynwb does."""

import h5py
import numpy as np


class NwbFile(h5py.File):
    def __init__(self, path):
        super().__init__(path, "w")
        self.attrs.update(neurodata_type="NWBFile", nwb_version="2.7.0")

    def typed_group(self, path, kind):
        group = self.create_group(path)
        group.attrs["neurodata_type"] = kind
        return group

    def table(self, path, kind, ids, ragged=None, **columns):
        """`ragged` holds the columns that have a list in each row."""
        group = self.typed_group(path, kind)
        group["id"] = np.asarray(ids)
        for name, values in columns.items():
            group[name] = values
        for name, rows in (ragged or {}).items():
            group[name] = np.concatenate([row for row in rows if len(row)])
            ends = np.cumsum([len(row) for row in rows])
            group[f"{name}_index"] = ends.astype(np.min_scalar_type(ends[-1]))
        return group

    def units(self, trains, ids=None, ragged=None, **columns):
        ids = range(len(trains)) if ids is None else ids
        return self.table(
            "units", "Units", ids, {"spike_times": trains} | (ragged or {}), **columns
        )

    def intervals(self, name, rows, ids=None, **columns):
        starts, stops = np.array(rows, float).T
        ids = range(len(rows)) if ids is None else ids
        return self.table(
            f"intervals/{name}", "TimeIntervals", ids, start_time=starts, stop_time=stops, **columns
        )

    def series(self, path, data, kind="TimeSeries", rate=10.0, start=0.0, times=None, **attributes):
        group = self.typed_group(path, kind)
        group["data"] = data
        group["data"].attrs.update(attributes)
        if times is None:
            group["starting_time"] = start
            group["starting_time"].attrs["rate"] = rate
        else:
            group["timestamps"] = times
        return group

    def segmentation(self, ids, ragged=None, **columns):
        return self.table(
            "processing/ophys/Masks/Plane", "PlaneSegmentation", ids, ragged, **columns
        )

    def traces(self, name, data, segmentation, rois, **settings):
        group = self.series(
            f"processing/ophys/{name}/Traces", data, "RoiResponseSeries", **settings
        )
        group["rois"] = np.asarray(rois)
        group["rois"].attrs["table"] = segmentation.ref
        return group

    def electrodes(self, units, **columns):
        """The table that the `electrodes` column of `units` points to."""
        count = len(next(iter(columns.values())))
        path = "general/extracellular_ephys/electrodes"
        units["electrodes"].attrs["table"] = self.table(
            path, "DynamicTable", range(count), **columns
        ).ref
