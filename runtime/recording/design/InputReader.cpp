#include "runtime/recording/design/InputReader.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/formats/table/Cell.h"
#include "runtime/recording/Targets.h"
#include "runtime/recording/choose/Reading.h"
#include "runtime/recording/design/Events.h"
#include "runtime/recording/design/Labels.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

using InputKind = InputSettings::Kind;

/// The recording's trials and bins without its values, and with those of a forecast.
struct InputTimeline {
  InputTimeline(const Recording &recording, const Reshaping &asRead, int64_t forecast)
      : frame{.name = forecast == 0 ? recording.name
                                    : fmt::format("{} and the {} of its forecast", recording.name,
                                                  counted(forecast, "bin")),
              .trials = recording.trials,
              .bins = recording.bins + forecast,
              .channels = 1,
              .values = {},
              .binWidth = recording.binWidth,
              .times = {},
              .trialIds = recording.trialIds,
              .origin = recording.origin},
        reshaping(asRead), lengths(recording.trials, recording.hasValues() ? 0 : recording.bins) {
    for (const Segment &trial :
         recording.hasValues() ? wholeTrials(recording) : std::vector<Segment>())
      lengths[trial.trial] = trial.bins + forecast;
    const Array known = startsOfBins(recording, reshaping, /*knowsWidth=*/true);
    hasClock = !known.values.empty();
    starts.shape = {frame.trials, frame.bins};
    for (int64_t trial = 0; trial < frame.trials; ++trial)
      for (int64_t bin = 0; bin < frame.bins; ++bin) {
        const double stated =
            hasClock && bin < recording.bins ? known.values[trial * recording.bins + bin] : NAN;
        starts.values.push_back(!std::isnan(stated) ? stated
                                : bin > 0           ? starts.values.back() + frame.binWidth
                                : hasClock          ? NAN
                                                    : 0);
      }
    if (!recording.knownTimes().empty())
      frame.clock = starts.values;
    if (reshaping.lengths.empty())
      reshaping.bins += forecast * reshaping.factor;
  }

  /// Whether a signal might have so many rows.
  bool hasBins(int64_t count) const {
    return count == frame.bins || count == reshaping.bins || count == frame.origin.storedBins;
  }

  Recording frame;
  Reshaping reshaping;
  std::vector<int64_t> lengths; ///< Of each trial.
  Array starts;                 ///< Without a clock, from 0 in each trial.
  bool hasClock;
};

class InputReader {
public:
  /// A `coding` without columns is filled in.
  InputReader(InputCoding &coding, const std::string &argument, const Request &request,
              const InputTimeline &timeline)
      : coding(coding), isFitted(coding.columns() > 0),
        argument(withItsFile(Purpose::Conditions, argument, request)), request(request),
        timeline(timeline), frame(timeline.frame) {}

  InputValues read(bool centres) {
    InputValues input = readValues();
    const int64_t columns = input.values.shape[2];
    if (isFitted && columns != coding.columns())
      fail(Status::Data, "{} has {}, but it was fitted with {}; give the same variables", argument,
           counted(columns, "column"), coding.columns());
    const std::vector<Spread> spreads = measure(input);
    if (!isFitted)
      standardize(spreads, centres);
    fillGaps(input, spreads);
    return input;
  }

private:
  struct Spread {
    double mean = 0, squares = 0;
    int64_t count = 0, lacking = 0;
  };

  InputValues readValues() {
    InputKind &kind = coding.input.kind;
    std::optional<SourceArray> list;
    try {
      if (kind != InputKind::Signal)
        list = readRows(Purpose::Conditions, argument, request, frame);
    } catch (const Error &) {
      if (kind != InputKind::Auto) // Otherwise it is no list, and may be a signal.
        throw;
    }
    if (kind == InputKind::Auto)
      kind = list ? guessKind(*list) : InputKind::Signal;
    if (kind == InputKind::Signal || !list) {
      Recording signal = readBehavior(argument, request, frame, timeline.reshaping);
      return {{{signal.trials, signal.bins, signal.channels}, std::move(signal.values)}};
    }
    if (kind == InputKind::Category)
      return held(oneHot(labelsOf(*list, frame.trials, "trial")));
    if (!list->texts.empty() ||
        std::ranges::any_of(list->array.values, [](double value) { return std::isinf(value); }))
      fail(
          Status::Data,
          R"({} holds text or an infinite value; give numbers, or for names write kind = "category")",
          list->label);
    return kind == InputKind::Events ? events(*list) : held(rowsOfTrials(*list));
  }

  bool hasRowForEachTrial(const Shape &shape) const {
    return !shape.empty() && shape.size() < 3 &&
           (shape.front() == frame.trials || shape == Shape{1, frame.trials});
  }

