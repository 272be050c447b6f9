#include "runtime/fitting/start/WhitenFactors.h"

#include "runtime/engine/calls/Objective.h"
#include "runtime/fitting/Spectrum.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr int whitenings = 3;
/// Of its prior variance. If every direction uses more, the start is good enough.
constexpr double leastUsedShare = 0.25;
/// The same for what stays unknown. Data that pin a factor down this well leave its scale and mean
/// to the prior alone, which an optimiser hardly feels.
constexpr double leastUnknownShare = 0.02;
/// In nats for each entry. The directions that matter here are the last to settle.
constexpr double whiteningTolerance = 1e-5;

/// Of the latents over all bins and trials, under their posterior.
struct LatentMoments {
  Eigen::RowVectorXd mean;
  Eigen::MatrixXd covariance;
  Eigen::MatrixXd doubt; ///< The part of it that is the posterior's own.

  LatentMoments part(int64_t first, int64_t count) const {
    return {mean.segment(first, count), covariance.block(first, first, count, count),
            doubt.block(first, first, count, count)};
  }
};

LatentMoments measureLatents(Objective &objective, const Batch &batch, int64_t count) {
  LatentMoments moments{Eigen::RowVectorXd::Zero(count), Eigen::MatrixXd::Zero(count, count),
                        Eigen::MatrixXd::Zero(count, count)};
  double bins = 0;
  for (const Batch::Part &part : batch.parts) {
    const Sites &sites = objective.sitesOf(part);
    const std::vector<double> values = sites.read("mean");
    const Eigen::MatrixXd means = ByRows::Map(values.data(), std::ssize(values) / count, count);
    moments.mean += means.colwise().sum();
    moments.covariance += Eigen::MatrixXd(means.transpose() * means);
    moments.doubt.diagonal() += Eigen::VectorXd::Map(sites.summedVariances().data(), count);
    bins += static_cast<double>(means.rows());
  }
  moments.mean /= bins;
  moments.doubt /= bins;
  moments.covariance = moments.covariance / bins + moments.doubt -
                       moments.mean.transpose().lazyProduct(moments.mean);
  return moments;
}

class Whitener {
public:
  Whitener(Parameters &start, const Parameters &known, const ParameterLayout &layout)
      : start(start), known(known), layout(layout) {}

  bool mayChange(const Slot *slot) const {
    return slot && !known.contains(slot->name) && !slot->isFixed && !slot->isConstrained();
  }

  /// Says whether it changed anything. One that has `begun` goes on, as a spare factor shrinks by
  /// less each time.
  bool whiten(const Slot &slot, const LatentMoments &moments, bool begun) {
    const Spectrum used(moments.covariance);
    if (!mayChange(&slot) || !moments.covariance.allFinite() ||
        (!begun && used.values.minCoeff() > leastUsedShare &&
         Spectrum(moments.doubt).values.minCoeff() > leastUnknownShare))
      return false;
    auto stored = ByRows::Map(start.at(slot.name).values.data(), slot.shape[0], slot.shape[1]);
    const Eigen::MatrixXd loadings = stored;
    if (const Slot *mean = layout.find("observations", CASSMC_START_MEAN); mayChange(mean))
      Eigen::VectorXd::Map(start.at(mean->name).values.data(), mean->size()) +=
          loadings.lazyProduct(moments.mean.transpose());

    // Of all the mixtures that whiten, this one has orthogonal loadings, the longest first.
    const Eigen::MatrixXd gram = loadings.transpose() * loadings;
    Eigen::MatrixXd mixing = used.vectors * used.values.cwiseMax(0).cwiseSqrt().asDiagonal();
    mixing = mixing * Spectrum(mixing.transpose() * Eigen::MatrixXd(gram * mixing)).vectors;
    // The sign of an eigenvector is left to rounding, and the fit should not be.
    mixing = mixing * loadings.colwise()
                          .sum()
                          .eval()
                          .lazyProduct(mixing)
                          .unaryExpr([](double sum) { return std::copysign(1.0, sum); })
                          .eval()
                          .asDiagonal();
    stored = Eigen::MatrixXd(loadings * mixing);

    const Eigen::MatrixXd shares = gram.diagonal().asDiagonal() * mixing.cwiseAbs2();
    for (cassmc_start_rule rule : {CASSMC_START_TIMESCALE, CASSMC_START_PERIOD})
      if (const Slot *times = layout.find(slot.owner, rule); mayChange(times))
        inherit(start.at(times->name).values, shares);
    return true;
  }

private:
  /// A new factor takes the geometric mean of the old ones' values, by their shares in it.
  static void inherit(std::vector<double> &values, const Eigen::MatrixXd &shares) {
    const Eigen::VectorXd logs = Eigen::ArrayXd::Map(values.data(), std::ssize(values)).log();
    for (Eigen::Index factor = 0; factor < shares.cols(); ++factor)
      if (const double total = shares.col(factor).sum(); total > 0)
        values[factor] = std::exp(shares.col(factor).dot(logs) / total);
  }

  Parameters &start;
  const Parameters &known;
  const ParameterLayout &layout;
};

} // namespace

void whitenFactors(Parameters &start, const Parameters &known, Device &device,
                   const ParameterLayout &layout, DeviceData &data, int64_t trainingCount) {
  const Settings &settings = data.model().settings();
  if (!settings.logRates || settings.has(ComponentSettings::Kind::Field) ||
      settings.hasConditions || !data.source().design.driven.empty())
    return;
  Whitener whitener(start, known, layout);
  std::vector<const Slot *> components;
  int64_t count = 0;
  bool changes = false;
  for (const ComponentSettings &component : settings.components) {
    components.push_back(&layout.at(component.name, CASSMC_START_LOADINGS));
    count += components.back()->shape[1];
    changes = changes || whitener.mayChange(components.back());
  }

  for (int round = 0; changes && round < whitenings; ++round) {
    const DeviceParameters parameters(device, layout, start);
    VectorSpace vectors(device, data.model(), layout);
    Objective objective(device, data, parameters, vectors);
    objective.setTolerance(whiteningTolerance);
    const Batch training = objective.selectRange(0, trainingCount);
    if (!std::isfinite(objective.loss(training, parameters.initial())))
      return;
    const LatentMoments all = measureLatents(objective, training, count);
    changes = false;
    for (int64_t first = 0; const Slot *slot : components) {
      const int64_t own = slot->shape[1];
      changes |= whitener.whiten(*slot, all.part(first, own), round > 0);
      first += own;
    }
  }
}

} // namespace cassmc::runtime
