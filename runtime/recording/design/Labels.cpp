#include "runtime/recording/design/Labels.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/recording/choose/Reading.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace cassmc::runtime {

std::vector<std::string> labelsOf(const SourceArray &source, int64_t count, std::string_view noun) {
  std::vector<std::string> labels = source.texts;
  const auto &[shape, values] = source.array;
  if (labels.empty() && std::ranges::count_if(shape, [](int64_t extent) { return extent > 1; }) > 1)
    fail(Status::Data, "{} has shape {}, but labels are a list with one for each {}", source.label,
         describeShape(shape), noun);
  for (size_t at = 0; source.texts.empty() && at < values.size(); ++at)
    labels.push_back(std::isnan(values[at]) ? "" : fmt::format("{}", values[at] + 0.0));
  if (std::ssize(labels) != count)
    fail(Status::Data, "{} has {}, but the data has {}; give one for each {}", source.label,
         counted(std::ssize(labels), "label"), counted(count, noun), noun);
  return labels;
}

std::vector<std::string> distinctLabels(std::vector<std::string> labels) {
  std::erase(labels, "");
  std::ranges::sort(labels, {}, [](const std::string &label) {
    double number = 0;
    const char *end = label.data() + label.size();
    const bool isNumber =
        std::from_chars(label.data(), end, number).ptr == end && std::isfinite(number);
    return std::pair(isNumber ? number : HUGE_VAL, std::string_view(label));
  });
  labels.erase(std::ranges::unique(labels).begin(), labels.end());
  return labels;
}

std::vector<std::string> readConditions(const std::string &argument, const Request &request,
                                        const Recording &recording) {
  std::vector<std::string> labels = labelsOf(
      readRows(Purpose::Conditions, argument, request, recording), recording.trials, "trial");
  std::ranges::replace(labels, "-1", "");
  if (const int64_t unknown = std::ranges::count(labels, ""); unknown > 0)
    note("{} leaves the condition of {} unknown, by -1 or an empty label.", argument,
         counted(unknown, "trial"));
  return labels;
}

std::vector<int64_t> coursesOf(std::span<const std::string> labels,
                               std::span<const std::string> names) {
  std::vector<int64_t> courses;
  for (const std::string &label : labels) {
    const auto found = std::ranges::find(names, label);
    courses.push_back(label.empty()          ? unknownCondition
                      : found == names.end() ? newCondition
                                             : 1 + (found - names.begin()));
  }
  return courses;
}

Array readAreas(const std::string &argument, const Request &request, const Recording &recording,
                const Settings &settings, bool partial) {
  const std::vector<std::string> labels = labelsOf(
      readRows(Purpose::Labels, argument, request, recording), recording.channels, "channel");
  Array areas = Array::filled({recording.channels}, static_cast<double>(settings.areas.size()));
  for (size_t area = 0; area < settings.areas.size(); ++area)
    for (const std::string &wanted : settings.areas[area]) {
      for (size_t channel = 0; channel < labels.size(); ++channel)
        if (labels[channel] == wanted)
          areas.values[channel] = static_cast<double>(area);
      if (partial || std::ranges::count(labels, wanted) > 0)
        continue;
      const std::vector<std::string> present = distinctLabels(labels);
      fail(Status::Data, "{} gives no channel the label '{}', which {} names; it has {}{}",
           argument, wanted, settings.compiler.modelFile, firstFew(present),
           suggestion(wanted, present));
    }
  return areas;
}

} // namespace cassmc::runtime
