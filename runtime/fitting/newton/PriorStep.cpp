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
        learnsTrend(factors.trend.cols() > 0 && !factors.keepsCourses()),
        trials(passes.bins() / static_cast<double>(passes.longest())),
        evidence(passes.evidence(length)), precisions(summary.prior.at("loadings")),
        gram(factors.loadings.transpose() * (summary.information.asDiagonal() * factors.loadings)) {
    gram.diagonal().array() += 1e-100; // A dropped factor has none.
  }

  PriorStep take(const InputInformation &inputs) {
    PriorStep step;
    if (factors.hasConditions())
      step.addedVariance = addVolume();
    step.spare = findSpare();
    measureCurvatures();
    const Factors before = factors;
    const Matrix spread = learnsTrend ? unsmoothed(evidence.at("pull")).at("mean") : Matrix();
    holdSignal();

    const Vector sizes = stepSizesAndLengthscales();
    Mixing &mixing = step.mixing;
    mixing.matrix = (Matrix::Identity(count, count) + length * turns()) * sizes.asDiagonal();
    mixing.inverse = mixing.matrix.inverse();
    mixing.precisionRatios = Matrix(mixing.matrix.transpose() * Matrix(gram * mixing.matrix))
                                 .diagonal()
                                 .cwiseQuotient(gram.diagonal());
    mixing.taken =
        mixing.inverse * stepInputs(factors, evidence, inputs, shrinkage() / passes.bins(), length);
    if (learnsDrives())
      factors.drives = Matrix(factors.drives * mixing.inverse.transpose());
    factors.loadings = Matrix(factors.loadings * mixing.matrix);
    factors.spreads *= sizes.asDiagonal();
    if (learnsTrend)
      stepCourses(factors, passes, before, mixing, evidence, spread, length);
    passes.load(factors);
    return step;
  }

