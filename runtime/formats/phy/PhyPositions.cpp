#include "runtime/formats/phy/PhyPositions.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Centroid.h"
#include "runtime/formats/common/Folder.h"
#include "runtime/formats/npy/Npy.h"

namespace cassmc::runtime {
namespace {

[[noreturn]] void failOnMismatch(const std::filesystem::path &file, const Array &array,
                                 std::string_view expected) {
  fail(Status::Data, "{} has shape {}, but should hold {}; export the folder again", file.string(),
       describeShape(array.shape), expected);
}

/// `rowOf` gives the row of `points` at which a spike lies.
template <typename RowOf>
Array meanOverSpikes(const ClusterSpikes &clusters, const Array &points, RowOf rowOf) {
  const int64_t dimensions = points.shape[1];
  Array positions{{std::ssize(clusters), dimensions}, {}};
  for (const auto &[cluster, spikes] : clusters) {
    Centroid centroid(dimensions);
    for (int64_t spike : spikes)
      centroid.add(std::span(points.values).subspan(rowOf(spike) * dimensions, dimensions));
    centroid.appendTo(positions.values);
  }
  return positions;
}

/// The column of the widest swing in one of the templates, [templates, samples, columns].
std::optional<int64_t> largestColumn(const Array &templates, int64_t index) {
  const int64_t samples = templates.shape[1], columns = templates.shape[2];
  std::optional<int64_t> largest;
  double widest = 0;
  for (int64_t column = 0; column < columns; ++column) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int64_t sample = 0; sample < samples; ++sample) {
      const double value = templates.values[(index * samples + sample) * columns + column];
      low = std::fmin(low, value);
      high = std::fmax(high, value);
    }
    if (high - low > widest) {
      widest = high - low;
      largest = column;
    }
  }
  return largest;
}

/// [templates, coordinates].
Array readTemplatePositions(const std::filesystem::path &folder) {
  const Array templates = readNpyFile(folder / "templates.npy");
  if (templates.rank() != 3 || templates.values.empty())
    failOnMismatch(folder / "templates.npy", templates, "templates x samples x channels");
  const int64_t count = templates.shape[0], columns = templates.shape[2];

  // Sparse templates say which channel each of their columns is.
  std::optional<Array> channelOf;
  if (const auto file = folder / "template_ind.npy"; isPresent(file)) {
    channelOf = readNpyFile(file);
    if (channelOf->shape != Shape{count, columns})
      failOnMismatch(file, *channelOf, "a channel for each column of each template");
  }
  const auto file = folder / "channel_positions.npy";
  const Array channels = readNpyFile(file);
  if (channels.rank() != 2 || channels.values.empty() ||
      (!channelOf && channels.shape[0] != columns))
    failOnMismatch(file, channels, "a row for each channel of the templates");

  const int64_t dimensions = channels.shape[1];
  Array positions = Array::filled({count, dimensions}, NAN);
  for (int64_t index = 0; index < count; ++index)
    if (const std::optional<int64_t> column = largestColumn(templates, index)) {
      const double channel =
          channelOf ? channelOf->values[index * columns + *column] : static_cast<double>(*column);
      if (channel >= 0 && channel < static_cast<double>(channels.shape[0]))
        std::copy_n(&channels.values[static_cast<int64_t>(channel) * dimensions], dimensions,
                    &positions.values[index * dimensions]);
    }
  return positions;
}

} // namespace

std::optional<Array> readClusterPositions(const std::filesystem::path &folder,
                                          const ClusterSpikes &clusters, int64_t spikes) {
  if (const auto file = folder / "spike_positions.npy"; isPresent(file)) {
    const Array points = readNpyFile(file);
    if (points.rank() != 2 || points.shape[0] != spikes)
      failOnMismatch(file, points, fmt::format("a row for each of {}", counted(spikes, "spike")));
    return meanOverSpikes(clusters, points, [](int64_t spike) { return spike; });
  }
  const auto file = folder / "spike_templates.npy";
  if (!isPresent(file) || !isPresent(folder / "templates.npy") ||
      !isPresent(folder / "channel_positions.npy"))
    return std::nullopt;
  const Array points = readTemplatePositions(folder), templateOf = readNpyFile(file);
  if (std::ssize(templateOf.values) != spikes)
    failOnMismatch(file, templateOf,
                   fmt::format("a template for each of {}", counted(spikes, "spike")));
  return meanOverSpikes(clusters, points, [&](int64_t spike) {
    const double index = templateOf.values[spike];
    if (std::isnan(index) || index < 0 || index >= static_cast<double>(points.shape[0]))
      fail(Status::Data, "{} names template {}, but templates.npy has {}; export the folder again",
           file.string(), index, points.shape[0]);
    return static_cast<int64_t>(index);
  });
}

} // namespace cassmc::runtime
