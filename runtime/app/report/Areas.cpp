#include "runtime/app/report/Areas.h"

#include "runtime/app/report/Sections.h"
#include "runtime/base/Text.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/inputs/Regressors.h"

namespace cassmc::runtime {
namespace {

using Eigen::ArrayXd, Eigen::ArrayXXd, Eigen::MatrixXd, Eigen::VectorXd;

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

/// The factors of all components side by side.
struct JointFactors {
  JointFactors(const FittedModel &model, const Recording &recording,
               std::span<const Segment> segments)
      : loadings(0, model.channels) {
    for (const ComponentSettings &component : model.program.settings().components)
      if (component.kind == ComponentSettings::Kind::Factors) {
        const Array &own = model.values.at(
            model.parameters.layout().at(component.name, CASSMC_START_LOADINGS).name);
        loadings.conservativeResize(loadings.rows() + own.shape[1], Eigen::NoChange);
        loadings.bottomRows(own.shape[1]) =
            MatrixXd::Map(own.values.data(), own.shape[1], model.channels);
        owners.resize(loadings.rows(), &component);
      }
    const auto bins = static_cast<double>(binsIn(segments));
    VectorXd mean = VectorXd::Zero(loadings.rows());
    covariance.setZero(mean.size(), mean.size());
    // Estimates are shrunk, and most for factors that few channels see. Their variances make up for
    // that.
    inferPosteriors(model, recording, planInference(model, recording, segments, Job::Smoother),
                    [&](const Posterior &posterior) {
                      const MatrixXd means = stacked(posterior, "/mean");
                      mean += means.rowwise().sum() / bins;
                      covariance += means * means.transpose() / bins;
                      covariance.diagonal() +=
                          stacked(posterior, "/variance").rowwise().sum() / bins;
                    });
    covariance -= mean.lazyProduct(mean.transpose());
  }

  MatrixXd stacked(const Posterior &posterior, const std::string &moment) const {
    MatrixXd all(loadings.rows(), posterior.segment.bins);
    for (Eigen::Index first = 0; first < all.rows();) {
      const Eigen::Index count = std::ranges::count(owners, owners[first]);
      all.middleRows(first, count) = MatrixXd::Map(
          posterior.states.at("factors/" + owners[first]->name + moment).data(), count, all.cols());
      first += count;
    }
    return all;
  }

  /// The part of `covariance` that the factors which an area shares predict. A fit is nearly as
  /// good if a private factor takes in a little of a shared one, so the loadings alone would not
  /// tell.
  MatrixXd sharedWith(double area) const {
    VectorXd isShared(loadings.rows());
    for (Eigen::Index at = 0; const ComponentSettings *owner : owners)
      isShared[at++] = owner->areas.size() != 1 && owner->reaches(area);
    const MatrixXd across = covariance * isShared.asDiagonal();
    return across * MatrixXd(pseudoInverse(isShared.asDiagonal() * across) * across.transpose());
  }

  ArrayXd ofChannels(const MatrixXd &part) const {
    return loadings.cwiseProduct(part * loadings).colwise().sum();
  }

  MatrixXd loadings, covariance;
  std::vector<const ComponentSettings *> owners;
};

} // namespace

std::vector<AreaVariance> splitAreas(const FittedModel &model, const Recording &recording,
                                     std::span<const Segment> segments) {
  const Settings &settings = model.program.settings();
  const Slot *slot = model.parameters.layout().find(CASSMC_START_AREAS);
  if (!slot)
    return {};
  // Patches give no factors of their own.
  const bool showsFactors = settings.has(ComponentSettings::Kind::Factors) &&
                            !runsInPatches(model.program, Job::Smoother);
  ArrayXd own = ArrayXd::Zero(model.channels), shared = own;
  for (size_t index = 0; index < settings.components.size(); ++index)
    if (const ComponentSettings &component = settings.components[index];
        !showsFactors || component.kind != ComponentSettings::Kind::Factors)
      (component.areas.size() == 1 ? own : shared) +=
          varianceOfEstimates(model, recording, segments, index);
  std::optional<JointFactors> factors;
  if (showsFactors)
    factors.emplace(model, recording, segments);

  const auto areaOf = ArrayXd::Map(model.values.at(slot->name).values.data(), model.channels);
  std::vector<AreaVariance> areas;
  for (size_t index = 0; index <= settings.areas.size(); ++index) {
    const auto isIn = areaOf == static_cast<double>(index);
    if (!isIn.any())
      continue;
    auto average = [&](const ArrayXd &values) {
      return isIn.select(values, 0).sum() / static_cast<double>(isIn.count());
    };
    AreaVariance &area = areas.emplace_back(AreaVariance{
        index < settings.areas.size() ? joined(settings.areas[index]) : "all other labels",
        isIn.count(), average(own), average(shared)});
    if (factors) {
      const MatrixXd common = factors->sharedWith(static_cast<double>(index));
      area.shared += average(factors->ofChannels(common));
      area.own += average(factors->ofChannels(factors->covariance - common));
    }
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
      "without noise. It is private if its component reaches no other area, and the shared factors "
      "do not predict it.</p>",
      rows);
}

} // namespace cassmc::runtime
