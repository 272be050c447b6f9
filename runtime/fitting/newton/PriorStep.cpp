// Fisher scoring on the evidence of the sites. These are the directions along which alternating
// between latents and loadings crawls. The gradients are exact, and the curvatures are those of a
// stationary model with the sites' average precision, which its spectrum gives.

#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/newton/Steps.h"

#include <Eigen/LU>

#include <numbers>

namespace cassmc::runtime::newton {
namespace {

using Eigen::ArrayXd, Eigen::ArrayXXd, Eigen::Index;

/// Factors x bins: the variances of a stretch's cosine components. Lengthscales count bins.
ArrayXXd cosinePowers(Passes &passes, const Vector &lengthscales, Index bins) {
  constexpr Index aliases = 5;
  constexpr double white = 0.3;
  const auto length = static_cast<double>(bins);
  Matrix turns(bins, aliases);
  for (Index alias = 0; alias < aliases; ++alias)
    turns.col(alias) = ArrayXd::LinSpaced(bins, 0, length - 1) / length +
                       static_cast<double>(2 * alias - aliases + 1);
  const ArrayXXd aliased = passes.spectra(lengthscales, std::numbers::pi * turns.reshaped());
  ArrayXXd powers = ArrayXXd::Zero(lengthscales.size(), bins);
  for (Index alias = 0; alias < aliases; ++alias)
    powers += aliased.middleCols(alias * bins, bins);
  powers.col(0) = 0;
  for (Index j = 0; j < powers.rows(); ++j) {
    powers(j, 0) = std::max(length - powers.row(j).sum(), powers.row(j).maxCoeff());
    if (lengthscales[j] < white)
      powers.row(j) = 1;
  }
  return powers;
}

class PriorStepper {
public:
  PriorStepper(Factors &factors, Passes &passes, const Summary &summary, double length)
      : factors(factors), passes(passes), summary(summary), length(length), count(factors.count()),
        hasTrend(factors.trend.cols() > 0),
        trials(passes.bins() / static_cast<double>(passes.longest())),
        evidence(passes.evidence(length)), precisions(summary.prior.at("loadings")),
        gram(factors.loadings.transpose() * (summary.information.asDiagonal() * factors.loadings)) {
    gram.diagonal().array() += 1e-100; // A dropped factor has none.
  }

  PriorStep take() {
    PriorStep step{{}, findSpare()};
    measureCurvatures();
    const Matrix pulls = evidence.at("pull");
    const Matrix average =
        hasTrend ? Matrix(factors.trend + unsmoothed(pulls).at("mean") / trials) : Matrix();

    const Vector sizes = stepSizesAndLengthscales();
    Mixing &mixing = step.mixing;
    mixing.matrix = (Matrix::Identity(count, count) + length * turns()) * sizes.asDiagonal();
    mixing.inverse = mixing.matrix.inverse();
    mixing.precisionRatios = Matrix(mixing.matrix.transpose() * Matrix(gram * mixing.matrix))
                                 .diagonal()
                                 .cwiseQuotient(gram.diagonal());
    factors.loadings = Matrix(factors.loadings * mixing.matrix);
    factors.spreads *= sizes.asDiagonal();
    if (hasTrend)
      stepTrend(mixing, pulls, average);
    passes.load(factors);
    return step;
  }

private:
  Named unsmoothed(const Matrix &pull) { return passes.course(pull, 0 * pull); }

  std::vector<Index> findSpare() const {
    const ArrayXd powers = gram.diagonal().array() * summary.square.diagonal().array();
    std::vector<Index> spare;
    for (Index j = 0; j < count; ++j) {
      if (!factors.isFree(j) || powers[j] >= tinyShare * powers.sum())
        continue;
      const ArrayXd doubt = precisions.col(j).array() * factors.spreads.col(j).array().square();
      const double cost = (doubt > 0).select(-doubt.log() - 1, 0).sum() + scoreOf(j);
      if (evidence.at("pull_by_mean")(j, j) + evidence.at("precision_by_square")(j) -
              evidence.at("volume")(j) <=
          cost)
        spare.push_back(j);
    }
    return spare;
  }

