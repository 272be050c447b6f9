#include "runtime/fitting/predict/Latents.h"

#include "runtime/base/Memory.h"
#include "runtime/engine/calls/Drive.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/Spectrum.h"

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

Latents::Latents(const FittedModel &model, const Recording &recording,
                 std::span<const Segment> segments, int64_t forecastBins)
    : model(model), design(recording.design), channels(model.channels), rank(channels),
      origin(channels), countedEnds(recording.trials) {
  int64_t bins = 0;
  for (const Segment &segment : segments) {
    countedEnds[segment.trial] = segment.end() - forecastBins;
    bins += segment.bins;
  }
  const Settings &settings = model.program.settings();
  width = settings.actionsFor(channels);
  if (auto mean = model.values.find("observations/mean"); mean != model.values.end())
    origin = mean->second.values;

  if (const cassmc_entry *entry = model.program.find("basis")) {
    const Sizes sizes = modelSizes(channels);
    HostCall::requireRoom(model, *entry, sizes, "the basis of /latents", "use fewer actions");
    const std::vector<double> spanning =
        ranks::gather(HostCall(model, *entry, sizes).run().get("basis"), channels);
    if (!allFinite(spanning))
      failOnBreakdown("the basis of the latents", recording.name, model.name);
    basis = valuesOf(orthonormalRows(columnsOf(spanning, std::ssize(spanning) / channels)));
    rank = std::ssize(basis) / channels;
  }
  requireMemory(byteCount({bins, rank}, sizeof(double)) +
                    byteCount({4, rank, channels}, sizeof(double)),
                "/latents");
}

void Latents::add(const Posterior &posterior) {
  Matrix deviations =
      columnsOf(withoutDrive(model, design, posterior.segment, posterior.mean), channels);
  deviations.colwise() -= columnsOf(origin, channels).col(0);
  coordinates[{posterior.segment.trial, posterior.segment.first}] =
      valuesOf(basis.empty() ? deviations : Matrix(columnsOf(basis, rank) * deviations));
}

Array Latents::chooseAxes() {
  auto forEachCounted = [&](auto visit) {
    for (const auto &[start, piece] : coordinates)
      if (const int64_t counted = (countedEnds[start.first] - start.second) * rank; counted > 0)
        visit(columnsOf(std::span(piece).first(std::min(counted, std::ssize(piece))), rank));
  };
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(rank);
  int64_t bins = 0;
  forEachCounted([&](const Matrix &trial) {
    sum += trial.rowwise().sum();
    bins += trial.cols();
  });
  Matrix scatter = Matrix::Zero(rank, rank);
  forEachCounted([&](const Matrix &trial) {
    const Matrix centred = trial.colwise() - sum / static_cast<double>(bins);
    scatter.noalias() += centred * centred.transpose();
  });

  const Matrix directions = Spectrum(scatter).vectors;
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

void Latents::forEachPiece(
    const std::function<void(const Segment &, std::span<const double>)> &visit) const {
  for (const auto &[start, piece] : coordinates)
    visit({start.first, start.second, std::ssize(piece) / rank},
          valuesOf(columnsOf(rotation, width) * columnsOf(piece, rank)));
}

} // namespace cassmc::runtime
