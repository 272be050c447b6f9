// Properties of the method itself. None of these tests consults the dense filter.
#include "tests/conformance/ModelTest.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace cassmc::conformance {
namespace {

using reference::Array;

using ExactModel = ModelTest;
INSTANTIATE_FOR_MODELS(ExactModel, modelsWhere(&ModelSpec::losesNothing));

TEST_P(ExactModel, GivesTheMarginalLikelihoodAndTheTruePosterior) {
  makeTimesUneven();
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return (trial == 1 && bin == 2) || (trial == 2 && (bin + channel) % 3 == 0);
  });
  expectPosterior(conditionJointGaussian(problem.model, problem.recording));
}

void expectWider(const Array &variance, const Array &exact, double tolerance) {
  ASSERT_EQ(variance.shape, exact.shape);
  double largestExcess = 0;
  for (size_t i = 0; i < exact.values.size(); ++i) {
    ASSERT_GE(variance.values[i], exact.values[i] - tolerance) << "entry " << i;
    largestExcess = std::max(largestExcess, variance.values[i] - exact.values[i]);
  }
  EXPECT_GT(largestExcess, tolerance) << "fewer actions than channels must lose something";
}

using ApproximateModel = ModelTest;
INSTANTIATE_FOR_MODELS(ApproximateModel, modelsWhere(std::not_fn(&ModelSpec::losesNothing)));

TEST_P(ApproximateModel, NeverUnderstatesAVarianceAndKnowsByHowMuch) {
  problem.remove(
      [](size_t trial, size_t bin, size_t channel) { return trial == 0 && channel == bin; });
  reference::Posterior exact = conditionJointGaussian(problem.model, problem.recording);
  Stage stage(spec, problem);
  for (const Build &build : spec.builds()) {
    SCOPED_TRACE(join(build.flags()));
    Results results = stage.run(build);
    double slack = build.precision == Precision::F64 ? tolerance::f64 : tolerance::mixedMoments;
    expectWider(results.filter.variance, exact.filter.variance, slack);
    expectWider(results.smoother.variance, exact.smoother.variance, slack);
    expectSameEntries("exact variance", stage.exactVariance(build), exact.smoother.variance,
                      problem.recording, slack);
  }
}

/// Replaces the actions S by S R, for a random invertible R that keeps their structure.
void changeBasis(const ModelSpec &spec, Problem &problem, Random &random) {
  size_t channels = problem.recording.channels();
  for (size_t action = 0; action < spec.actionCount; ++action) {
    double stretch = random.sign() * std::pow(10.0, random.uniform(-4, 4));
    if (spec.actions == Actions::Block) {
      for (size_t channel = 0; channel < channels; ++channel)
        if (problem.parameter(reference::path::block).values[channel] ==
            static_cast<double>(action))
          problem.parameter(reference::path::weights).values[channel] *= stretch;
      continue;
    }
    Array &matrix = problem.parameter(reference::path::matrix);
    double shear = action + 1 < spec.actionCount ? random.uniform(-1, 1) : 0;
    size_t next = (action + 1) % spec.actionCount;
    for (size_t channel = 0; channel < channels; ++channel)
      matrix(channel, action) = stretch * (matrix(channel, action) + shear * matrix(channel, next));
  }
}

using StoredActions = ModelTest;
INSTANTIATE_FOR_MODELS(StoredActions, modelsWhere([](const ModelSpec &model) {
                         return model.actions == Actions::Block ||
                                model.actions == Actions::Dense || model.actions == Actions::Random;
                       }));

TEST_P(StoredActions, MatterOnlyThroughTheirRange) {
  // A field's trend is written in the basis of the actions.
  for (Array *trend : problem.parameters(reference::path::trend))
    std::ranges::fill(trend->values, 0);
  Stage before(spec, problem);
  changeBasis(spec, problem, random);
  Stage after(spec, problem);
  for (const Build &build : spec.builds()) {
    SCOPED_TRACE(join(build.flags()));
    expectSamePosterior(after.run(build), before.run(build), problem.recording, build);
  }
}

} // namespace
} // namespace cassmc::conformance
