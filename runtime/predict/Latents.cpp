#include "runtime/predict/Latents.h"

#include "runtime/predict/HostCall.h"
#include "runtime/support/Memory.h"

#include <Eigen/Core>

namespace cassmc::runtime {
namespace {

using Matrix = Eigen::MatrixXd;

/// A row-major [rows, columns] array is the column-major matrix of its transpose, so here a bin or
/// a channel is a column.
Matrix columnsOf(std::span<const double> values, int64_t length) {
  return Eigen::Map<const Matrix>(values.data(), length, std::ssize(values) / length);
}

std::vector<double> valuesOf(const Matrix &matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

/// Orthonormal rows with the span of those of `vectors`. There is at least one, which may be zero.
Matrix orthonormalRows(const Matrix &vectors) {
  Matrix found = Matrix::Zero(vectors.cols(), vectors.rows());
  int64_t rank = 0;
  for (int64_t row = 0; row < vectors.rows(); ++row) {
    Eigen::VectorXd rest = vectors.row(row);
    const double length = rest.norm();
    // The second pass takes away what rounding left of the first.
    for (int pass = 0; pass < 2; ++pass)
      for (int64_t earlier = 0; earlier < rank; ++earlier)
        rest -= found.col(earlier).dot(rest) * found.col(earlier);
    if (rest.norm() > 1e-12 * length)
      found.col(rank++) = rest / rest.norm();
  }
  return found.leftCols(std::max<int64_t>(rank, 1)).transpose();
}

} // namespace

Latents::Latents(const FittedModel &model, const Recording &recording, int64_t forecastBins)
    : channels(model.channels), forecastBins(forecastBins), rank(channels), origin(channels),
      coordinates(recording.trials) {
  const Settings &settings = model.program.settings();
  width = settings.actionKind == ActionKind::Exact ? channels : settings.actionCount;
  if (auto mean = model.values.find("observations/mean"); mean != model.values.end())
    origin = mean->second.values;

  if (const cassmc_entry *entry = model.program.find("basis")) {
    const Sizes sizes = modelSizes(channels);
    HostCall::requireRoom(model, *entry, sizes, "the basis of /latents", "use fewer actions");
    const std::vector<double> spanning = HostCall(model, *entry, sizes).run().get("basis");
    if (!allFinite(spanning))
      failOnBreakdown("the basis of the latents", recording.name, model.name);
    basis = valuesOf(orthonormalRows(columnsOf(spanning, std::ssize(spanning) / channels)));
    rank = std::ssize(basis) / channels;
  }
  requireMemory(byteCount({recording.trials, recording.bins, rank}, sizeof(double)) +
                    byteCount({4, rank, channels}, sizeof(double)),
                "/latents");
}

void Latents::add(const Posterior &posterior) {
  Matrix deviations = columnsOf(posterior.mean, channels);
  deviations.colwise() -= columnsOf(origin, channels).col(0);
  coordinates[posterior.segment.trial] =
      valuesOf(basis.empty() ? deviations : Matrix(columnsOf(basis, rank) * deviations));
}

Array Latents::chooseAxes() {
  auto forEachTrial = [&](auto visit) {
    for (const std::vector<double> &trial : coordinates)
      if (!trial.empty())
        visit(columnsOf(std::span(trial).first(trial.size() - forecastBins * rank), rank));
  };
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(rank);
  int64_t bins = 0;
  forEachTrial([&](const Matrix &trial) {
    sum += trial.rowwise().sum();
    bins += trial.cols();
  });
  Matrix scatter = Matrix::Zero(rank, rank);
  forEachTrial([&](const Matrix &trial) {
    const Matrix centred = trial.colwise() - sum / static_cast<double>(bins);
    scatter.noalias() += centred * centred.transpose();
  });

  Matrix variances(rank, 1), directions(rank, rank);
  cassmc_symmetric_eigen(rank, scatter.data(), variances.data(), directions.data());
  Matrix turn = Matrix::Zero(width, rank);
  turn.topRows(std::min(width, rank)) = directions.leftCols(std::min(width, rank)).transpose();
  Matrix axes = basis.empty() ? turn : Matrix(turn * columnsOf(basis, rank));
  for (int64_t axis = 0; axis < width; ++axis)
    if (axes.row(axis).maxCoeff() < -axes.row(axis).minCoeff()) {
      axes.row(axis) *= -1;
      turn.row(axis) *= -1;
    }
  rotation = valuesOf(turn);
  return {{channels, width}, valuesOf(axes)};
}

std::vector<double> Latents::of(int64_t trial) const {
  return valuesOf(columnsOf(rotation, width) * columnsOf(coordinates[trial], rank));
}

} // namespace cassmc::runtime
