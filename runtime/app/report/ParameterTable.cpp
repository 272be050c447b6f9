// The fitted parameters, in the units that the recording came in.

#include "runtime/app/report/Sections.h"
#include "runtime/base/Measured.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr size_t mostListed = 16;

/// A few values in full, and many by their median and range.
std::string summarised(std::vector<double> values, bool perChannel) {
  if (values.size() == 1 || (!perChannel && values.size() <= mostListed)) {
    std::vector<std::string> words(values.size());
    std::ranges::transform(values, words.begin(), roughly);
    return joined(words);
  }
  const auto [least, most] = std::ranges::minmax(values);
  return fmt::format("{} ({} to {})", roughly(median(std::move(values))), roughly(least),
                     roughly(most));
}

class ParameterRows {
public:
  explicit ParameterRows(const Assessment &assessed)
      : model(assessed.model), settings(model.program.settings()), means(model.channels),
        isLinear(!settings.logRates &&
                 assessed.request.inputs.preprocessing.transform == Transform::None),
        binWidth(assessed.raw.binWidth) {
    if (auto mean = model.values.find("observations/mean"); mean != model.values.end())
      means = mean->second.values;
    for (const Slot &slot : model.parameters.layout().slots)
      add(slot);
  }

  Html rows;

private:
  void add(const Slot &slot) {
    std::vector<double> values = model.values.at(slot.name).values;
    auto row = [&](std::string_view unit, bool perChannel = false) {
      rows += Html::of(
          "<tr><th><code>{}</code></th><td>{}{}</td><td>{}</td><td>{}</td></tr>", slot.name,
          slot.title, slot.isFixed ? " (fixed)" : "",
          withErrors(slot, values, perChannel).value_or(summarised(values, perChannel)), unit);
    };
    const char *ofData = model.likelihood.modelsCounts() ? "counts in a bin" : "the data's";
    switch (slot.unit) {
    case CASSMC_UNIT_SIGNAL:
      std::ranges::transform(values, values.begin(), [&](double mean) { return inData(mean); });
      return row(ofData, true);
    case CASSMC_UNIT_VARIANCE:
      std::ranges::transform(values, values.begin(),
                             [](double square) { return std::sqrt(square); });
      values = deviationsInData(values);
      return row(ofData, true);
    case CASSMC_UNIT_DEVIATION:
      values = deviationsInData(rowNorms(values, slot.shape.size() > 1 ? slot.shape[1] : 1));
      return row(ofData, true);
    case CASSMC_UNIT_TIME:
      return row(fmt::format("time, with {:g} to a bin", binWidth));
    case CASSMC_UNIT_DISTANCE:
      return row(model.parameters.layout().at(slot.owner, CASSMC_START_POSITIONS).isGiven
                     ? "the positions'"
                     : "none, as positions are learned");
    case CASSMC_UNIT_AS_WRITTEN:
      return row("as in the model file");
    case CASSMC_UNIT_NUMBER:
      return row("none");
    case CASSMC_UNIT_NONE:
      return;
    }
  }

  /// `shown` are the values in the data's units, if those are others.
  std::optional<std::string> withErrors(const Slot &slot, const std::vector<double> &shown,
                                        bool perChannel) const {
    const auto errors = model.standardErrors.find(slot.name);
    if (errors == model.standardErrors.end() || slot.isFixed ||
        errors->second.values.size() != shown.size() ||
        shown.size() > (perChannel ? 1 : mostListed) || (perChannel && !isLinear))
      return std::nullopt;
    std::vector<std::string> words;
    words.reserve(shown.size());
    for (size_t at = 0; at < shown.size(); ++at)
      words.push_back(
          withError(shown[at], errors->second.values[at] /
                                   (slot.unit == CASSMC_UNIT_VARIANCE ? 2 * shown[at] : 1)));
    return joined(words);
  }

  double inData(double signal) const {
    return isLinear ? signal : model.likelihood.rate(signal, 0).estimate;
  }

  /// Half of what one deviation to each side of a channel's baseline spans.
  std::vector<double> deviationsInData(const std::vector<double> &deviations) const {
    std::vector<double> spans(isLinear ? deviations.size() : means.size());
    for (size_t channel = 0; channel < spans.size(); ++channel) {
      const double deviation = std::abs(deviations[channel % deviations.size()]);
      spans[channel] =
          isLinear ? deviation
                   : (inData(means[channel] + deviation) - inData(means[channel] - deviation)) / 2;
    }
    return spans;
  }

  static std::vector<double> rowNorms(const std::vector<double> &matrix, int64_t width) {
    std::vector<double> norms(matrix.size() / width);
    for (size_t entry = 0; entry < matrix.size(); ++entry)
      norms[entry / width] = std::hypot(norms[entry / width], matrix[entry]);
    return norms;
  }

  const FittedModel &model;
  const Settings &settings;
  std::vector<double> means;
  bool isLinear;
  double binWidth;
};

} // namespace

Html parameterSection(const Assessment &assessed) {
  return Html::of(
      R"(<div class="scrolls"><table><thead><tr><th>Parameter</th><th>Meaning</th><th>Value</th>)"
      "<th>Unit</th></tr></thead><tbody>{}</tbody></table></div>"
      R"(<p class="aside">Many values are given as their median and range, and ± is one standard error. )"
      "The fit file holds every value, on the model's scale.{}</p>",
      ParameterRows(assessed).rows,
      assessed.computationalShare
          ? fmt::format(" More actions could remove {} of the posterior variance.",
                        percent(*assessed.computationalShare))
          : "");
}

} // namespace cassmc::runtime
