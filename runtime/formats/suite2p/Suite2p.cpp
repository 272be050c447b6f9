#include "runtime/formats/suite2p/Suite2p.h"

#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/formats/common/Folder.h"
#include "runtime/formats/common/OptionalPositions.h"
#include "runtime/formats/suite2p/Suite2pPlane.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr const char *combinedPlane = "combined";

bool isPlaneFolder(const std::filesystem::path &folder) {
  return isPresent(folder / "F.npy") || isPresent(folder / "iscell.npy") ||
         (isPresent(folder / "spks.npy") && isPresent(folder / "stat.npy"));
}

/// The planes of a recording, and the traces that a selection names.
class Suite2pFolder {
public:
  explicit Suite2pFolder(const std::string &path) : path(path), root(path) {
    if (isPlaneFolder(root)) {
      planeNames = {""};
      return;
    }
    findPlanes();
    if (planeNames.empty() && !hasCombined) {
      root /= "suite2p";
      findPlanes();
    }
    if (planeNames.empty() && hasCombined)
      planeNames = {combinedPlane};
  }

  bool isEmpty() const { return planeNames.empty(); }

  struct Selection {
    std::vector<Suite2pPlane> planes;
    std::string traces;
  };

  Selection select(const std::string &selection) const {
    std::vector<std::string> words = split(selection, '/'), names = planeNames;
    std::erase(words, "");
    if (!words.empty() && (std::ranges::count(planeNames, words.front()) > 0 ||
                           (hasCombined && words.front() == combinedPlane))) {
      names = {words.front()};
      words.erase(words.begin());
    }
    std::string traces = words.empty() ? "F" : words.front();
    if (traces.ends_with(".npy"))
      traces.resize(traces.size() - 4);
    if (words.size() > 1 || std::ranges::count(tracesIn(names.front()), traces) == 0)
      failOnUnknownName(path, "traces", selection.empty() ? traces : selection, choices());

    Selection chosen{{}, traces};
    for (const std::string &name : names)
      chosen.planes.emplace_back(root / name, traces, planeNames.size() > 1 ? name + "/" : "");
    return chosen;
  }

  /// suite2p saves what is curated in the combined view there alone.
  void warnIfCuratedInCombined(const std::vector<Suite2pPlane> &planes) const {
    if (planes.size() < 2 || !isPresent(root / combinedPlane / "iscell.npy"))
      return;
    std::vector<int64_t> cells;
    int64_t before = 0;
    for (const Suite2pPlane &plane : planes) {
      for (int64_t cell : plane.cells())
        cells.push_back(before + cell);
      before += plane.roiCount();
    }
    if (Suite2pPlane(root / combinedPlane, "F", "").cells() != cells)
      warn("{}: its combined folder marks other ROIs as cells than its planes do; if you curated "
           "there, name {}",
           path, shellQuoted(path + ":" + combinedPlane));
  }

private:
  void findPlanes() {
    hasCombined = isPlaneFolder(root / combinedPlane);
    for (const std::string &name : namesIn(root))
      if (planeNumber(name) && isPlaneFolder(root / name))
        planeNames.push_back(name);
    std::ranges::sort(planeNames, {}, planeNumber);
  }

  /// F.npy, Fneu.npy, their likes for the second colour, and spks.npy.
  std::vector<std::string> tracesIn(const std::string &plane) const {
    std::vector<std::string> traces;
    for (const std::string &name : namesIn(root / plane))
      if (name.ends_with(".npy") && (name.starts_with('F') || name.starts_with("spks")))
        traces.push_back(name.substr(0, name.size() - 4));
    return traces;
  }

  std::vector<Choice> choices() const {
    std::vector<Choice> list;
    for (const std::string &traces : tracesIn(planeNames.front()))
      list.push_back({traces, "of " + counted(std::ssize(planeNames), "plane")});
    if (planeNames.size() > 1 && !list.empty()) {
      const std::string first = list.front().name;
      for (const std::string &plane : planeNames)
        list.push_back({fmt::format("{}/{}", plane, first), "of that plane alone"});
      if (hasCombined)
        list.push_back(
            {fmt::format("{}/{}", combinedPlane, first), "as suite2p joined the planes"});
    }
    return list;
  }

  std::string path;
  std::filesystem::path root;
  std::vector<std::string> planeNames;
  bool hasCombined = false;
};