  /// The mean squares of a factor's loadings, over their prior's.
  double scoreOf(Index j) const {
    return precisions.col(j).dot(factors.loadings.col(j).cwiseAbs2() +
                                 factors.spreads.col(j).cwiseAbs2());
  }

  /// The trials' departures from their average have the prior, and the average has the trend's too.
  void measureCurvatures() {
    constexpr double nudge = 0.01;
    const Index bins = std::min<Index>(passes.longest(), 128);
    const Vector lengthscales = factors.lengthscales / passes.step();
    const ArrayXXd powers = cosinePowers(passes, lengthscales, bins);
    const ArrayXXd slopes =
        (cosinePowers(passes, lengthscales * (1 + nudge), bins) - powers) / nudge;
    const ArrayXd c = evidence.at("precision").rowwise().sum() / passes.bins();
    const double stretches = static_cast<double>(passes.longest()) / static_cast<double>(bins);

    ofSize = ofLengthscale = ArrayXd::Ones(count);
    ofBoth = ArrayXd::Zero(count);
    ofTurn = Matrix(factors.loadings.cwiseAbs2().transpose() * precisions).array() + 1;
    ofReturn = ArrayXXd::Zero(count, count);
    auto add = [&](double copies, double variance) {
      const ArrayXXd ratio = variance * (powers.colwise() * c), gain = ratio / (1 + ratio);
      const ArrayXXd left = (1 - gain).colwise() * c, longer = variance * slopes * left;
      ofSize += 2 * copies * gain.square().rowwise().sum();
      ofBoth += copies * (gain * longer).rowwise().sum();
      ofLengthscale += copies / 2 * longer.square().rowwise().sum();
      const ArrayXXd shared = copies * Matrix(Matrix(gain) * Matrix(gain.transpose())).array();
      ofTurn +=
          copies * variance * Matrix(Matrix(left) * Matrix((gain * powers).transpose())).array() +
          (shared.colwise() * c).rowwise() / c.transpose();
      ofReturn += 2 * shared;
    };
    add(stretches * (hasTrend ? trials - 1 : trials), 1);
    if (hasTrend)
      add(stretches, 1 + trials);
  }

  /// Gives the factors by which the loadings grow.
  Vector stepSizesAndLengthscales() {
    constexpr double immovable = 1e15, shortest = 0.3, longest = 10;
    const Named ofTrend = hasTrend ? unsmoothed(factors.trendPull) : Named();
    const auto channels = static_cast<double>(factors.mean.size());
    Vector sizes(count);
    for (Index j = 0, first = 0; j < count; ++j) {
      if (factors.origins[j].component != factors.origins[first].component)
        first = j;
      const Slot &lengthscale = *factors.slotsOf(j).lengthscale;
      const std::string name = "gradient/" + lengthscale.name;
      Eigen::Vector2d slope(evidence.at("pull_by_mean")(j, j) -
                                evidence.at("precision_by_variance")(j),
                            -evidence.at(name)(j - first));
      if (hasTrend)
        slope += Eigen::Vector2d(
            factors.trend.row(j).dot(factors.trendPull.row(j) - evidence.at("pull").row(j)),
            -ofTrend.at(name)(j - first));
      slope[1] *= factors.lengthscales[j];
      Eigen::Matrix2d curvature{{ofSize[j], ofBoth[j]}, {ofBoth[j], ofLengthscale[j]}};
      // Above its floor, the loadings' prior grows with them.
      if (factors.loadings.col(j).squaredNorm() + factors.spreads.col(j).squaredNorm() <=
          channels * factors.floors[j] * factors.floors[j]) {
        slope[0] += channels - scoreOf(j);
        curvature(0, 0) += 2 * scoreOf(j);
      }
      const cassmc_knowledge &known = lengthscale.knownOf(factors.origins[j].column);
      const bool isBlocked = slope[1] > 0 ? factors.lengthscales[j] >= known.most
                                          : factors.lengthscales[j] <= known.least;
      const Eigen::Array2d moves(factors.isFree(j),
                                 factors.isUsed(j) && !isBlocked &&
                                     lengthscale.moves(factors.origins[j].column));
      curvature.diagonal().array() += immovable * (1 - moves);
      Eigen::Array2d step = moves * (curvature.inverse() * slope).array();
      step /= std::max(1.0, step.abs().maxCoeff());

      double &pace = factors.paces[j];
      pace = step[1] * std::exchange(factors.lastSteps[j], step[1]) < 0
                 ? pace / 2
                 : std::min(1.0, 1.25 * pace);
      step = (length * pace * step).exp();
      sizes[j] = step[0];
      if (moves[1] > 0)
        factors.lengthscales[j] =
            std::clamp(factors.lengthscales[j] * step[1],
                       shortest * passes.step() / static_cast<double>(passes.binsSummed()),
                       longest * passes.step() * static_cast<double>(passes.longest()));
      factors.lengthscales[j] = std::clamp(factors.lengthscales[j], known.least, known.most);
    }
    return sizes;
  }

