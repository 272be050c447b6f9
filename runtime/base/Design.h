// What is known of a recording's trials besides their values.
#pragma once

#include "runtime/base/Array.h"
#include "runtime/base/Ranks.h"
#include "runtime/base/Segment.h"

#include <map>
#include <memory>
#include <string>

namespace cassmc::runtime {

/// Course 0 is the trend, and condition c has course c + 1. So a trial that has only course 0 is of
/// a condition that training never met.
inline constexpr int64_t newCondition = 0, unknownCondition = -1;

/// The share of the conditions' courses that is unknown, for each latent of each component.
using Doubts = std::map<std::string, std::vector<double>>;

/// Which courses each trial follows.
struct Assignment {
  /// Each trial follows the trend and its own course, if it has one, which is known exactly.
  static Assignment certain(std::span<const int64_t> ofTrials, int64_t courses);

  Array memberships;               ///< [trials, courses]
  std::vector<Doubts> doubts = {}; ///< Of each trial, or empty for none.
};

/// The run-time sizes that a design gives a model.
struct Widths {
  int64_t regressors = 1, drives = 1, courses = 1;
};

struct Design {
  /// [trials, bins, count], standardised: of the inputs that drive channels, and of those that
  /// drive factors. They are empty without such inputs, and have more bins than the recording in a
  /// forecast.
  Array regressors = {}, drives = {};
  std::vector<ranks::Share> places = {}; ///< Of each input's regressors, in one of those.
  std::vector<std::string> driven = {};  ///< The component of each of the `drives`.
  std::vector<int64_t> courses = {};     ///< Of each trial, by its label. Empty without labels.
  int64_t labels = 0;                    ///< How many conditions those name.
  /// Once it is found. It depends on the values, and so on which channels are hidden.
  std::shared_ptr<const Assignment> assignment = {};

  bool hasInputs() const { return regressors.rank() + drives.rank() > 0; }
  int64_t courseOf(int64_t trial) const {
    return courses.empty() ? unknownCondition : courses[trial];
  }
  Widths widths() const;

  /// For a recording whose trials are these segments.
  Design of(std::span<const Segment> segments) const;
};

/// [segments, bins, count] of `regressors` or `drives`, with zeros after each segment's end.
Array rowsOf(const Array &regressors, std::span<const Segment> segments, int64_t bins);

} // namespace cassmc::runtime
