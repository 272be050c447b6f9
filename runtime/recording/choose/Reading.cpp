#include "runtime/recording/choose/Reading.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/formats/Source.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/choose/Assemble.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Rows.h"

#include "runtime/formats/common/Folder.h"
#include <algorithm>
#include <cmath>
#include <filesystem>

namespace cassmc::runtime {
namespace {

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

} // namespace

std::string withItsFile(Purpose purpose, const std::string &argument, const Request &request) {
  if (purpose == Purpose::Positions || argument.find_first_of("./:") != std::string::npos ||
      isPresent(argument))
    return argument;
  const std::string table = sourceFile(request.trialTable.value_or(""));
  return fmt::format("{}:{}",
                     purpose == Purpose::Conditions && isPresent(table) ? table
                                                                        : sourceFile(request.data),
                     argument);
}

Reading readData(const Request &request, Wishes wishes) {
  ReadOptions how = readOptionsFor(Purpose::Recording, request.data, request);
  how.isData = true;
  how.layout = request.layout ? parseLayout(*request.layout) : Layout{};
  wishes.binWidth = request.beforeRebinning(wishes.binWidth);
  std::vector<Contents> parts = readContents(request.data, how);
  Arranged arranged = arrange(std::move(parts), request, how, wishes);

  std::vector<SourceArray> &sources = arranged.sources;
  SourceArray &first = sources.front();
  const SourceArray &stored =
      first.axesAreFixed || arranged.stored.array.shape.empty() ? first : arranged.stored;
  const bool assumed = how.layout.empty() && stored.axes.empty();
  Reading reading{{}, stored.array.shape, stored.axes.empty() ? how.layout : stored.axes, assumed};
  if (assumed)
    reading.axes = usualAxes(stored.array.rank());
  reading.recording = assembleRecording(request.data, sources, {});
  reading.recording.origin = std::move(arranged.origin);
  // The trials' lengths add up to the bins, which shows where time is.
  const bool listsLengths =
      request.trialLength.value_or("").find_first_not_of("0123456789") != std::string::npos;
  if (assumed && !listsLengths)
    reading.doubt = doubtAxes(reading.recording, stored);
  reading.statedWidth = statedBinWidth(sources, request);
  reading.statedTimes = std::move(first.times);
  reading.positions = std::move(arranged.positions);
  reading.hasTimesOfFlag = arranged.hasTimesOfFlag;
  reading.trials = std::move(arranged.trials);
  if (!first.possibleTimes.empty() && !request.times && !request.binWidth && !wishes.binWidth)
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
          .binWidth = request.beforeRebinning(request.binWidth),
          .sampleRate = request.sampleRate,
          .trials = request.trialTable,
          .recordingSelection = sharesFile ? sourceSelection(request.data) : ""};
}

SourceArray readRows(Purpose purpose, const std::string &argument, const Request &request,
                     const Recording &recording) {
  const std::string named = withItsFile(purpose, argument, request);
  SourceArray source = readSource(named, readOptionsFor(purpose, named, request), request.keep);
  const Origin &origin = recording.origin;
  noteRemarks(source.remarks);
  const Shape &shape = source.array.shape;
  if (purpose == Purpose::Positions && shape.size() == 2 && shape[0] != recording.channels &&
      shape[0] != origin.channels.count &&
      (shape[1] == recording.channels || shape[1] == origin.channels.count) && shape[0] <= 3 &&
      source.channelIds.empty()) {
    note("{} has a column for each channel, so its rows are the coordinates.", source.label);
    source.array = transposed(std::move(source.array), Shape{1, 0});
  }
  const bool ofTrials = purpose == Purpose::Conditions;
  const std::vector<std::string> &ids = ofTrials ? source.trialIds : source.channelIds,
                                 &wanted = ofTrials ? recording.trialIds : recording.channelIds;
  const Kept &kept = ofTrials ? origin.trials : origin.channels;
  // The ids of joined parts may repeat.
  const bool goesByOrder =
      ids.empty() || (std::ssize(ids) == kept.count && pick(ids, kept.rows) == wanted);
  if (!goesByOrder || !selectKeptRows(source, kept))
    selectRows(source, ids, wanted, ofTrials ? "trial" : "channel");
  return source;
}

void noteRemarks(std::span<const std::string> remarks) {
  for (const std::string &remark : remarks)
    note("{}", remark);
}

} // namespace cassmc::runtime
