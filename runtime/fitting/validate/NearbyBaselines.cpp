#include "runtime/fitting/validate/Baselines.h"

#include "runtime/base/PointTree.h"
#include "runtime/base/Statistics.h"

#include <Eigen/Cholesky>

namespace cassmc::runtime {
namespace {

constexpr int64_t mostNeighbours = 32;

} // namespace

NearbyBaselines::NearbyBaselines(const Lesson &lesson, const Array &places)
    : lesson(lesson), places(places) {
  const Fold &fold = lesson.fold;
  const PointTree tree(places, fold.heldIn, mostNeighbours);
  for (const int64_t &channel : fold.heldOut)
    for (auto &columns = nearest.emplace_back();
         const auto &other : tree.nearest({&channel, 1}, mostNeighbours))
      columns.push_back(std::ranges::lower_bound(fold.heldIn, other.row) - fold.heldIn.begin());

  // A few channels and bins suffice to choose two settings.
  constexpr int64_t mostChannels = 64, mostBins = 1024;
  const std::vector<int64_t> bins = evenlySpread(lesson.trainingBins(), mostBins);
  for (int64_t target : evenlySpread(std::ssize(nearest), mostChannels)) {
    const Eigen::MatrixXd around =
        (lesson.isTarget(bins, target).asDiagonal() * lesson.inputs(bins, nearest[target]))
            .cast<double>();
    const Eigen::VectorXd own = lesson.targets(bins, target).cast<double>();
    samples.push_back({vicinityOf(target), around.transpose() * around, around.transpose() * own});
  }
}

NearbyBaselines::Vicinity NearbyBaselines::vicinityOf(size_t target) const {
  const auto all = Eigen::MatrixXd::Map(places.values.data(), places.shape[1], places.shape[0]);
  const int64_t count = std::ssize(nearest[target]);
  auto place = [&](int64_t index) {
    return all.col(index < count ? lesson.fold.heldIn[nearest[target][index]]
                                 : lesson.fold.heldOut[target]);
  };
  Eigen::MatrixXd distances(count, count + 1);
  for (int64_t from = 0; from <= count; ++from)
    for (int64_t to = 0; to < count; ++to)
      distances(to, from) = (place(to) - place(from)).norm();
  return distances;
}

/// Each weighting is also scaled by the factor that suits the training data.
Rates NearbyBaselines::predictByBest(std::span<const Weighting> choices) const {
  const Weighting *best = &choices.front();
  double bestGain = 0, bestFactor = 0;
  for (const Weighting &weigh : choices) {
    double agreement = 0, size = 0;
    for (const Sample &sample : samples) {
      const Eigen::VectorXd weights = weigh(sample.vicinity);
      agreement += weights.dot(sample.cross);
      size += weights.dot(sample.scatter * weights);
    }
    if (const double gain = agreement * agreement / size; agreement > 0 && gain > bestGain)
      std::tie(best, bestGain, bestFactor) = std::tuple(&weigh, gain, agreement / size);
  }
  std::vector<Eigen::VectorXf> weights;
  weights.reserve(nearest.size());
  for (size_t target = 0; target < nearest.size(); ++target)
    weights.emplace_back((bestFactor * (*best)(vicinityOf(target))).cast<float>());
  BinRows predicted(lesson.testBins(), lesson.targets.cols());
  for (Eigen::Index bin = 0; bin < predicted.rows(); ++bin)
    for (Eigen::Index target = 0; target < predicted.cols(); ++target) {
      const float *inputs = &lesson.inputs(lesson.trainingBins() + bin, 0);
      predicted(bin, target) = std::transform_reduce(
          nearest[target].begin(), nearest[target].end(), weights[target].data(), 0.0F, std::plus(),
          [&](Eigen::Index column, float weight) { return inputs[column] * weight; });
    }
  return lesson.toRates(predicted);
}

Rates NearbyBaselines::fromNeighbours() const {
  std::vector<Weighting> choices;
  for (Eigen::Index count = 1; count <= mostNeighbours; count *= 2)
    choices.emplace_back([count](const Vicinity &vicinity) {
      Eigen::VectorXd weights = Eigen::VectorXd::Zero(vicinity.rows());
      weights.head(std::min(count, weights.size())).setOnes();
      return weights;
    });
  return predictByBest(choices);
}

Rates NearbyBaselines::byKriging() const {
  std::vector<double> reaches;
  reaches.reserve(samples.size());
  for (const Sample &sample : samples)
    reaches.push_back(sample.vicinity.rightCols(1).maxCoeff());
  const double reach = std::max(median(reaches), 1e-100);
  std::vector<Weighting> choices;
  for (double length : {0.15, 0.4, 1.0, 2.5})
    for (double nugget : {1e-4, 1e-3, 1e-2, 0.1, 0.5, 3.0})
      choices.emplace_back([=](const Vicinity &vicinity) {
        // A Matérn-3/2 covariance.
        const Eigen::ArrayXXd scaled = vicinity * (std::sqrt(3) / (length * reach));
        Eigen::MatrixXd covariance = (1 + scaled) * (-scaled).exp();
        covariance.diagonal().array() += nugget;
        const Eigen::VectorXd withTarget = covariance.rightCols(1);
        return Eigen::VectorXd(covariance.leftCols(covariance.rows()).llt().solve(withTarget));
      });
  return predictByBest(choices);
}

} // namespace cassmc::runtime
