#include "runtime/fitting/inputs/Regressors.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/fitting/Spectrum.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// Long trials go in pieces, which then share their work.
constexpr int64_t longestPiece = 512;

Index widthOf(const Array &regressors) { return regressors.rank() > 0 ? regressors.shape[2] : 0; }

/// Among the moments' rows.
ranks::Share rowsIn(const RegressorMoments &moments, const Codings &codings,
                    const InputCoding &coding) {
  const ranks::Share place = placeOf(codings, coding);
  return {place.first + (coding.input.drivesChannels() ? 0 : moments.ofChannels), place.count};
}

void checkCollinearity(const RegressorMoments &moments, const Codings &codings,
                       const std::string &data) {
  constexpr double rounding = 1e-10, involved = 1e-4;
  VectorXd scales = (moments.scatter.diagonal().array() > rounding * moments.bins)
                        .select(moments.scatter.diagonal().array().rsqrt(), 0);
  // Categories add up to a constant by their nature, so one of them is left out.
  for (const InputCoding &coding : codings)
    for (int64_t tap = 0; !coding.categories.empty() && tap < coding.input.taps(); ++tap)
      scales[rowsIn(moments, codings, coding).first + tap * coding.columns()] = 0;
  MatrixXd correlation = scales.asDiagonal() * moments.scatter * scales.asDiagonal();
  correlation.diagonal().setOnes();
  const Spectrum spectrum(correlation);
  const VectorXd inNothing =
      spectrum.vectors.rightCols((spectrum.values.array() < rounding).count())
          .rowwise()
          .squaredNorm();

  std::vector<std::string> names;
  bool hasPrior = false;
  for (const InputCoding &coding : codings)
    if (const auto [first, count] = rowsIn(moments, codings, coding);
        inNothing.segment(first, count).sum() > involved) {
      names.push_back(coding.input.name);
      hasPrior = hasPrior || !coding.input.isFlat;
    }
  if (names.empty())
    return;
  const std::string finding =
      names.size() > 1
          ? fmt::format("the inputs {} are collinear in {}: one is a weighted sum of the others",
                        joined(names), data)
          : fmt::format("the input {} is collinear in {}: a column or lag of it is a weighted sum "
                        "of the others",
                        names.front(), data);
  const char *remedy = "leave one out, or use fewer lags or a basis";
  if (!hasPrior)
    fail(Status::Data, R"({}, so their weights have no best value; {}, or write prior = "learned")",
         finding, remedy);
  warn("{}, so only the prior parts their weights; {}", finding, remedy);
}

/// Whether every trial has, in its own bins, the regressors of the longest.
bool repeatsInEveryTrial(const Design &design, std::span<const Segment> trials, ranks::Share rows) {
  auto own = [&](const Segment &trial) -> MatrixXd {
    return columnsOver(design, trial).middleRows(rows.first, rows.count);
  };
  const MatrixXd longest = own(std::ranges::max(trials, {}, &Segment::bins));
  return std::ranges::all_of(trials, [&](const Segment &trial) {
    return (own(trial) - longest.leftCols(trial.bins)).isZero(1e-9);
  });
}

} // namespace

MatrixXd columnsOver(const Array &regressors, const Segment &segment) {
  return MatrixXd::Map(rowsOf(regressors, {&segment, 1}, segment.bins).values.data(),
                       widthOf(regressors), segment.bins);
}

MatrixXd columnsOver(const Design &design, const Segment &segment) {
  MatrixXd both(widthOf(design.regressors) + widthOf(design.drives), segment.bins);
  both.topRows(widthOf(design.regressors)) = columnsOver(design.regressors, segment);
  both.bottomRows(widthOf(design.drives)) = columnsOver(design.drives, segment);
  return both;
}

RegressorMoments::RegressorMoments(const Design &design, std::span<const Segment> segments)
    : ofChannels(widthOf(design.regressors)),
      means(VectorXd::Zero(ofChannels + widthOf(design.drives))), largest(means),
      scatter(MatrixXd::Zero(means.size(), means.size())) {
  for (const Segment &piece : cutIntoPieces(segments, longestPiece)) {
    const MatrixXd columns = columnsOver(design, piece);
    bins += static_cast<double>(piece.bins);
    means += columns.rowwise().sum();
    largest = largest.cwiseMax(columns.cwiseAbs().rowwise().maxCoeff());
    scatter.noalias() += columns * columns.transpose();
  }
  means /= bins;
  scatter -= bins * means.lazyProduct(means.transpose());
}

Array regressorsOf(const Design &design, const std::string &owner) {
  if (owner == "observations")
    return design.regressors;
  Array own = design.drives;
  for (size_t at = 0; double &value : own.values)
    value *= design.driven[at++ % design.driven.size()] == owner;
  return own;
}

OfProcesses informationAbout(const BoundModel &model, const Array &regressors,
                             std::span<const Segment> segments, double binWidth,
                             const std::map<std::string, VectorXd> &precisions) {
  constexpr int64_t mostEntries = 1 << 21;
  const Index count = widthOf(regressors);
  OfProcesses all;
  Index processes = 0;
  for (const auto &[name, own] : precisions) {
    all[name].assign(own.size(), MatrixXd::Zero(count, count));
    processes += own.size();
  }
  std::map<int64_t, std::vector<Segment>> byLength;
  for (const Segment &piece :
       all.empty() ? std::vector<Segment>() : cutIntoPieces(segments, longestPiece))
    byLength[piece.bins].push_back(piece);
  for (const auto &[bins, pieces] : byLength)
    for (std::span rest(pieces); !rest.empty();) {
      const int64_t trials =
          std::min(mostEntries / (bins * count * processes) + 1, std::ssize(rest));
      Sizes sizes = modelSizes(model.channels, bins, trials);
      sizes[CASSMC_LENGTH] = count;
      HostCall call(model, model.program.entry("inputs.information"), sizes);
      call.set("steps", std::vector(bins, binWidth))
          .set("regressors", rowsOf(regressors, rest.first(trials), bins).values);
      for (const auto &[name, own] : precisions)
        call.set("precision/" + name, {own.data(), static_cast<size_t>(own.size())});
      call.run();
      for (auto &[name, matrices] : all) {
        const std::vector<double> found = call.get("information/" + name);
        for (const double *next = found.data(); MatrixXd &matrix : matrices)
          matrix += MatrixXd::Map(std::exchange(next, next + count * count), count, count);
      }
      rest = rest.subspan(trials);
    }
  return all;
}

MatrixXd pseudoInverse(const MatrixXd &matrix) {
  // In its own units, so that a firm prior on one weight does not hide the others.
  const VectorXd scales =
      (matrix.diagonal().array() > 0).select(matrix.diagonal().array().rsqrt(), 0);
  const MatrixXd root =
      scales.asDiagonal() *
      Spectrum(scales.asDiagonal() * matrix * scales.asDiagonal()).whitening(1e-12);
  return root * root.transpose();
}

void checkRegressors(const Recording &recording, const Codings &codings, const Settings &settings) {
  if (codings.empty())
    return;
  const std::vector<Segment> trials = wholeTrials(recording);
  const RegressorMoments moments(recording.design, trials);
  checkCollinearity(moments, codings, recording.name);
  for (const InputCoding &coding : codings)
    if (settings.hasTrend && trials.size() > 1 &&
        repeatsInEveryTrial(recording.design, trials, rowsIn(moments, codings, coding)))
      warn(
          R"(the input {} is the same in every trial of {}, and so collinear with the trend, which its error bars leave out; remove it, or write mean = "per-channel")",
          coding.input.name, recording.name);
}

} // namespace cassmc::runtime
