// NWB's TimeSeries, of which a RoiResponseSeries is one.
#pragma once

#include "runtime/formats/common/SourceArray.h"
#include "runtime/formats/nwb/NwbFile.h"

namespace cassmc::runtime {

/// As a recording: whole, or cut into trials.
SourceArray readSeries(const NwbFile &file, const NwbObject &object, const ReadOptions &options);

/// Resampled onto the bins that the options give.
SourceArray readSeriesAsBehavior(const NwbFile &file, const NwbObject &object,
                                 const ReadOptions &options);

SourceArray readSeriesTimes(const NwbFile &file, const NwbObject &object);

} // namespace cassmc::runtime