  InputKind guessKind(const SourceArray &list) const {
    const auto &[shape, values] = list.array;
    auto isFraction = [](const std::string &cell) {
      return cell.find_first_of(".,") != cell.npos && isNumberCell(cell);
    };
    // From the end, as the first may be a header.
    if (const auto word = std::find_if(list.texts.rbegin(), list.texts.rend(), isWordCell);
        word != list.texts.rend() && std::ranges::any_of(list.texts, isFraction))
      fail(
          Status::Data,
          R"({} holds numbers, and text such as {}; correct that, or for names write kind = "category")",
          list.label, quotedCell(*word));
    if (!list.texts.empty())
      return InputKind::Category;
    if (frame.trials > 1 && hasRowForEachTrial(shape) &&
        (shape.size() == 1 || !timeline.hasBins(shape.back()))) {
      const std::string name = lowerCase(argument);
      return name.ends_with("time") || name.ends_with("times") ? InputKind::Events
                                                               : InputKind::Value;
    }
    const bool isList = !shape.empty() && std::ranges::max(shape) == std::ssize(values);
    const bool rises = std::ranges::adjacent_find(values, std::not_fn(std::less())) == values.end();
    return isList && rises && !timeline.hasBins(std::ssize(values)) ? InputKind::Events
                                                                    : InputKind::Signal;
  }

  Array rowsOfTrials(const SourceArray &list) const {
    if (!hasRowForEachTrial(list.array.shape) || list.array.values.empty())
      fail(Status::Data, "{} has shape {}, but {} has {}; give a value or a row for each",
           list.label, describeShape(list.array.shape), frame.name, counted(frame.trials, "trial"));
    return {{frame.trials, std::ssize(list.array.values) / frame.trials}, list.array.values};
  }

  Array oneHot(const std::vector<std::string> &labels) {
    if (!isFitted)
      coding.categories = distinctLabels(labels);
    const int64_t count = std::max<int64_t>(std::ssize(coding.categories), 1);
    Array rows{{frame.trials, count}, {}};
    for (const std::string &label : labels) {
      const int64_t own = std::ranges::find(coding.categories, label) - coding.categories.begin();
      for (int64_t column = 0; column < count; ++column)
        rows.values.push_back(own == std::ssize(coding.categories) ? NAN : own == column ? 1 : 0);
    }
    return rows;
  }

  /// From a trial's first bin on.
  InputValues held(const Array &rows) const {
    const int64_t bins = frame.bins + std::max<int64_t>(-coding.input.firstLag, 0),
                  columns = rows.shape[1];
    InputValues input{{{frame.trials, bins, columns}, {}}};
    for (int64_t row = 0; row < frame.trials * bins; ++row)
      std::copy_n(&rows.values[row / bins * columns], columns,
                  std::back_inserter(input.values.values));
    return input;
  }

  InputValues events(SourceArray list) const {
    if (Shape &shape = list.array.shape; shape.size() == 3 && shape.back() == 1)
      shape.pop_back();
    const bool byTrial = hasRowForEachTrial(list.array.shape);
    if (!byTrial && !timeline.hasClock)
      fail(Status::Data,
           "{} is one list of {}, but the {} of {} share no clock; give a row of times for each "
           "trial, from its first bin",
           list.label, counted(std::ssize(list.array.values), "time"),
           counted(frame.trials, "trial"), frame.name);
    InputValues binned =
        binEvents(list.array, byTrial, timeline.starts, frame.binWidth, coding.input);
    if (std::ranges::count(binned.values.values, 0) == std::ssize(binned.values.values)) {
      const std::string finding =
          fmt::format("no time in {} falls in the bins of {}, the first of which starts at {:g}; "
                      "give them on that clock and in the unit of the bin width",
                      list.label, frame.name, timeline.starts.values.front());
      if (!isFitted)
        fail(Status::Data, "{}", finding);
      warn("input {}: {}", coding.input.name, finding);
    }
    return binned;
  }

  /// Over the bins of the trials.
  std::vector<Spread> measure(const InputValues &input) const {
    const int64_t stored = input.values.shape[1], columns = input.values.shape[2];
    std::vector<Spread> spreads(columns);
    for (int64_t trial = 0; trial < frame.trials; ++trial)
      for (int64_t at = 0; at < timeline.lengths[trial] * columns; ++at) {
        const double value = input.values.values[(trial * stored + input.before) * columns + at];
        Spread &own = spreads[at % columns];
        if (std::isnan(value)) {
          ++own.lacking;
          continue;
        }
        const double step = value - own.mean;
        own.mean += step / static_cast<double>(++own.count);
        own.squares += step * (value - own.mean);
      }
    return spreads;
  }

