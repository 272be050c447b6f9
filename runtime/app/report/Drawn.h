// Which trials, channels and conditions a report draws, and what its figures of them share.
#pragma once

#include "runtime/app/report/Assessment.h"
#include "runtime/app/report/Plot.h"

namespace cassmc::runtime {

constexpr int64_t mostBinsInAPanel = 500;
constexpr double panelWidth = 350, panelHeight = 170;
constexpr const char *timeLabel = "time in the trial";

/// A lone trial is often a long one, so its plots against time take the whole width.
inline double widthAmong(size_t trials) { return trials == 1 ? 3 * panelWidth : panelWidth; }
inline const char *rowFor(size_t trials) { return trials == 1 ? "" : "row small"; }

/// What is drawn of one trial of the excerpt.
struct DrawnTrial {
  DrawnTrial(const Assessment &assessed, const Segment &segment);

  int64_t trial, bins;
  Html name;
  std::vector<double> times;
};

/// Trials to average.
struct DrawnGroup {
  Html name;
  std::vector<Segment> trials;
  std::vector<double> times; ///< Of the bins that half of them have.

  /// Of value(trial, bin) where that is not NaN, in windows of `width` bins.
  std::vector<double> average(const std::function<double(int64_t, int64_t)> &value,
                              int64_t width = 1) const;
};

/// The first few of `predict`'s /latents.
struct LeadingLatents {
  explicit LeadingLatents(const Assessment &assessed);

  std::string label(size_t axis) const;

  std::vector<std::vector<std::vector<double>>> paths; ///< [trial][axis][bin]
  size_t count = 0;
  std::vector<double> variances;
  Array axes; ///< [channels, any]
};

struct Drawn {
  explicit Drawn(const Assessment &assessed);

  /// "Channel 3", with its id if that is another.
  Html nameOfChannel(int64_t channel) const;
  /// Of the arrays in the assessment.
  int64_t indexOf(int64_t trial, int64_t bin, int64_t channel) const {
    return (trial * assessed.raw.bins + bin) * assessed.raw.channels + channel;
  }
  const char *valueLabel() const {
    return assessed.model.likelihood.modelsCounts() ? "count in a bin" : "value";
  }

  const Assessment &assessed;
  std::vector<DrawnTrial> trials;
  std::vector<int64_t> ranked; ///< The channels with a held-out score, from the best down.
  std::vector<int64_t> channels;
  /// The commonest conditions, or without any all trials. A single trial has none.
  std::vector<DrawnGroup> groups;
  LeadingLatents latents;
};

/// The names of some trials or groups, each beside the colour of its number.
template <typename Named>
Html colourKeys(const std::vector<Named> &all) {
  Html keys;
  for (int64_t index = 0; const Named &one : all)
    keys += Html::of(R"(<span class="key trial"><i style="background:{}"></i>{}</span> )",
                     colourNumber(index++), one.name);
  return keys;
}

} // namespace cassmc::runtime