/// With several planes, a plane's number is the third coordinate.
Array readCellPositions(const std::vector<Suite2pPlane> &planes) {
  const bool stacked = planes.size() > 1;
  Array positions{{0, stacked ? 3 : 2}, {}};
  for (const Suite2pPlane &plane : planes) {
    const auto [top, left] = stacked ? plane.readCorner() : PixelPlace{0, 0};
    for (const auto &[y, x] : plane.readPlaces()) {
      positions.values.insert(positions.values.end(), {top + y, left + x});
      if (stacked)
        positions.values.push_back(planeNumber(plane.folder().filename()).value_or(0));
      ++positions.shape[0];
    }
  }
  return positions;
}

/// [frames, cells]. A recording may stop between planes, and the frame that the rest lack is
/// missing.
Array readCellTraces(const std::vector<Suite2pPlane> &planes, const std::string &label) {
  std::vector<Array> parts;
  int64_t frames = 0, cells = 0;
  for (const Suite2pPlane &plane : planes) {
    parts.push_back(plane.readTraces());
    frames = std::max(frames, parts.back().shape[1]);
    cells += parts.back().shape[0];
  }
  requireMemory(byteCount({frames, cells}, sizeof(double)), "reading " + label);
  Array traces = Array::filled({frames, cells}, NAN);
  int64_t column = 0;
  for (size_t plane = 0; plane < planes.size(); ++plane) {
    const auto &[shape, values] = parts[plane];
    if (shape[1] < frames - 1)
      warn("{} has {} of the {} frames, and the rest are missing", planes[plane].folder().string(),
           shape[1], frames);
    for (int64_t cell = 0; cell < shape[0]; ++cell, ++column)
      for (int64_t frame = 0; frame < shape[1]; ++frame)
        traces.values[frame * cells + column] = values[cell * shape[1] + frame];
  }
  return traces;
}

std::optional<double> readFrameInterval(const std::vector<Suite2pPlane> &planes,
                                        const ReadOptions &options) {
  try {
    const std::optional<double> rate = planes.front().readFrameRate();
    return rate ? std::optional(1 / *rate) : std::nullopt;
  } catch (const Error &error) {
    if (!options.binWidth)
      fail(error.status(), "{}, or give the time between frames with --bin-width", error.what());
    warn("the frame rate is taken from --bin-width, as {}", error.what());
    return std::nullopt;
  }
}

} // namespace

bool isSuite2pFolder(const std::string &path) { return !Suite2pFolder(path).isEmpty(); }

SourceArray readSuite2p(const std::string &path, const std::string &selection,
                        const ReadOptions &options) {
  const bool wantsPositions = options.purpose == Purpose::Positions;
  if (options.purpose != Purpose::Recording && !wantsPositions)
    fail(Status::Data, "{} is a suite2p folder, which gives only traces and positions; name a file",
         path);
  const Suite2pFolder folder(path);
  const auto [planes, traces] =
      folder.select(wantsPositions && selection.empty() ? options.recordingSelection : selection);

  SourceArray source{selection.empty() ? path : path + ":" + selection};
  int64_t rois = 0;
  for (const Suite2pPlane &plane : planes) {
    std::ranges::move(plane.ids(), std::back_inserter(source.channelIds));
    rois += plane.roiCount();
  }
  if (source.channelIds.empty())
    fail(Status::Data, "{}: iscell.npy marks none of the {} as a cell; mark some in suite2p", path,
         counted(rois, "ROI"));
  if (wantsPositions) {
    source.array = readCellPositions(planes);
    return source;
  }

  refuseTrialFlags(path, options);
  if (options.window)
    fail(Status::Usage, "--window is for spike times and NWB files; leave it out for {}", path);
  folder.warnIfCuratedInCombined(planes);
  source.array = readCellTraces(planes, source.label);
  source.axes = {Axis::Time, Axis::Channel};
  source.binWidth = readFrameInterval(planes, options);
  source.remarks.push_back(fmt::format(
      "Read {}.npy of {}, for the {} among {}.", traces, counted(std::ssize(planes), "plane"),
      counted(std::ssize(source.channelIds), "cell"), counted(rois, "ROI")));
  if (selection.empty())
    source.remarks.emplace_back(
        "Add :spks to the name for the deconvolved traces, or :Fneu for the neuropil.");
  if (!source.binWidth && !options.binWidth)
    source.remarks.emplace_back(
        "No ops.npy gives the frame rate; --bin-width sets the time between frames.");
  if (options.withPositions && isPresent(planes.front().folder() / "stat.npy"))
    source.positions = positionsIfReadable([&] { return readCellPositions(planes); });
  return source;
}

} // namespace cassmc::runtime
