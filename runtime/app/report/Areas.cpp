#include "runtime/app/report/Areas.h"

#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/engine/calls/Posterior.h"

#include <Eigen/Core>

namespace cassmc::runtime {
namespace {

using Eigen::ArrayXd, Eigen::ArrayXXd;

/// Of each channel's part over the bins.
ArrayXd varianceOfEstimates(const FittedModel &model, const Recording &recording,
                            std::span<const Segment> segments, size_t component) {
  ArrayXd sums = ArrayXd::Zero(model.channels), squares = sums;
  inferComponent(model, recording, planInference(model, recording, segments, Job::Smoother),
                 component, [&](const Segment &piece, std::span<const double> part) {
                   const auto values = ArrayXXd::Map(part.data(), model.channels, piece.bins);
                   sums += values.rowwise().sum();
                   squares += values.square().rowwise().sum();
                 });
  const auto bins = static_cast<double>(binsIn(segments));
  return (squares / bins - (sums / bins).square()).max(0);
}

/// Estimates are shrunk, and most for factors that few channels see. Their posterior variance makes
/// up for that.
void addUncertainty(std::vector<ArrayXd> &variances, const FittedModel &model,
                    const Recording &recording, std::span<const Segment> segments) {
  const auto bins = static_cast<double>(binsIn(segments));
  auto add = [&](const Posterior &posterior) {
    for (size_t index = 0; const ComponentSettings &one : model.program.settings().components) {
      ArrayXd &ofChannels = variances[index++];
      if (one.kind != ComponentSettings::Kind::Factors)
        continue;
      const Array &loadings =
          model.values.at(model.parameters.layout().at(one.name, CASSMC_START_LOADINGS).name);
      const int64_t factors = loadings.shape[1];
      const ArrayXd ofFactors =
          ArrayXXd::Map(posterior.states.at("factors/" + one.name + "/variance").data(), factors,
                        posterior.segment.bins)
              .rowwise()
              .sum() /
          bins;
      ofChannels +=
          (ArrayXXd::Map(loadings.values.data(), factors, model.channels).square().colwise() *
           ofFactors)
              .colwise()
              .sum()
              .transpose();
    }
  };
  inferPosteriors(model, recording, planInference(model, recording, segments, Job::Smoother), add);
}

} // namespace

std::vector<AreaVariance> splitAreas(const FittedModel &model, const Recording &recording,
                                     std::span<const Segment> segments) {
  const Settings &settings = model.program.settings();
  const Slot *slot = model.parameters.layout().find(CASSMC_START_AREAS);
  if (!slot)
    return {};
  std::vector<ArrayXd> variances;
  variances.reserve(settings.components.size());
  for (size_t component = 0; component < settings.components.size(); ++component)
    variances.push_back(varianceOfEstimates(model, recording, segments, component));
  addUncertainty(variances, model, recording, segments);

  const auto areaOf = ArrayXd::Map(model.values.at(slot->name).values.data(), model.channels);
  std::vector<AreaVariance> areas;
  for (size_t index = 0; index <= settings.areas.size(); ++index) {
    const auto isIn = areaOf == static_cast<double>(index);
    if (!isIn.any())
      continue;
    AreaVariance &area = areas.emplace_back(AreaVariance{
        index < settings.areas.size() ? joined(settings.areas[index]) : "all other labels",
        isIn.count()});
    for (size_t component = 0; const ArrayXd &ofChannels : variances)
      (settings.components[component++].areas.size() == 1 ? area.own : area.shared) +=
          isIn.select(ofChannels, 0).sum() / static_cast<double>(area.channels);
  }
  return areas;
}

Html areaSection(std::span<const AreaVariance> areas) {
  Html rows;
  for (const AreaVariance &area : areas)
    rows += Html::of("<tr><th><bdi>{}</bdi></th><td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>",
                     area.name, area.channels, roughly(area.own + area.shared),
                     percent(area.privateShare()), percent(1 - area.privateShare()));
  return Html::of(
      R"(<div class="scrolls"><table><thead><tr><th>Area</th><th>Channels</th><th>Variance</th>)"
      "<th>Private</th><th>Shared</th></tr></thead><tbody>{}</tbody></table></div>"
      R"(<p class="aside">The variance of an average channel's signal, on the model's scale and )"
      "without noise. It is private if its component reaches no other area.</p>",
      rows);
}

} // namespace cassmc::runtime
