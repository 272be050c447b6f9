// The parts of a report's page.
#pragma once

#include "runtime/app/report/Assessment.h"
#include "runtime/app/report/Html.h"

namespace cassmc::runtime {

struct Drawn;

Html verdictSection(const Assessment &assessed, bool hasWarnings);
Html trainingSection(const History &history);
Html scoreSection(const Assessment &assessed);
Html calibrationSection(const Assessment &assessed);
Html rasterSection(const Drawn &drawn);
Html averageSection(const Drawn &drawn);
Html latentSection(const Drawn &drawn);
Html conditionSection(const Assessment &assessed);
Html filterSection(const Drawn &drawn);
Html areaSection(std::span<const AreaVariance> areas);
Html extremesSection(const Drawn &drawn);
Html traceSection(const Drawn &drawn);
Html spectrumSection(const Assessment &assessed);
Html positionSection(const FittedModel &model);
Html mapSection(const Assessment &assessed);
Html parameterSection(const Assessment &assessed);

inline Html figure(const Html &plot, const Html &caption) {
  return Html::of("<figure>{}<figcaption>{}</figcaption></figure>", plot, caption);
}

/// A sample of a mark, and what it stands for.
inline Html legend(std::string_view kind, std::string_view meaning) {
  return Html::of(R"(<span class="key"><i class="{}"></i>{}</span> )", kind, meaning);
}

inline std::string percent(double share) { return fmt::format("{:.1f}%", 100 * share); }

} // namespace cassmc::runtime
