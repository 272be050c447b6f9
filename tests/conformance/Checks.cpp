#include "tests/conformance/Checks.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>

namespace cassmc::conformance {
namespace {

using reference::Array;
using reference::Parameters;
using reference::Recording;

/// Rounding in a loss of order 1, divided by the step, is what a difference cannot resolve. It
/// matters where the true gradient vanishes, as it does for the position of a lone channel.
constexpr double differenceResolution = 1e-9;

double dot(const std::vector<double> &left, const std::vector<double> &right) {
  return std::inner_product(left.begin(), left.end(), right.begin(), 0.0);
}

double norm(const Array &array) { return std::sqrt(dot(array.values, array.values)); }

double norm(const Parameters &arrays) {
  double total = 0;
  for (const auto &[name, array] : arrays)
    total = std::hypot(total, norm(array));
  return total;
}

double distance(const Array &left, const Array &right) {
  Array difference = left;
  std::ranges::transform(left.values, right.values, difference.values.begin(), std::minus());
  return norm(difference);
}

/// How the slopes of a reference loss are taken.
struct Differences {
  std::function<double(const reference::Model &)> loss;
  double step;
  bool isOfFourthOrder;

  double slope(const reference::Model &model, const std::string &parameter,
               const std::vector<double> &direction) const {
    auto lossAt = [&](double distance) {
      reference::Model moved = model;
      std::vector<double> &values = moved.parameters.at(parameter).values;
      for (size_t i = 0; i < values.size(); ++i)
        values[i] += distance * direction[i];
      return loss(moved);
    };
    auto across = [&](double reach) { return (lossAt(reach) - lossAt(-reach)) / (2 * reach); };
    return isOfFourthOrder ? (4 * across(step) - across(2 * step)) / 3 : across(step);
  }

