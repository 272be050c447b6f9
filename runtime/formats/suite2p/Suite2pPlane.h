// The files of one imaging plane of suite2p.
#pragma once

#include "runtime/base/Array.h"

#include <filesystem>
#include <optional>
#include <string>

namespace cassmc::runtime {

struct PixelPlace {
  double y, x;
};

/// All that it gives is of the ROIs that iscell.npy marks as cells.
class Suite2pPlane {
public:
  /// `traces` is the name of an NPY file, without the ending. Ids are `idPrefix` and an ROI's
  /// number.
  Suite2pPlane(std::filesystem::path folder, const std::string &traces, std::string idPrefix);

  const std::filesystem::path &folder() const { return directory; }
  int64_t roiCount() const { return rois; }
  const std::vector<int64_t> &cells() const { return cellRois; }
  std::vector<std::string> ids() const;

  /// [cells, frames].
  Array readTraces() const;
  std::vector<PixelPlace> readPlaces() const;
  /// Where the plane's image lies in the whole field, for microscopes that scan several strips.
  PixelPlace readCorner() const;
  std::optional<double> readFrameRate() const;

private:
  /// A number among the settings.
  std::optional<double> readSetting(std::string_view key) const;

  std::filesystem::path directory, traceFile;
  std::string idPrefix;
  int64_t rois = 0;
  std::vector<int64_t> cellRois;
};

/// 3 for "plane3", and nothing for a name of another form.
std::optional<int> planeNumber(const std::string &name);

} // namespace cassmc::runtime
