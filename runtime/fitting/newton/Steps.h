// The two halves of a Newton step. docs/counts.md has their equations.
#pragma once

#include "runtime/fitting/newton/Passes.h"

namespace cassmc::runtime::newton {

/// What the last epoch left known.
struct Summary {
  Vector information; ///< For each channel: the likelihood's curvature in its mean.
  Matrix square;      ///< The factors' second moments over all bins.
  Named prior;        ///< As `Passes::prior` gives it.
};

/// For each factor, what the trials say of how much it has of each regressor, and of each of its
/// own drives. They are empty where there are none.
struct InputInformation {
  std::vector<Matrix> ofRegressors, ofDrives;
};

/// A factor with less of the signal than this may be dropped.
inline constexpr double tinyShare = 5e-4;

struct PriorStep {
  Mixing mixing;
  std::vector<Eigen::Index> spare; ///< Factors that are tiny, and not worth their loadings.
  /// What the error of the conditions' courses adds to each factor's variance, summed over all
  /// bins.
  Vector addedVariance = {};
};

/// Moves the lengthscales and the trend, and scales and mixes the factors, by what the sites say
/// once they have gone `length` of their way. It leaves the new parameters loaded.
PriorStep stepPrior(Factors &factors, Passes &passes, const Summary &summary,
                    const InputInformation &inputs, double length);

/// Moves the trend and the conditions' courses, once the factors have been mixed. `evidence` and
/// `before` are from before that, and `spread` is the prior's kernel times the pulls.
void stepCourses(Factors &factors, Passes &passes, const Factors &before, const Mixing &mixing,
                 const Named &evidence, const Matrix &spread, double length);

/// Moves the weights on the factors, and hands over to the channels' weights what the factors have
/// of their regressors. Gives that, as factors x regressors.
Matrix stepInputs(Factors &factors, const Named &evidence, const InputInformation &inputs,
                  const Vector &shrinkage, double length);

/// Moves each channel's mean and weights, from `Passes::weights`. `largest` are the regressors'
/// sizes.
void stepWeights(Factors &factors, const Named &sums, double meanPrecision, const Vector &largest,
                 double length);

/// Moves each channel's mean and loadings by `length` of a step, from `Passes::channels` and
/// `Passes::prior`. `typical` is what one of its bins tells of a channel.
void stepChannels(Factors &factors, const Named &sums, const Named &prior, const Vector &typical,
                  double length);

} // namespace cassmc::runtime::newton