  std::vector<Slope> slopes(const reference::Model &model, Random &random) const {
    std::vector<Slope> result;
    for (const auto &[name, array] : model.parameters) {
      if (!reference::path::hasGradient(name))
        continue;
      std::vector<double> direction(array.values.size());
      std::ranges::generate(direction, [&] { return random.sign(); });
      result.push_back({name, direction, slope(model, name, direction)});
    }
    return result;
  }
};

/// Bins after a trial's last observation are padding, where predictions are NaN.
size_t trialLength(const Recording &recording, size_t trial) {
  for (size_t length = recording.bins(); length > 0; --length)
    for (size_t channel = 0; channel < recording.channels(); ++channel)
      if (!std::isnan(recording.data(trial, length - 1, channel)))
        return length;
  return 0;
}

void assertMirrorsParameters(const Parameters &gradient, const Parameters &parameters) {
  std::map<std::string, std::vector<size_t>> actualShapes;
  std::map<std::string, std::vector<size_t>> expectedShapes;
  for (const auto &[name, array] : gradient)
    actualShapes[name] = array.shape;
  for (const auto &[name, array] : parameters)
    if (reference::path::hasGradient(name))
      expectedShapes[name] = array.shape;
  ASSERT_EQ(actualShapes, expectedShapes);
  ASSERT_TRUE(std::isfinite(norm(gradient)));
}

void expectSlopes(const Parameters &gradient, const std::vector<Slope> &slopes, double resolution) {
  for (const Slope &slope : slopes) {
    const Array &actual = gradient.at(slope.parameter);
    EXPECT_NEAR(dot(actual.values, slope.direction), slope.value,
                std::max(tolerance::centralDifference * norm(actual), resolution))
        << "gradient of " << slope.parameter;
  }
}

double roundingIn(const Build &build) {
  return build.decouple ? tolerance::decoupled : tolerance::f64;
}

void expectSameGradient(const Parameters &actual, const Parameters &expected, double share) {
  Parameters errors;
  testing::Message breakdown;
  for (const auto &[name, array] : expected) {
    errors[name] = {{}, {distance(actual.at(name), array)}};
    breakdown << "\n  " << name << " is off by " << norm(errors[name]) << " of " << norm(array);
  }
  EXPECT_LE(norm(errors), share * norm(expected))
      << "the gradient differs from the default build's" << breakdown;
}

} // namespace

void expectSameEntries(const std::string &name, const Array &actual, const Array &expected,
                       const Recording &recording, double tolerance) {
  ASSERT_EQ(actual.shape, expected.shape) << name;
  for (size_t trial = 0; trial < recording.trials(); ++trial) {
    size_t length = trialLength(recording, trial);
    for (size_t bin = 0; bin < recording.bins(); ++bin)
      for (size_t channel = 0; channel < expected.shape[2]; ++channel) {
        auto place = [&] {
          return testing::Message()
                 << name << " of trial " << trial << ", bin " << bin << ", channel " << channel;
        };
        double value = actual(trial, bin, channel);
        if (bin < length)
          ASSERT_NEAR(value, expected(trial, bin, channel), tolerance) << place();
        else
          ASSERT_TRUE(std::isnan(value)) << place() << " is padding, but holds " << value;
      }
  }
}

static double referenceLoss(const reference::Model &model, const Recording &recording) {
  return model.trainsOnPatches ? patchLoss(model, recording) : denseFilterLoss(model, recording);
}

reference::Posterior referencePosterior(const reference::Model &model, const Recording &recording) {
  if (model.local == 0)
    return runDenseFilter(model, recording);
  reference::Posterior posterior = conditionPatches(model, recording);
  posterior.loss = referenceLoss(model, recording);
  return posterior;
}

Expectation consultDenseFilter(const Problem &problem, Random &random) {
  const Recording recording = problem.visibleRecording();
  // The loss bends sharply where the values on the two sides of a cut are close, and where
  // written matrices let a variance build up.
  const bool bends = problem.model.rank || problem.model.policy == reference::Policy::Eigen ||
                     std::ranges::count(problem.model.components, reference::Kind::Explicit,
                                        &reference::Component::kind) > 0;
  Differences differences{
      [&](const reference::Model &model) { return referenceLoss(model, recording); }, 1e-5, bends};
  return {referencePosterior(problem.model, recording), differences.slopes(problem.model, random)};
}

Expectation consultJointGaussian(const Problem &problem, Random &random) {
  const Recording recording = problem.visibleRecording();
  // The step is long because a diffuse prior makes rounding coarse.
  Differences differences{
      [&](const reference::Model &model) { return conditionJointGaussian(model, recording).loss; },
      1e-3, /*isOfFourthOrder=*/true};
  return {conditionJointGaussian(problem.model, recording),
          differences.slopes(problem.model, random)};
}

Expectation consult(const reference::Solver &solve, const Problem &problem, Random &random) {
  const Recording recording = problem.visibleRecording();
  const Differences differences{
      [&](const reference::Model &model) { return solve(model, recording).loss; }, 1e-5,
      /*isOfFourthOrder=*/false};
  return {solve(problem.model, recording), differences.slopes(problem.model, random)};
}

Expectation consultCountBound(const Problem &problem, Random &random) {
  const Recording recording = problem.visibleRecording();
  // Small loadings turn quickly, and any actions along them do too.
  Differences differences{
      [&](const reference::Model &model) { return maximiseCountBound(model, recording).loss; },
      1e-5, /*isOfFourthOrder=*/problem.model.joinsLoadings};
  return {maximiseCountBound(problem.model, recording), differences.slopes(problem.model, random)};
}

void expectSamePosterior(const reference::Posterior &actual, const reference::Posterior &expected,
                         const Recording &recording, const Build &build) {
  bool isF64 = build.precision == Precision::F64;
  const double f64Loss = build.decouplesLoss ? tolerance::decoupled : roundingIn(build);
  EXPECT_NEAR(actual.loss, expected.loss, isF64 ? f64Loss : tolerance::mixedLoss);
  const bool isIterated = expected.filter.mean.values.empty();
  const double f64Moments = isIterated ? tolerance::iteratedMoments : roundingIn(build);
  const double slack = isF64 ? f64Moments : tolerance::mixedMoments;
  auto compare = [&](const std::string &job, const reference::Moments &left,
                     const reference::Moments &right) {
    expectSameEntries(job + " mean", left.mean, right.mean, recording, slack);
    expectSameEntries(job + " variance", left.variance, right.variance, recording, slack);
    for (const auto &[name, array] : right.states)
      expectSameEntries(join({job, name}), left.states.at(name), array, recording, slack);
  };
  if (!isIterated)
    compare("filter", actual.filter, expected.filter);
  compare("smoother", actual.smoother, expected.smoother);
}

void expectLoss(const ModelSpec &spec, const Build &build, const Problem &problem,
                const Expectation &expected) {
  const Results results = Stage(spec, problem).run(build);
  EXPECT_NEAR(results.loss, expected.posterior.loss, roundingIn(build));
  expectSlopes(results.gradient, expected.slopes, differenceResolution);
}

void expectConformance(const ModelSpec &spec, const Problem &problem, const Expectation &expected) {
  Stage stage(spec, problem);
  std::optional<Parameters> defaultGradient;
  for (const Build &build : spec.builds()) {
    SCOPED_TRACE(join(build.flags()));
    Results results = stage.run(build);
    expectSamePosterior(results, expected.posterior, problem.visibleRecording(), build);

    ASSERT_NO_FATAL_FAILURE(assertMirrorsParameters(results.gradient, problem.model.parameters));
    double share = tolerance::mixedGradient;
    if (build.precision == Precision::F64) {
      const bool partsZeros = build.decouple && problem.hasSingularKernel;
      share = partsZeros       ? tolerance::decoupledAtSingularKernel
              : build.decouple ? tolerance::decoupledGradient
                               : tolerance::f64;
      expectSlopes(results.gradient, expected.slopes,
                   partsZeros ? share * norm(results.gradient) : differenceResolution);
    }
    if (defaultGradient)
      expectSameGradient(results.gradient, *defaultGradient, share);
    else
      defaultGradient = results.gradient;
  }
}

} // namespace cassmc::conformance