private:
  Named unsmoothed(const Matrix &pull) { return passes.course(pull, 0 * pull); }

  bool learnsDrives() const {
    return std::ranges::any_of(factors.components, [](const ComponentSlots &slots) {
      return slots.drives && !slots.drives->isFixed;
    });
  }

  /// What the loadings' uncertainty adds to each factor's precision, summed over all bins.
  Vector shrinkage() const { return factors.spreads.cwiseAbs2().transpose() * summary.information; }

  /// The evidence is at given courses, and this integrates them out.
  Vector addVolume() {
    Named volume = passes.volume();
    Vector added = volume.extract("variance").mapped();
    for (const auto &[name, more] : volume)
      evidence.at(name) += more;
    return added;
  }

  /// As factors are mixed, their courses and drives can follow so that the signal stays. That makes
  /// the slopes right even where those are not yet at their best.
  void holdSignal() {
    ofSignal = evidence.at("pull_by_mean").transpose();
    if (learnsTrend) {
      const Matrix ofCourses =
          Matrix(factors.trendPull - evidence.at("pull")) * factors.trend.transpose();
      // One trend is too small a part of the signal for that to matter in a turn.
      ofSignal += factors.hasConditions() ? ofCourses : Matrix(ofCourses.diagonal().asDiagonal());
    }
    Matrix pulls = factors.drivePrecisions.cwiseProduct(factors.drives).transpose();
    for (Index first = 0; const ComponentSlots &slots : factors.components) {
      const Index own = std::min<Index>(slots.loadings->shape[1], count);
      if (slots.drives)
        pulls.middleRows(first, own) -= evidence.at("pull_by_drive/" + slots.drives->owner);
      first += own;
    }
    if (learnsDrives())
      ofSignal += pulls * factors.drives;
  }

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

  /// The trials' departures from their conditions' averages have the variance within conditions.
  /// Those averages have the conditions' too, and their own average the trend's.
  void measureCurvatures() {
    constexpr double nudge = 0.01;
    const Index bins = std::min<Index>(passes.longest(), 128);
    const Vector lengthscales = factors.lengthscales / passes.step();
    const ArrayXXd powers = cosinePowers(passes, lengthscales, bins);
    const ArrayXXd slopes =
        (cosinePowers(passes, lengthscales * (1 + nudge), bins) - powers) / nudge;
    const ArrayXd c =
        factors.byBin(evidence.at("precision")).topRows(count).rowwise().sum() / passes.bins();
    const double stretches = static_cast<double>(passes.longest()) / static_cast<double>(bins);

    curvatures.assign(count, Eigen::Matrix3d::Identity());
    ofTurn = Matrix(factors.loadings.cwiseAbs2().transpose() * precisions).array() + 1;
    ofReturn = ArrayXXd::Zero(count, count);
    // `growth` is that of the log of the variance with the log of the odds.
    auto add = [&](double copies, const ArrayXd &variance, const ArrayXd &growth) {
      const ArrayXXd own = powers.colwise() * variance, ratio = own.colwise() * c,
                     gain = ratio / (1 + ratio);
      const ArrayXXd left = (1 - gain).colwise() * c, longer = (slopes.colwise() * variance) * left;
      for (Index j = 0; j < count; ++j) {
        Eigen::Matrix3Xd changes(3, bins);
        changes << 2 * gain.row(j), longer.row(j), growth[j] * gain.row(j);
        curvatures[j] += copies / 2 * changes.lazyProduct(changes.transpose());
      }
      const ArrayXXd shared = copies * Matrix(Matrix(gain) * Matrix(gain.transpose())).array();
      ofTurn += copies * Matrix(Matrix(left) * Matrix((gain * own).transpose())).array() +
                (shared.colwise() * c).rowwise() / c.transpose();
      ofReturn += 2 * shared;
      return left;
    };
    const ArrayXd between = factors.between(), within = 1 - between;
    const double conditions = !learnsTrend ? 0 : factors.hasConditions() ? countConditions() : 1;
    const ArrayXXd left = add(stretches * (trials - conditions), within, -between);
    if (learnsTrend) {
      const ArrayXd ofAverages = within + trials / conditions * between;
      const ArrayXd rise = between * within * (trials / conditions - 1);
      add(stretches * (conditions - 1), ofAverages, rise / ofAverages);
      add(stretches, ofAverages + trials, rise / (ofAverages + trials));
    } else if (factors.keepsCourses() || (factors.drives.size() > 0 && !learnsDrives())) {
      // What is known of the factors beforehand is taken to have their spectrum.
      const ArrayXd known = (summary.square.diagonal().array() - within).max(between).max(0.1);
      const ArrayXXd ofKnown =
          stretches * trials *
          Matrix(Matrix(left) * Matrix((powers.colwise() * known).transpose())).array();
      ofTurn += ofKnown;
      for (Index j = 0; j < count; ++j)
        curvatures[j](0, 0) += ofKnown(j, j);
    }
  }

  double countConditions() const {
    const auto sizes = factors.givenAs(CASSMC_START_TRIAL_COUNTS).col(0).array();
    return std::clamp(static_cast<double>((sizes > 0).count() - 1), 1.0, trials);
  }

  /// Gives the factors by which the loadings grow. It also moves the odds.
  Vector stepSizesAndLengthscales() {
    constexpr double immovable = 1e15, shortest = 0.3, longest = 10;
    const Matrix deviations = learnsTrend ? Matrix(factors.trendVariances().cwiseSqrt()) : Matrix();
    const Named ofTrend =
        learnsTrend ? unsmoothed(deviations.cwiseProduct(factors.trendPull)) : Named();
    const bool hasConditions =
        factors.hasConditions() &&
        factors.givenAs(CASSMC_START_TRIAL_COUNTS).col(0).tail(factors.courses - 1).sum() > 0;
    const Vector between = factors.between();
    Vector sizes(count);
    for (Index j = 0, first = 0; j < count; ++j) {
      if (factors.origins[j].component != factors.origins[first].component)
        first = j;
      const Slot &lengthscale = *factors.slotsOf(j).lengthscale;
      const std::string name = "gradient/" + lengthscale.name;
      Eigen::Vector3d slope(ofSignal(j, j) - evidence.at("precision_by_variance")(j),
                            -evidence.at(name)(j - first), 0);
      if (learnsTrend)
        slope[1] -= ofTrend.at(name)(j - first);
      slope[1] *= factors.lengthscales[j];
      const Slot *odds = factors.slotsOf(j).odds;
      if (hasConditions) {
        const Eigen::RowVectorXd surprises =
            factors.trend.row(j).cwiseProduct(factors.trendPull.row(j));
        slope[2] =
            (1 - between[j]) * (surprises.sum() - surprises(factors.columnsOf(0)).sum()) / 2 -
            factors.odds[j] * evidence.at("gradient/" + odds->name)(j - first);
      }
      Eigen::Matrix3d curvature = curvatures[j];
      // Above its floor, the loadings' prior grows with them.
      const double channels =
          factors.reach.col(static_cast<Index>(factors.origins[j].component)).sum();
      if (factors.loadings.col(j).squaredNorm() + factors.spreads.col(j).squaredNorm() <=
          channels * factors.floors[j] * factors.floors[j]) {
        slope[0] += channels - scoreOf(j);
        curvature(0, 0) += 2 * scoreOf(j);
      }
      const cassmc_knowledge &known = lengthscale.knownOf(factors.origins[j].column);
      const bool isBlocked = slope[1] > 0 ? factors.lengthscales[j] >= known.most
                                          : factors.lengthscales[j] <= known.least;
      const Eigen::Array3d moves(factors.isFree(j),
                                 factors.isUsed(j) && !isBlocked &&
                                     lengthscale.moves(factors.origins[j].column),
                                 factors.isUsed(j) && hasConditions && !odds->isFixed);
      curvature.diagonal().array() += immovable * (1 - moves);
      Eigen::Array3d step = moves * (curvature.inverse() * slope).array();
      step /= std::max(1.0, (step * Eigen::Array3d(1, 1, 0.5)).abs().maxCoeff());

      double &pace = factors.paces[j];
      pace = step[1] * std::exchange(factors.lastSteps[j], step[1]) < 0
                 ? pace / 2
                 : std::min(1.0, 1.25 * pace);
      step = (length * pace * step).exp();
      sizes[j] = step[0];
      factors.odds[j] *= step[2];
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
    const Vector added = shrinkage();
    const Matrix slopes =
        ofSignal + added.asDiagonal() * summary.square -
        gram * evidence.at("precision_by_variance")
                   .col(0)
                   .cwiseQuotient(gram.diagonal() + added)
                   .asDiagonal() -
        Matrix(factors.loadings.transpose() * Matrix(factors.loadings.cwiseProduct(precisions)));
    // Two factors with one lengthscale can turn freely, which would leave the pair singular.
    const ArrayXXd own = 1.05 * ofTurn;
    Matrix shares = Matrix::Zero(count, count);
    for (Index j = 0; j < count; ++j)
      for (Index l = 0; l < count; ++l)
        if (factors.mayJoin(j, l)) {
          const double back = factors.mayJoin(l, j) ? ofReturn(j, l) : 0;
          shares(j, l) = (own(l, j) * slopes(j, l) - back * slopes(l, j)) /
                         (own(j, l) * own(l, j) - back * back);
        }
    const double norm = std::sqrt(Spectrum(shares.transpose() * shares).values[0]);
    return shares / std::max(1.0, 2 * norm);
  }

  Factors &factors;
  Passes &passes;
  const Summary &summary;
  double length;
  Index count;
  bool learnsTrend;
  double trials;
  Named evidence;
  const Matrix &precisions;
  Matrix gram; ///< The likelihood's curvature in the factors, summed over all bins.

  Matrix ofSignal; ///< Entry (j, l) is the slope that the factors' means give a turn.

  // Curvatures in the logs of a factor's size, lengthscale and odds, and in the turns of each pair.
  std::vector<Eigen::Matrix3d> curvatures;
  ArrayXXd ofTurn, ofReturn;
};

} // namespace

PriorStep stepPrior(Factors &factors, Passes &passes, const Summary &summary,
                    const InputInformation &inputs, double length) {
  return PriorStepper(factors, passes, summary, length).take(inputs);
}

} // namespace cassmc::runtime::newton
