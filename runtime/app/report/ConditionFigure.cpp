// How the trials fall into the model's conditions.

#include "runtime/app/report/Drawn.h"
#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"

#include <algorithm>

namespace cassmc::runtime {

Html conditionSection(const Assessment &assessed) {
  constexpr int64_t mostRows = 200;
  constexpr double sure = 0.9;
  const auto &[assignment, probabilities, novelty] = assessed.weighing;
  const int64_t conditions = probabilities.shape[1];
  std::vector<std::span<const double>> rows;
  int64_t certain = 0, novel = 0;
  for (const Segment &segment : assessed.segments) {
    rows.push_back(std::span(probabilities.values).subspan(segment.trial * conditions, conditions));
    if (novelty.values[segment.trial] > 0.5)
      ++novel;
    else
      certain += std::ranges::any_of(rows.back(), [](double share) { return share > sure; });
  }
  std::ranges::sort(rows, {}, [](std::span<const double> row) {
    return std::pair(std::ranges::max_element(row) - row.begin(), row.data());
  });
  std::vector<double> shades;
  const std::vector<int64_t> shown = evenlySpread(std::ssize(rows), mostRows);
  for (int64_t row : shown)
    shades.insert(shades.end(), rows[row].begin(), rows[row].end());
  Plot plot(3 * panelWidth, 2 * panelHeight,
            {{-0.5, static_cast<double>(conditions) - 0.5}, "condition", true},
            {{0, static_cast<double>(rows.size())}, "trials, by their likeliest", true});
  plot.cells(shades, conditions, {"ink"});
  return Html::of("<p>The fit {} {}. Of {}, {} have one with a probability above {}, and {} are "
                  "more probably of a new one.</p>{}",
                  assessed.request.inputs.conditions.empty() ? "found" : "was told of",
                  counted(conditions, "condition"), counted(std::ssize(rows), "trial"), certain,
                  sure, novel,
                  figure(plot.svg("Each trial's probability of each condition"),
                         Html::of("Darker is more probable.")));
}

} // namespace cassmc::runtime
