// Written matrices as textbooks have them: diffuse, singular and growing without bound.
#include "tests/conformance/ModelTest.h"

#include <cmath>

namespace cassmc::conformance {
namespace {

/// Some of the last axis, which is NaN past its end.
reference::Array columns(const reference::Array &array, size_t first, size_t count) {
  auto result = reference::Array::filled({array.shape[0], array.shape[1], count}, NAN);
  for (size_t trial = 0; trial < array.shape[0]; ++trial)
    for (size_t bin = 0; bin < array.shape[1]; ++bin)
      for (size_t column = 0; column < count && first + column < array.shape[2]; ++column)
        result(trial, bin, column) = array(trial, bin, first + column);
  return result;
}

class LocalTrend : public ModelTest {
protected:
  /// Every channel shows a level that follows a slope, and the data rise by `slope` in each bin.
  void write(Sizes sizes, double initialVariance, double slope = 0) {
    resize(sizes);
    problem.parameter("state/transition").values = {1, 1, 0, 1};
    problem.parameter("state/process_noise").values = {0.1, 0, 0, 0.01};
    problem.parameter("state/initial_covariance").values = {initialVariance, 0, 0, initialVariance};
    for (size_t channel = 0; channel < channels(); ++channel) {
      problem.parameter("state/observation")(channel, 0) = 1;
      problem.parameter("state/observation")(channel, 1) = 0;
      for (size_t trial = 0; trial < sizes.trials; ++trial)
        for (size_t bin = 0; bin < sizes.bins; ++bin)
          problem.recording.data(trial, bin, channel) += slope * static_cast<double>(bin);
    }
  }

  /// Whole bins, and in the second trial single entries too.
  void leaveGaps() {
    problem.remove([](size_t trial, size_t bin, size_t channel) {
      return bin % 7 == 3 || (trial == 1 && bin % 5 == 2 && channel == 0);
    });
  }

  /// The joint Gaussian knows no states, but shows them in further channels that have no data.
  reference::Posterior exactPosteriorWithStates() const {
    Problem wider = problem;
    wider.model.channels += 2;
    reference::Array &observation = wider.parameter("state/observation");
    observation.values.insert(observation.values.end(), {1, 0, 0, 1});
    observation.shape[0] += 2;
    wider.parameter(reference::path::noise).values.resize(wider.model.channels, 1);
    wider.recording.data = columns(problem.recording.data, 0, wider.model.channels);

    reference::Posterior exact = conditionJointGaussian(wider.model, wider.recording);
    for (reference::Moments *moments : {&exact.filter, &exact.smoother})
      *moments = {columns(moments->mean, 0, channels()),
                  columns(moments->variance, 0, channels()),
                  {{"state/mean", columns(moments->mean, channels(), 2)},
                   {"state/variance", columns(moments->variance, channels(), 2)}}};
    return exact;
  }
};

INSTANTIATE_FOR_MODELS(LocalTrend, {modelNamed("matrices")});

TEST_P(LocalTrend, FromAVaguePrior) {
  write({2, 6, 1}, 1e6);
  conformance::expectConformance(spec, problem, consultJointGaussian(problem, random));
}

// Any longer, and the vague prior would outgrow the precision of the joint Gaussian.
TEST_P(LocalTrend, HasExactStatesAfterAVaguePrior) {
  for (double initialVariance : {1e3, 1e6}) {
    write({2, 12, 2}, initialVariance, /*slope=*/300);
    leaveGaps();
    reference::Posterior exact = exactPosteriorWithStates();
    // The first slope's smoothed variance errs by 1e-16 times the square of its filtered one.
    if (initialVariance > 1e3)
      exact.smoother.states.erase("state/variance");
    expectPosterior(exact);
  }
}

TEST_P(LocalTrend, OverALongSteepSeries) {
  write({2, 150, 2}, 1, /*slope=*/30);
  leaveGaps();
  expectPosterior(runDenseFilter(problem.model, problem.recording));
}

TEST_P(LocalTrend, SeenByChannelsThatAllMissTheSlope) {
  write({2, 6, 4}, 1);
  conformance::expectConformance(spec, problem, consultJointGaussian(problem, random));
}

TEST_P(LocalTrend, SeenThroughDependentColumnsWithGaps) {
  write({2, 6, 4}, 1);
  for (size_t channel = 0; channel < channels(); ++channel)
    problem.parameter("state/observation")(channel, 1) = 0.5;
  leaveGaps();
  conformance::expectConformance(spec, problem, consultJointGaussian(problem, random));
}

TEST_P(LocalTrend, WithAKnownStartAndNoNoiseInTheLevel) {
  write({2, 6, 1}, 0);
  problem.parameter("state/process_noise").values[0] = 0;
  expectConformance();
}

class DiffuseStart : public ModelTest {
protected:
  DiffuseStart() {
    resize({2, 6, 6});
    problem.parameter("state/initial_covariance").values = {0, 0, 0, 0, 0, 0, 0, 0, 0.7};
  }

  /// The posterior is a series in one over the initial variance, so three of them give its limit.
  static reference::Posterior solve(const reference::Model &model,
                                    const reference::Recording &recording) {
    constexpr std::array<std::pair<double, double>, 3> weights{
        {{1e4, 1.0 / 3}, {2e4, -2}, {4e4, 8.0 / 3}}};
    const auto entries = std::ranges::count_if(recording.data.values,
                                               [](double value) { return !std::isnan(value); });
    const reference::Array zeros = reference::Array::filled(recording.data.shape, 0);
    reference::Posterior limit{0, {zeros, zeros}, {zeros, zeros}};
    for (const auto &[variance, weight] : weights) {
      reference::Model vague = model;
      for (size_t state : {0, 1})
        vague.parameters.at("state/initial_covariance")(state, state) += variance;
      const reference::Posterior own = conditionJointGaussian(vague, recording);
      limit.loss +=
          weight * (own.loss - std::log(variance) * static_cast<double>(recording.trials()) /
                                   static_cast<double>(entries));
      for (auto job : {&reference::Posterior::filter, &reference::Posterior::smoother})
        for (auto moment : {&reference::Moments::mean, &reference::Moments::variance})
          for (size_t at = 0; at < zeros.values.size(); ++at)
            (limit.*job.*moment).values[at] += weight * (own.*job.*moment).values[at];
    }
    return limit;
  }

  void expectTheLimit() {
    conformance::expectConformance(spec, problem, consult(solve, problem, random));
  }
};

INSTANTIATE_FOR_MODELS(DiffuseStart, diffuseModels());

TEST_P(DiffuseStart, IsTheLimitOfVaguePriors) { expectTheLimit(); }

TEST_P(DiffuseStart, WithGaps) {
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return bin == 3 || (trial == 1 && channel == bin);
  });
  expectTheLimit();
}

} // namespace
} // namespace cassmc::conformance