  /// Entry (j, l) is the share of loadings j that is added to loadings l. Each pair of factors is
  /// solved for on its own.
  Matrix turns() const {
    const Vector shrinkage = factors.spreads.cwiseAbs2().transpose() * summary.information;
    const Matrix slopes =
        evidence.at("pull_by_mean").transpose() + shrinkage.asDiagonal() * summary.square -
        gram * evidence.at("precision_by_variance")
                   .col(0)
                   .cwiseQuotient(gram.diagonal() + shrinkage)
                   .asDiagonal() -
        Matrix(factors.loadings.transpose() * Matrix(factors.loadings.cwiseProduct(precisions)));
    // Two factors with one lengthscale can turn freely, which would leave the pair singular.
    const ArrayXXd own = 1.05 * ofTurn;
    Matrix shares = Matrix::Zero(count, count);
    for (Index j = 0; j < count; ++j)
      for (Index l = 0; l < count; ++l)
        if (j != l && factors.isFree(j) && factors.isFree(l))
          shares(j, l) = (own(l, j) * slopes(j, l) - ofReturn(j, l) * slopes(l, j)) /
                         (own(j, l) * own(l, j) - ofReturn(j, l) * ofReturn(j, l));
    const double norm = std::sqrt(Spectrum(shares.transpose() * shares).values[0]);
    return shares / std::max(1.0, 2 * norm);
  }

  /// The trials' average has one site, with the sum of their precisions. The trend is trials /
  /// (trials + 1) of what that makes of the average.
  void stepTrend(const Mixing &mixing, const Matrix &pulls, const Matrix &average) {
    const Matrix precision =
        mixing.precisionRatios.asDiagonal() * evidence.at("precision") * (1 + 1 / trials);
    const Matrix before = Matrix(mixing.matrix.transpose() * factors.trendPull) +
                          precision.cwiseProduct(Matrix(mixing.inverse * factors.trend));
    const Matrix after =
        Matrix(mixing.matrix.transpose() * pulls) +
        precision.cwiseProduct(Matrix(mixing.inverse * average)) / (1 + 1 / trials);
    const Matrix information = before + length * (after - before);
    passes.load(factors);
    factors.trend = passes.course(information, precision).at("mean");
    factors.trendPull = information - precision.cwiseProduct(factors.trend);
  }

  Factors &factors;
  Passes &passes;
  const Summary &summary;
  double length;
  Index count;
  bool hasTrend;
  double trials;
  Named evidence;
  const Matrix &precisions;
  Matrix gram; ///< The likelihood's curvature in the factors, summed over all bins.

  // Curvatures in the logs of a factor's size and lengthscale, and in the turns of each pair.
  ArrayXd ofSize, ofLengthscale, ofBoth;
  ArrayXXd ofTurn, ofReturn;
};

} // namespace

PriorStep stepPrior(Factors &factors, Passes &passes, const Summary &summary, double length) {
  return PriorStepper(factors, passes, summary, length).take();
}

} // namespace cassmc::runtime::newton
