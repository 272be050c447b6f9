// DATA as the flags say to read it.
#pragma once

#include "runtime/recording/Pipeline.h"
#include "runtime/recording/Request.h"
#include "runtime/recording/choose/AxisOrder.h"

namespace cassmc::runtime {

/// A recording with the file's own trials and bins, and what else the file says.
struct Reading {
  Recording recording;
  Shape storedShape = {}; ///< Of the first array.
  Layout axes = {};       ///< Of that array.
  bool axesAreAssumed = false;
  std::optional<AxisDoubt> doubt = {};
  std::optional<double> statedWidth = {};
  std::vector<double> statedTimes = {}; ///< [bins] or [trials, bins].
  std::optional<SourceArray> positions = {};
  std::vector<std::string> remarks = {};
  bool hasTimesOfFlag = false; ///< Those of --times are the stated ones, as it was cut by them.
  Roster trials = {};          ///< For the trials that --trial-length makes.
};

Reading readData(const Request &request, Wishes wishes);

/// A word that is no file is a column of the trials' table, or of DATA.
std::string withItsFile(Purpose purpose, const std::string &argument, const Request &request);

/// For reading an argument that goes with DATA.
ReadOptions readOptionsFor(Purpose purpose, const std::string &argument, const Request &request);

/// --positions, --labels or --conditions, with the rows of the recording's channels or trials.
SourceArray readRows(Purpose purpose, const std::string &argument, const Request &request,
                     const Recording &recording);

void noteRemarks(std::span<const std::string> remarks);

} // namespace cassmc::runtime
