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
/// Decoupling parts tied eigenvalues by 2e-9 each, which adds up over the 33 actions of the widest
/// model.
inline constexpr double decoupled = 1e-7;
/// Its gradient divides rounding by that gap, which gives 1e-7 for each tied pair. Ties at 0 cost
/// more, since the loss bends most there. Both are of the whole gradient's norm.
inline constexpr double decoupledGradient = 1e-6, decoupledAtSingularKernel = 1e-5;
inline constexpr double mixedLoss = 1e-5;
inline constexpr double mixedMoments = 1e-4;
inline constexpr double mixedGradient = 1e-3; ///< Of the norm of the whole gradient.

/// `predict` stops the posterior of counts within 1e-11 of the best loss for each entry. The loss
/// is quadratic there, so with 100 entries and variances of order 1 the moments are within this.
inline constexpr double iteratedMoments = 5e-5;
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

/// Of the dense filter, and of the patches as far as the model has them.
reference::Posterior referencePosterior(const reference::Model &model,
                                        const reference::Recording &recording);

Expectation consultDenseFilter(const Problem &problem, Random &random);

/// For a model that loses nothing.
Expectation consultJointGaussian(const Problem &problem, Random &random);

/// Of any other reference.
Expectation consult(const reference::Solver &solve, const Problem &problem, Random &random);

Expectation consultCountBound(const Problem &problem, Random &random);

/// Every build of the model must meet the expectation, and agree on the gradient.
void expectConformance(const ModelSpec &spec, const Problem &problem, const Expectation &expected);

/// The loss and its gradient alone, from one build.
void expectLoss(const ModelSpec &spec, const Build &build, const Problem &problem,
                const Expectation &expected);

/// Reports the first wrong entry only: the rest usually follow from it.
void expectSameEntries(const std::string &name, const reference::Array &actual,
                       const reference::Array &expected, const reference::Recording &recording,
                       double tolerance);

/// Compares the loss and the moments, at the tolerance of the build.
void expectSamePosterior(const reference::Posterior &actual, const reference::Posterior &expected,
                         const reference::Recording &recording, const Build &build);

} // namespace cassmc::conformance
