#include "runtime/recording/bin/Binning.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/choose/Read.h"

#include "runtime/recording/choose/Rules.h"
#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// Times that a user gives are meant as they are. A file's own may jitter, or have few decimals.
constexpr Slack slackOfFlag{0, 0.01}, slackOfFile{0.01, 0.2};

/// The flag is a number, a list of them, or an array.
Array readLengths(const std::string &argument, const Request &request) {
  if (argument.find_first_not_of("0123456789,-") != std::string::npos) {
    const std::string named = withItsFile(Purpose::Conditions, argument, request);
    return readSource(named, readOptionsFor(Purpose::Conditions, named, request)).array;
  }
  Array lengths;
  for (const std::string &word : split(argument, ',')) {
    lengths.values.push_back(std::strtod(word.c_str(), nullptr));
    if (lengths.values.back() < 1 || word.find('-') != std::string::npos)
      fail(Status::Usage,
           "--trial-length takes a number of bins, a list such as 100,120,90, or an array of "
           "lengths, not '{}'",
           argument);
  }
  if (lengths.values.size() > 1)
    lengths.shape = {std::ssize(lengths.values)};
  return lengths;
}

std::vector<int64_t> trialLengths(const Recording &recording, const std::string &argument,
                                  const Request &request) {
  const Array given = readLengths(argument, request);
  if (recording.trials > 1)
    fail(Status::Data, "{} has {} already; --trial-length cuts one long recording, so leave it out",
         recording.name, counted(recording.trials, "trial"));
  const auto bins = static_cast<double>(recording.bins);
  std::vector<int64_t> lengths;
  for (double length : given.values) {
    if (!(length >= 1) || length != std::floor(length))
      fail(Status::Data, "{} gives trial {} the length {}, but lengths are whole numbers of bins",
           argument, lengths.size(), length);
    lengths.push_back(static_cast<int64_t>(std::min(length, bins)));
  }
  if (lengths.size() == 1) {
    const int64_t length = lengths.front();
    lengths.assign((recording.bins + length - 1) / length, length);
    lengths.back() = recording.bins - length * (std::ssize(lengths) - 1);
  } else if (double sum = std::accumulate(given.values.begin(), given.values.end(), 0.0);
             sum != bins) {
    fail(Status::Data,
         "the lengths in {} add up to {:.0f}, but {} has {}; give one for each trial, in bins",
         argument, sum, recording.name, counted(recording.bins, "bin"));
  }
  return lengths;
}

/// How many bins of width `narrow` make one of width `wide`, if a whole number above 1 does.
std::optional<int64_t> wholeMultiple(double wide, double narrow) {
  const double factor = std::round(wide / narrow);
  return factor > 1 && factor < 0x1p62 && sameWidth(factor * narrow, wide)
             ? std::optional(static_cast<int64_t>(factor))
             : std::nullopt;
}

struct Binner {
  Recording &recording;
  const Request &request;
  const Fit &fit;
  bool counts;
  Binning binning{{recording.trials, recording.bins}};
  std::optional<double> width =
      {}; ///< Of the bins as they are, if the data says and they are even.

  void attachTimes(const Reading &reading) {
    width = reading.hasTimesOfFlag ? std::nullopt : reading.statedWidth;
    if (request.times && !reading.hasTimesOfFlag) {
      const SourceArray times =
          readSource(*request.times, readOptionsFor(Purpose::Times, *request.times, request));
      std::ranges::copy(times.remarks, std::back_inserter(binning.remarks));
      recording.times = timesOfEveryBin(recording, times);
      binning.timesLabel = times.label;
    } else if (const int64_t count = std::ssize(reading.statedTimes); count > 0) {
      const Shape shape{count / recording.bins, recording.bins};
      (width ? recording.clock : recording.times) =
          timesOfEveryBin(recording, {recording.name, {shape, reading.statedTimes}});
      binning.timesLabel = recording.name;
    }
  }

  void cut(const std::string &argument) {
    const std::vector<int64_t> &lengths = binning.reshaping.lengths =
        trialLengths(recording, argument, request);
    const auto [shortest, longest] = std::ranges::minmax(lengths);
    cutIntoTrials(recording, lengths);
    binning.remarks.push_back(fmt::format(
        "It is cut into {} of {}{}.", counted(recording.trials, "trial"),
        shortest < longest ? fmt::format("{} to ", shortest) : "", counted(longest, "bin")));
  }

  void chooseAmongCut(Roster table) {
    table.label = recording.name;
    table.settle(recording.trials);
    const std::vector<int64_t> &kept = binning.reshaping.kept =
        rowsThatPass(parseRules("--keep-trials", request.keepTrials), table, "trial");
    binning.remarks.push_back(fmt::format("--keep-trials leaves {} of them.", kept.size()));
    recording.origin.trials = {recording.trials, kept};
    keepTrials(recording, kept);
    recording.trialIds = pick(table.ids, kept);
  }

