#include "runtime/fitting/start/Align.h"

#include "runtime/engine/calls/Drive.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/inputs/Regression.h"

namespace cassmc::runtime {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// What a component's factors are expected to do in each trial, before its data are seen.
class ExpectedPaths {
public:
  ExpectedPaths(const BoundModel &model, const Recording &recording, const std::string &owner,
                Index count)
      : model(model), design(recording.design), count(count),
        weights(model.parameters.layout().find(owner, CASSMC_START_REGRESSION)) {
    const cassmc_entry *entry = model.program.find("course.innovations");
    if (!entry)
      return;
    const ParameterLayout &layout = model.parameters.layout();
    const Sizes sizes = layout.sizes(recording.bins);
    HostCall call(model, *entry, sizes);
    call.set("steps", std::vector(recording.bins, recording.binWidth))
        .set("pull", std::vector<double>(elementCount(shapeOf(argumentOf(*entry, "pull"), sizes))));
    const std::vector<double> all = call.run().get("courses");
    courses = MatrixXd::Map(all.data(), std::ssize(all) / recording.bins, recording.bins);
    latents = courses.rows() / layout.widths.courses;
    for (const Slot &slot : layout.slots) {
      if (slot.holdsCourses() && slot.owner == owner)
        break;
      first += slot.holdsCourses() ? slot.shape.end()[-2] : 0;
    }
  }

  MatrixXd operator()(const Segment &piece) const {
    MatrixXd paths = MatrixXd::Zero(count, piece.bins);
    if (weights)
      paths = MatrixXd::Map(driveOf(model.values.at(weights->name), design.drives, piece).data(),
                            count, piece.bins);
    if (courses.size() > 0)
      paths += courses.block(first, piece.first, count, piece.bins);
    if (const int64_t own = design.courseOf(piece.trial); own > newCondition)
      paths += courses.block(own * latents + first, piece.first, count, piece.bins);
    return paths;
  }

private:
  const BoundModel &model;
  const Design &design;
  Index count, first = 0, latents = 0;
  const Slot *weights;
  MatrixXd courses;
};

/// Procrustes's problem: the orthonormal columns nearest to those of a matrix.
MatrixXd nearestOrthonormal(const MatrixXd &matrix) {
  const Spectrum gram(matrix.transpose() * matrix);
  return matrix * MatrixXd(gram.whitening(1e-14) * gram.vectors.transpose());
}

} // namespace

void alignLoadings(Parameters &start, const BoundModel &model, const Recording &recording,
                   std::span<const Segment> training, std::span<const ChannelScale> scales) {
  for (const Slot &slot : model.parameters.layout().slots) {
    if (slot.scale != CASSMC_SCALE_LOADING || slot.isFixed)
      continue;
    const Index count = slot.shape[1];
    const ExpectedPaths paths(model, recording, slot.owner, count);
    VectorXd means = VectorXd::Zero(count);
    MatrixXd scatter = MatrixXd::Zero(count, count);
    const auto bins = static_cast<double>(binsIn(training));
    for (const Segment &segment : training) {
      const MatrixXd own = paths(segment);
      means += own.rowwise().sum() / bins;
      scatter.noalias() += own * own.transpose();
    }
    const VectorXd isUsed = (scatter.diagonal().array() > 0).cast<double>();
    if (isUsed.isZero(0))
      continue;
    scatter -= bins * means.lazyProduct(means.transpose());

    // The data's covariance with the paths, as the regression has shrunk it.
    const Regression regression(recording, training, scales, model.program.settings().logRates,
                                std::cref(paths), means, scatter);
    const MatrixXd covariance = scatter * regression.weights(VectorXd::Ones(count));
    auto loadings = MatrixXd::Map(start.at(slot.name).values.data(), count, model.channels);
    MatrixXd overlaps =
        MatrixXd(loadings * regression.information.cwiseQuotient(regression.units).asDiagonal()) *
        covariance.transpose();
    // A factor that the paths leave open keeps some of its own start.
    overlaps.diagonal() += 1e-6 * overlaps.norm() * isUsed;
    loadings = isUsed.asDiagonal() *
               MatrixXd(nearestOrthonormal(overlaps).transpose() * MatrixXd(loadings));
    if (const Slot *spreads =
            model.parameters.layout().find(slot.owner, CASSMC_START_LOADING_ERROR)) {
      auto own = MatrixXd::Map(start.at(spreads->name).values.data(), count, model.channels);
      own = isUsed.asDiagonal() * own;
    }
  }
}

} // namespace cassmc::runtime
