#include "runtime/recording/choose/Reading.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/formats/Source.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/choose/Assemble.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Rows.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace cassmc::runtime {
namespace {

/// --bin-width and a fit give the width after --rebin.
std::optional<double> beforeRebinning(std::optional<double> width, const Request &request) {
  return width ? std::optional(*width / static_cast<double>(request.rebin.value_or(1))) : width;
}

std::optional<double> statedBinWidth(std::span<const SourceArray> sources, const Request &request) {
  std::optional<double> width;
  for (const SourceArray &source : sources) {
    if (!source.binWidth)
      continue;
    const bool valid = std::isnormal(*source.binWidth) && *source.binWidth > 0;
    const bool agrees = !width || sameWidth(*source.binWidth, *width);
    if ((!valid || !agrees) && request.binWidth)
      return std::nullopt;
    if (!valid)
      fail(Status::Data, "{}: its bin_width is {}; give a positive one with --bin-width",
           source.label, *source.binWidth);
    if (!agrees)
      fail(Status::Data,
           "{} has a bin width of {} and is joined to an array with {}; choose with --bin-width",
           source.label, *source.binWidth, *width);
    width = width.value_or(*source.binWidth);
  }
  return width;
}

/// Nothing unless every array has positions for its own channels.
std::optional<SourceArray> joinPositions(std::span<const SourceArray> sources, int64_t channels) {
  const SourceArray &first = sources.front();
  SourceArray joined{first.positionsLabel.empty() ? first.label : first.positionsLabel};
  for (const SourceArray &source : sources) {
    if (!source.positions || source.positions->rank() != 2 ||
        (joined.array.rank() == 2 && source.positions->shape[1] != joined.array.shape[1]))
      return std::nullopt;
    joined.array.shape = {channels, source.positions->shape[1]};
    // Arrays that are joined may share one list.
    if (source.positionsLabel.empty() || source.positionsLabel != joined.label || &source == &first)
      std::ranges::copy(source.positions->values, std::back_inserter(joined.array.values));
  }
  if (std::ssize(joined.array.values) != elementCount(joined.array.shape))
    return std::nullopt;
  return joined;
}

} // namespace

Reading readData(const Request &request, std::optional<double> fitWidth, bool withPositions) {
  const Layout layout = request.layout ? parseLayout(*request.layout) : Layout{};
  ReadOptions how = readOptionsFor(Purpose::Recording, request.data, request);
  how.isData = true;
  how.fitBinWidth = beforeRebinning(fitWidth, request);
  how.withPositions = withPositions;
  std::vector<SourceArray> sources = readSources(request.data, how);
  SourceArray &first = sources.front();
  const bool assumed = layout.empty() && first.axes.empty();

  Reading reading{assembleRecording(request.data, sources, layout), first.array.shape, first.axes,
                  assumed};
  if (assumed)
    reading.doubt = doubtAxes(reading.recording, first);
  reading.statedWidth = statedBinWidth(sources, request);
  reading.statedTimes = std::move(first.times);
  reading.positions = joinPositions(sources, reading.recording.channels);
  if (!first.possibleTimes.empty() && !request.times && !request.binWidth && !fitWidth)
    first.remarks.push_back(
        fmt::format("If {0} has the times of the bins, add --times {0}.", first.possibleTimes));
  for (const SourceArray &source : sources)
    for (const std::string &remark : source.remarks)
      if (std::ranges::count(reading.remarks, remark) == 0)
        reading.remarks.push_back(remark);
  return reading;
}

ReadOptions readOptionsFor(Purpose purpose, const std::string &argument, const Request &request) {
  std::error_code absent;
  const bool sharesFile =
      std::filesystem::equivalent(sourceFile(argument), sourceFile(request.data), absent);
  return {.purpose = purpose,
          .binWidth = beforeRebinning(request.binWidth, request),
          .trials = request.trialTable,
          .align = request.align,
          .window = request.window,
          .sampleRate = request.sampleRate,
          .recordingSelection = sharesFile ? sourceSelection(request.data) : ""};
}

SourceArray readRows(Purpose purpose, const std::string &argument, const Request &request,
                     const Recording &recording) {
  SourceArray source = readSource(argument, readOptionsFor(purpose, argument, request));
  noteRemarks(source.remarks);
  const Shape &shape = source.array.shape;
  if (purpose == Purpose::Positions && shape.size() == 2 && shape[0] != recording.channels &&
      shape[1] == recording.channels && shape[0] <= 3 && source.channelIds.empty()) {
    note("{} has a column for each channel, so its rows are the coordinates.", source.label);
    source.array = transposed(std::move(source.array), Shape{1, 0});
  }
  if (purpose == Purpose::Conditions)
    selectRows(source, source.trialIds, recording.trialIds, "trial");
  else
    selectRows(source, source.channelIds, recording.channelIds, "channel");
  return source;
}

void noteRemarks(std::span<const std::string> remarks) {
  for (const std::string &remark : remarks)
    note("{}", remark);
}

} // namespace cassmc::runtime
