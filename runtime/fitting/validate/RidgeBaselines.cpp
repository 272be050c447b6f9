#include "runtime/fitting/validate/Baselines.h"

#include "runtime/base/Random.h"
#include "runtime/fitting/Spectrum.h"

namespace cassmc::runtime {
namespace {

/// The same span with orthonormal columns, less what only rounding put there.
BinRows orthonormalColumns(const BinRows &columns) {
  const Eigen::MatrixXd wide = columns.cast<double>();
  return columns * BinRows(Spectrum(wide.transpose() * wide).whitening(1e-12).cast<float>());
}

/// Nearly the leading principal axes of some sums of `window` rows, by subspace iteration.
BinRows leadingAxes(Eigen::Ref<const BinRows> rows, int64_t window, int64_t count) {
  constexpr int64_t mostSums = 2048, rounds = 2;
  const int64_t sums = std::clamp<int64_t>(rows.rows() / window, 1, mostSums);
  BinRows summed = BinRows::Zero(sums, rows.cols());
  for (int64_t sum = 0; sum < sums; ++sum)
    for (int64_t row = sum * rows.rows() / sums, end = std::min(row + window, rows.rows());
         row < end; ++row)
      summed.row(sum) += rows.row(row);
  Random random(0, Random::Stream::Baselines);
  BinRows scores(sums, count), axes;
  std::ranges::generate_n(scores.data(), scores.size(),
                          [&] { return static_cast<float>(random.uniform() - 0.5); });
  for (int64_t round = 0; round <= rounds; ++round) {
    if (round > 0)
      scores = summed * axes;
    axes = orthonormalColumns(summed.transpose() * scores);
  }
  return axes;
}

/// Of some bins: the features' products with themselves, and with the targets.
struct RidgeSums {
  Eigen::MatrixXd square, cross;
};

/// A regression whose penalty is the best when each third of the bins is left out.
class TunedRidge {
public:
  TunedRidge(const Lesson &lesson, BinRows ofAllBins)
      : lesson(&lesson), features(std::move(ofAllBins)) {
    constexpr int64_t thirds = 3;
    const int64_t bins = lesson.trainingBins(), width = features.cols();
    all = {Eigen::MatrixXd::Zero(width, width),
           Eigen::MatrixXd::Zero(width, lesson.targets.cols())};
    std::vector<RidgeSums> parts;
    for (int64_t third = 0; third < thirds; ++third) {
      const int64_t first = third * bins / thirds, count = (third + 1) * bins / thirds - first;
      const auto own = features.middleRows(first, count);
      parts.push_back(
          {BinRows(own.transpose() * own).cast<double>(),
           BinRows(own.transpose() * lesson.targets.middleRows(first, count)).cast<double>()});
      all.square += parts.back().square;
      all.cross += parts.back().cross;
    }

    // In half decades, from what rounding allows.
    const Eigen::ArrayXd penalties =
        (all.square.trace() + 1e-30) * Eigen::pow(10, Eigen::ArrayXd::LinSpaced(17, -6, 2));
    Eigen::ArrayXd gains = Eigen::ArrayXd::Zero(penalties.size());
    for (const RidgeSums &left : parts) {
      // Along the others' eigenvectors, a penalty only rescales each coordinate.
      const Spectrum others(all.square - left.square);
      const Eigen::MatrixXd &axes = others.vectors;
      const Eigen::MatrixXd learned = axes.transpose() * (all.cross - left.cross);
      const Eigen::VectorXd agreement =
          learned.cwiseProduct(axes.transpose() * left.cross).rowwise().sum();
      const Eigen::MatrixXd size =
          (learned * learned.transpose())
              .cwiseProduct(axes.transpose() * Eigen::MatrixXd(left.square * axes));
      for (Eigen::Index index = 0; index < penalties.size(); ++index) {
        const Eigen::VectorXd scales = (others.values.array().abs() + penalties[index]).inverse();
        gains[index] += scales.dot(2 * agreement - size * scales);
      }
    }
    Eigen::Index best = 0;
    gain = gains.maxCoeff(&best);
    penalty = penalties[best];
  }

  Rates predict() const {
    const Spectrum spectrum(all.square);
    if (lesson->counts)
      return regressCounts(*lesson, features * BinRows(spectrum.vectors.cast<float>()), penalty);
    const Eigen::MatrixXd scaled =
        spectrum.vectors *
        (spectrum.values.array().abs() + penalty).inverse().matrix().asDiagonal();
    const Eigen::MatrixXd weights =
        scaled * Eigen::MatrixXd(spectrum.vectors.transpose() * all.cross);
    // A target with gaps has fewer terms in its products.
    const Eigen::VectorXf shares = lesson->isTarget.colwise().mean();
    return lesson->toRates(features.bottomRows(lesson->testBins()) *
                           BinRows(weights.cast<float>() * shares.cwiseInverse().asDiagonal()));
  }

  double gain = 0; ///< In squared error, on the bins that were left out.

private:
  const Lesson *lesson;
  BinRows features;
  RidgeSums all;
  double penalty = 0;
};

/// Within each segment. Near its ends, the weights that are left still add up to 1.
BinRows smoothed(BinRows rows, const Lesson &lesson, double width) {
  auto smoothFrom = [&](int64_t start) {
    return [&, start](const Segment &segment, int64_t first) {
      BinRows weights = BinRows::Ones(segment.bins, 1);
      auto own = rows.middleRows(start + first, segment.bins);
      blur(weights, width);
      blur(own, width);
      own.array().colwise() /= weights.col(0).array();
    };
  };
  forEachRun(lesson.fold.training, smoothFrom(0));
  forEachRun(lesson.fold.test, smoothFrom(lesson.trainingBins()));
  return rows;
}

int64_t windowOf(const Lesson &lesson) {
  constexpr double enoughSpikes = 0.5, mostBins = 8;
  return lesson.counts ? std::llround(std::clamp(enoughSpikes / lesson.typical, 1.0, mostBins)) : 1;
}

} // namespace

RidgeBaselines::RidgeBaselines(const Lesson &lesson) : lesson(lesson), window(windowOf(lesson)) {
  const int64_t most = lesson.counts ? 48 : 96;
  if (lesson.inputs.cols() <= most)
    components = lesson.inputs;
  else
    components =
        lesson.inputs * leadingAxes(lesson.inputs.topRows(lesson.trainingBins()), window, most);
}

Rates RidgeBaselines::fromTheSameBin() const { return TunedRidge(lesson, components).predict(); }

Rates RidgeBaselines::afterSmoothing() const {
  const int64_t longest = longestOf(lesson.fold.training);
  auto over = [&](int64_t reach) {
    return TunedRidge(lesson, smoothed(components, lesson, 0.35 * static_cast<double>(reach)));
  };
  // The width doubles for as long as that helps.
  TunedRidge best = over(window);
  for (int64_t reach = 2 * window; reach <= 2 * longest; reach *= 2) {
    TunedRidge wider = over(reach);
    if (wider.gain <= best.gain)
      break;
    best = std::move(wider);
  }
  return best.predict();
}

} // namespace cassmc::runtime