  /// A column that has no use gets the scale 0.
  void standardize(const std::vector<Spread> &spreads, bool centres) {
    const InputKind kind = coding.input.kind;
    std::vector<std::string> constant;
    for (const auto &[mean, squares, count, lacking] : spreads) {
      const double deviation = std::sqrt(squares / std::max(static_cast<double>(count), 1.0));
      // Without a baseline of the model's, a constant column can be one. Events may all lie before
      // the trials.
      const double size = kind == InputKind::Events && deviation == 0 ? 1
                          : centres                                   ? deviation
                                                                      : std::hypot(deviation, mean);
      const bool varies = size > 1e-12 * std::abs(mean);
      if (!varies)
        constant.push_back(std::to_string(coding.means.size()));
      coding.means.push_back(centres ? mean : 0);
      coding.scales.push_back(!varies ? 0 : kind == InputKind::Category ? 1 : size);
    }
    if (constant.size() == spreads.size())
      fail(Status::Data,
           "{} is {} in all bins of {}, so it cannot be told from the baseline; give another, or "
           "remove that [[input]]",
           argument, spreads.front().count == 0 ? "NaN" : "constant", frame.name);
    if (!constant.empty())
      warn("input {}: {} is constant in {} ({}), whose weights stay 0", coding.input.name, argument,
           counted(std::ssize(constant), "column"), firstFew(constant));
    // Without a prior, the baseline stands for the first category.
    if (kind == InputKind::Category && coding.input.isFlat && centres)
      coding.scales.front() = 0;
    constexpr const char *kinds[] = {"", "a signal", "a value for each trial",
                                     "a category for each trial", "event times"};
    note("Input {} is read as {}, with {}.", coding.input.name, kinds[static_cast<int>(kind)],
         counted(coding.columns(), "column"));
  }

  void fillGaps(InputValues &input, const std::vector<Spread> &spreads) const {
    const int64_t stored = input.values.shape[1], columns = coding.columns();
    if (const Spread worst = std::ranges::max(spreads, {}, &Spread::lacking); worst.lacking > 0)
      warn("input {}: {} is {} in {} of {}, where it counts as its mean", coding.input.name,
           argument, coding.input.kind == InputKind::Category ? "empty or a new category" : "NaN",
           worst.lacking, counted(worst.lacking + worst.count, "bin"));
    for (int64_t at = 0; double &value : input.values.values) {
      const int64_t row = at / columns;
      if (const bool isPadding = row % stored - input.before >= timeline.lengths[row / stored];
          std::isnan(value))
        value = isPadding ? 0 : coding.means[at % columns];
      ++at;
    }
  }

  InputCoding &coding;
  bool isFitted;
  std::string argument;
  const Request &request;
  const InputTimeline &timeline;
  const Recording &frame;
};

void refuseUnknownInputs(const Request &request, const Settings &settings) {
  std::vector<std::string> names;
  names.reserve(settings.inputs.size());
  for (const InputSettings &input : settings.inputs)
    names.push_back(input.name);
  for (const auto &[name, argument] : request.inputs) {
    if (names.empty())
      fail(
          Status::Usage,
          R"({0} gives {1}, but {2} has no input; add [[input]] with name = "{1}" to it, and compile it again)",
          request.inputFlag, name, settings.compiler.modelFile);
    if (std::ranges::count(names, name) == 0)
      fail(Status::Usage, "{} gives {}, but the model's inputs are {}{}", request.inputFlag, name,
           joined(names), suggestion(name, names));
  }
}

} // namespace

Design readDesign(Codings &codings, const Request &request, const Recording &recording,
                  const Reshaping &reshaping, const Settings &settings, bool centres) {
  refuseUnknownInputs(request, settings);
  if (settings.inputs.empty())
    return {};
  for (size_t index = codings.size(); index < settings.inputs.size(); ++index)
    codings.push_back({settings.inputs[index], {}, {}});
  const InputTimeline timeline(recording, reshaping, request.forecast);
  std::vector<InputValues> values;
  for (InputCoding &coding : codings) {
    const std::string &name = coding.input.name;
    const auto given = request.inputs.find(name);
    if (given == request.inputs.end())
      fail(Status::Usage, "the model's input {0} is missing; add {1} {0}=DATA", name,
           request.inputFlag);
    try {
      values.push_back(InputReader(coding, given->second, request, timeline)
                           .read(centres || !coding.input.drivesChannels()));
    } catch (const Error &error) {
      fail(error.status(), "input {}: {}", name, error.what());
    }
  }
  return codeInputs(codings, values, timeline.frame.bins);
}

} // namespace cassmc::runtime
