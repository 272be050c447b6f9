// The inputs' weights, in the units that the inputs came in.

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/fit/StoredWeights.h"

#include <algorithm>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// Lag x column x target, as curves along the first of those axes that has a length.
class Filters {
public:
  Filters(const Drawn &drawn, const InputCoding &coding, const Array &weights, const Array *errors)
      : drawn(drawn), coding(coding), weights(weights), errors(errors), targets(weights.shape[2]),
        axis(weights.shape[0] > 1   ? Lags
             : weights.shape[1] > 1 ? Columns
                                    : Targets),
        across(weights.shape[axis]), curves(std::ssize(weights.values) / std::ssize(across)) {
    std::iota(across.begin(), across.end(), axis == Lags ? coding.input.firstLag : 0);
  }

  Html panels() const {
    constexpr int64_t mostPanels = 6;
    std::vector<std::pair<double, int64_t>> clearest;
    clearest.reserve(curves);
    for (int64_t curve = 0; curve < curves; ++curve)
      clearest.emplace_back(-clarityOf(curve), curve);
    std::ranges::sort(clearest);
    clearest.resize(std::min(curves, mostPanels));
    Html figures;
    for (const auto &ranked : clearest)
      figures += panel(ranked.second);
    return Html::of(R"(<div class="{}">{}</div>)", rowFor(curves), figures);
  }

private:
  enum Axis { Lags, Columns, Targets };

  /// So many standard errors above the weights.
  std::vector<double> along(int64_t curve, double deviations = 0) const {
    std::vector<double> values;
    for (size_t at = curve; at < weights.values.size(); at += curves)
      values.push_back(weights.values[at] +
                       (errors && deviations != 0 ? deviations * errors->values[at] : 0));
    return values;
  }

  double clarityOf(int64_t curve) const {
    double sum = 0;
    for (size_t at = curve; at < weights.values.size(); at += curves)
      if (const double score = weights.values[at] / (errors ? errors->values[at] : 1);
          std::isfinite(score))
        sum += score * score;
    return sum;
  }

  Html captionOf(int64_t curve) const {
    if (axis == Targets)
      return {};
    const int64_t target = curve % targets, column = curve / targets;
    Html caption =
        coding.input.drivesChannels() ? drawn.nameOfChannel(target) : Html::of("Factor {}", target);
    if (axis == Lags && coding.columns() > 1)
      caption += coding.categories.empty()
                     ? Html::of(", column {}", column)
                     : Html::of(", <bdi>{}</bdi>", shortened(coding.categories[column], 40));
    return caption;
  }

  Html panel(int64_t curve) const {
    constexpr int64_t mostOthers = 30;
    constexpr double deviations = 1.96;
    const std::vector<double> lower = along(curve, -deviations), upper = along(curve, deviations);
    std::vector<std::vector<double>> others;
    Bounds up = Bounds().include(0).include(along(curve)).include(lower).include(upper);
    if (axis != Targets)
      for (int64_t other : evenlySpread(targets, mostOthers))
        up.include(others.emplace_back(along(curve - curve % targets + other)));
    const char *label = axis == Lags                    ? "lag in bins"
                        : axis == Columns               ? "column"
                        : coding.input.drivesChannels() ? "channel"
                                                        : "factor";
    Plot plot(widthAmong(curves), panelHeight, {Bounds().include(across), label, true},
              {up, "weight"});
    plot.line(std::array{across.front(), across.back()}, std::array{0.0, 0.0}, {"guide"});
    for (const std::vector<double> &other : others)
      plot.line(across, other, {"faint"});
    plot.band(across, lower, upper, {"band"});
    if (axis == Targets)
      plot.dots(across, along(curve), {"first medium"});
    else
      plot.line(across, along(curve), {"first"});
    return figure(plot.svg("Weights of " + coding.input.name), captionOf(curve));
  }

  const Drawn &drawn;
  const InputCoding &coding;
  const Array &weights;
  const Array *errors; ///< A fit that was made by hand has none.
  int64_t targets;
  Axis axis;
  std::vector<double> across;
  int64_t curves;
};

} // namespace

Html filterSection(const Drawn &drawn) {
  const FittedModel &model = drawn.assessed.model;
  const Codings &codings = drawn.assessed.request.inputs.codings;
  const Parameters stored = storedForm(model.values, codings, model.program);
  Html section = Html::of(
      R"(<p class="aside">What one unit of an input adds to the signal, on the model's scale, with )"
      "its 95% interval. The clearest filters are shown, and others of the same column in "
      "grey.</p>");
  for (const InputCoding &coding : codings) {
    const std::string name = coding.input.name + "/weights";
    const Array &weights = stored.at(name);
    const auto errors = model.standardErrors.find(name);
    const bool hasErrors =
        errors != model.standardErrors.end() && errors->second.shape == weights.shape;
    section +=
        Html::of("<h3>{}</h3>{}", coding.input.name,
                 Filters(drawn, coding, weights, hasErrors ? &errors->second : nullptr).panels());
  }
  return section;
}

} // namespace cassmc::runtime
