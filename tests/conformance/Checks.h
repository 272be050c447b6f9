// What it means for an executable to be right.
#pragma once

#include "tests/conformance/Problem.h"
#include "tests/conformance/Stage.h"

#include <string>
#include <vector>

namespace cassmc::conformance {

namespace tolerance {
inline constexpr double f64 = 1e-9;
inline constexpr double centralDifference = 1e-6; ///< Of the norm of a parameter's gradient.
inline constexpr double mixedLoss = 1e-5;
inline constexpr double mixedMoments = 1e-4;
inline constexpr double mixedGradient = 1e-3; ///< Of the norm of the whole gradient.
} // namespace tolerance

/// The slope of the reference loss as all entries of one parameter move, with random signs. That
/// exposes any wrong entry for the price of one difference.
struct Slope {
  std::string parameter;
  std::vector<double> direction;
  double value;
};

struct Expectation {
  reference::Posterior posterior;
  std::vector<Slope> slopes;
};

Expectation consultDenseFilter(const Problem &problem, Random &random);

/// For a model that loses nothing.
Expectation consultJointGaussian(const Problem &problem, Random &random);

/// Every build of the model must meet the expectation, and agree on the gradient.
void expectConformance(const ModelSpec &spec, const Problem &problem, const Expectation &expected);

/// Compares the loss and the moments, at the tolerance of the precision.
void expectSamePosterior(const reference::Posterior &actual, const reference::Posterior &expected,
                         const reference::Recording &recording, Precision precision);

} // namespace cassmc::conformance