  /// Even times become a width, which spares the model a set of matrices for each step.
  void simplifyTimes() {
    width = evenStep(recording, request.times ? slackOfFlag : slackOfFile);
    if (!width && request.binWidth && !request.times) {
      warn("the times in {} are not even, and --bin-width takes their place; leave it out to use "
           "them",
           recording.name);
      recording.times.clear();
      return;
    }
    if (!checkTimes(recording, binning.timesLabel) || width)
      recording.clock = std::exchange(recording.times, {});
  }

  int64_t chooseFactor() {
    if (request.rebin)
      return *request.rebin;
    if (request.binWidth && width)
      return counts ? wholeMultiple(*request.binWidth, *width).value_or(1) : 1;
    if (fit.rebinning.factor == 1 || !recording.hasValues())
      return 1;
    // Data that states no width is only known to be like the fit's if that stated none either.
    const int64_t factor = width && fit.binWidth ? wholeMultiple(*fit.binWidth, *width).value_or(1)
                           : fit.rebinning.statedWidth ? 1
                                                       : fit.rebinning.factor;
    if (factor > 1)
      binning.remarks.emplace_back("The fit's data was rebinned, so this is too; --rebin 1 keeps "
                                   "the bins as they are.");
    return factor;
  }

  void merge(int64_t factor) {
    if (factor > recording.bins)
      fail(Status::Data, "{} cannot have {} merged into one, as its trials have only {}{}; {}",
           recording.name, counted(factor, "bin"), recording.bins,
           width ? fmt::format(" of width {:g}", *width) : "",
           request.rebin || !request.binWidth ? "give a lower --rebin"
                                              : "give --bin-width in the same unit");
    const auto [bins, sum] = remainderOf(recording, factor);
    binning.reshaping.factor = factor;
    binning.reshaping.merge = counts ? Merge::Sum : Merge::Mean;
    binning.rebinning = {factor, width};
    binning.remarks.push_back(fmt::format("Every {} bins{} are {} into one.", factor,
                                          width ? fmt::format(" of {:g}", *width) : "",
                                          counts ? "summed" : "averaged"));
    if (bins > 0)
      warn("{}: dropped {}{} at the ends of trials, too few to fill a merged bin", recording.name,
           counted(bins, "bin"), counts ? fmt::format(" with {:.0f} counts", sum) : "");
    mergeBins(recording, factor, binning.reshaping.merge);
    if (width)
      *width *= static_cast<double>(factor);
  }

  void warnOfRelabelling(double flag, double stated) const {
    const std::optional<int64_t> factor = wholeMultiple(flag, stated);
    warn("{} has bins {:g} wide, and --bin-width only calls them {:g} wide, as {}", recording.name,
         stated, flag,
         factor ? fmt::format("only counts are summed; add --rebin {} to average them", *factor)
                : "that is no whole multiple; give one to merge bins, or add --rebin 1 if this is "
                  "meant");
  }

  void setWidth(double value, const char *origin) {
    recording.binWidth = value;
    binning.widthOrigin = origin;
  }

  void chooseWidth() {
    const char *stater = request.times ? "--times" : "file";
    const bool agrees = request.binWidth && width && sameWidth(*width, *request.binWidth);
    if (request.binWidth && request.times && !agrees)
      warn("--bin-width is ignored, as --times gives the time of every bin");

    if (!recording.times.empty()) {
      setWidth(checkTimes(recording, binning.timesLabel).value_or(fit.binWidth.value_or(1)),
               stater);
    } else if (request.binWidth && (!request.times || agrees)) {
      if (width && !agrees && request.rebin != 1)
        warnOfRelabelling(*request.binWidth, *width);
      if (!agrees)
        recording.clock.clear();
      setWidth(*request.binWidth, "--bin-width");
    } else if (width) {
      // A product of widths may differ from the fit's in its last digits.
      const double own = *width, fitted = fit.binWidth.value_or(own);
      setWidth(std::abs(own / fitted - 1) < 1e-12 ? fitted : own, stater);
      if (counts && !sameWidth(own, fitted))
        warn("{} has counts in bins {:g} wide, and those of the fit were {:g} wide{}",
             recording.name, own, fitted,
             wholeMultiple(fitted, own) ? fmt::format("; add --bin-width {:g} to sum them", fitted)
                                        : "");
    } else {
      setWidth(fit.binWidth.value_or(1), fit.binWidth ? "fit" : "");
    }
  }
};

} // namespace

Binning settleBins(Recording &recording, const Reading &reading, const Request &request,
                   const Fit &fit, bool counts) {
  Binner binner{recording, request, fit, counts};
  binner.attachTimes(reading);
  if (request.trialLength)
    binner.cut(*request.trialLength);
  if (request.trialLength && !request.keepTrials.empty())
    binner.chooseAmongCut(reading.trials);
  if (!recording.times.empty())
    binner.simplifyTimes();
  if (const int64_t factor = binner.chooseFactor(); factor > 1)
    binner.merge(factor);
  binner.chooseWidth();
  return std::move(binner.binning);
}

} // namespace cassmc::runtime
