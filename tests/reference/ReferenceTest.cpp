// The two references vouch for each other, and for a case small enough to work out on paper.
#include "tests/reference/Reference.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::reference {
namespace {

constexpr double tolerance = 1e-12;

Model threeChannels(TimeKernel time) {
  return {3,
          {{"f", Kind::Field, time, Kernel::Matern52}},
          {{path::mean, {{3}, {0.5, -1, 2}}},
           {path::noise, {{3}, {0.3, 0.6, 0.2}}},
           {"f/time/lengthscale", {{}, {1.7}}},
           {"f/time/period", {{}, {1.3}}},
           {"f/space/lengthscale", {{2}, {0.8, 1.5}}},
           {"f/space/scale", {{3}, {1, 0.7, 1.4}}},
           {"f/space/positions", {{3, 2}, {0, 0, 0.4, 1, -0.6, 0.3}}}}};
}

/// Factors and written matrices, with noise in blocks of two.
Model withoutAField() {
  return {3,
          {{"a", Kind::Factors, matern(2)}, {"b", Kind::Explicit}},
          {{path::noise, {{3}, {0.3, 0.6, 0.2}}},
           {path::coupling, {{3, 1}, {9, -0.8, 9}}},
           {"a/time/lengthscale", {{1}, {0.9}}},
           {"a/loadings", {{3, 1}, {1, -0.5, 0.8}}},
           {"b/transition", {{2, 2}, {1, 1, 0, 0.9}}},
           {"b/drift", {{2}, {0.2, -0.1}}},
           {"b/process_noise", {{2, 2}, {0.3, 0.1, 0.1, 0.2}}},
           {"b/initial_mean", {{2}, {1, 0.5}}},
           {"b/initial_covariance", {{2, 2}, {2, -0.5, -0.5, 1}}},
           {"b/observation", {{3, 2}, {1, 0, 0.5, 0, 2, 0}}}}};
}

Recording gappyRecording() {
  return {{{2, 4, 3}, {0.1, -2,  3,   NAN, -1.5, 1,   NAN, NAN, NAN, 1.2, 0,    2.5,
                       NAN, NAN, NAN, 0.9, -0.3, 1.1, 0,   NAN, NAN, 0.4, -1.8, NAN}},
          {0, 0.5, 2, 2.25}};
}

void expectEqual(const Moments &actual, const Moments &expected) {
  for (size_t i = 0; i < expected.mean.values.size(); ++i) {
    EXPECT_NEAR(actual.mean.values[i], expected.mean.values[i], tolerance) << "entry " << i;
    EXPECT_NEAR(actual.variance.values[i], expected.variance.values[i], tolerance) << "entry " << i;
  }
}

void expectEqual(const Posterior &actual, const Posterior &expected) {
  EXPECT_NEAR(actual.loss, expected.loss, tolerance);
  expectEqual(actual.filter, expected.filter);
  expectEqual(actual.smoother, expected.smoother);
}

TEST(Reference, OneObservationFollowsBayesRule) {
  Model model{
      1,
      {{"f"}},
      {{path::noise, {{}, {1}}}, {"f/time/lengthscale", {{}, {1}}}, {"f/space/scale", {{}, {2}}}}};
  Recording recording{{{1, 1, 1}, {3}}, {0}};

  // The signal has variance 4 and the observation 5.
  Moments moments{Array::filled({1, 1, 1}, 3 * 4.0 / 5), Array::filled({1, 1, 1}, 4.0 / 5)};
  Posterior expected{(std::log(2 * std::numbers::pi * 5) + 3 * 3.0 / 5) / 2, moments, moments};
  expectEqual(runDenseFilter(model, recording), expected);
  expectEqual(conditionJointGaussian(model, recording), expected);
}

TEST(Reference, ExactActionsGiveTheJointGaussian) {
  for (TimeKernel time : {matern(0), matern(1), matern(2), matern(9), oscillator}) {
    Model model = threeChannels(time);
    expectEqual(runDenseFilter(model, gappyRecording()),
                conditionJointGaussian(model, gappyRecording()));
  }
}

TEST(Reference, ActionsThatSpanTheChannelsAreExact) {
  Model model = threeChannels(matern(1));
  model.policy = Policy::Stored;
  model.parameters[path::matrix] = {{3, 4}, {1, 2, 0, -1, 0.5, -1, 3, 1, 2, 0, 1, 1}};
  expectEqual(runDenseFilter(model, gappyRecording()),
              conditionJointGaussian(model, gappyRecording()));
}

TEST(Reference, BlockActionsAreASparseMatrix) {
  Model block = threeChannels(matern(1));
  block.policy = Policy::Stored;
  Model dense = block;
  block.parameters[path::block] = {{3}, {2, 0, 2}};
  block.parameters[path::weights] = {{3}, {0.5, 2, -1}};
  dense.parameters[path::matrix] = {{3, 2}, {0, 0.5, 2, 0, 0, -1}};
  expectEqual(runDenseFilter(block, gappyRecording()), runDenseFilter(dense, gappyRecording()));
}

TEST(Reference, TheLossOfOneBinBoundsItsMarginalLikelihood) {
  Model model = threeChannels(matern(1));
  model.policy = Policy::Stored;
  model.parameters[path::matrix] = {{3, 1}, {1, 1, 1}};
  Recording recording{{{1, 1, 3}, {0.1, -2, 3}}, {0}};
  EXPECT_GT(denseFilterLoss(model, recording), conditionJointGaussian(model, recording).loss);
}

TEST(Reference, LoadingsLoseNothingWithoutAField) {
  Model model = withoutAField();
  model.policy = Policy::Loadings;
  expectEqual(runDenseFilter(model, gappyRecording()),
              conditionJointGaussian(model, gappyRecording()));
}

TEST(Reference, AStateIsWhatAChannelWithoutDataWouldShow) {
  Model model = withoutAField();
  model.parameters["a/loadings"](2, 0) = 0;
  model.parameters["b/observation"].values = {1, 0, 0.5, 0, 0, 1};
  Recording recording = gappyRecording();
  for (size_t entry = 2; entry < recording.data.values.size(); entry += 3)
    recording.data.values[entry] = NAN;
  const Moments dense = runDenseFilter(model, recording).smoother;
  const Moments joint = conditionJointGaussian(model, recording).smoother;
  for (size_t bin = 0; bin < recording.bins(); ++bin) {
    EXPECT_NEAR(dense.states.at("b/mean")(1, bin, 1), joint.mean(1, bin, 2), tolerance);
    EXPECT_NEAR(dense.states.at("b/variance")(1, bin, 1), joint.variance(1, bin, 2), tolerance);
  }
}

TEST(Reference, EigenActionsFindTheLoadings) {
  Model model = withoutAField();
  model.policy = Policy::Eigen;
  model.eigenActions = 2; // One state is not observed.
  expectEqual(runDenseFilter(model, gappyRecording()),
              conditionJointGaussian(model, gappyRecording()));
}

TEST(Reference, TheBackwardSmootherIsTheForwardOneUnlessItCuts) {
  Model model = withoutAField();
  model.policy = Policy::Eigen;
  model.eigenActions = 1;
  const Posterior whole = runDenseFilter(model, gappyRecording());
  model.rank = 5;
  expectEqual(runDenseFilter(model, gappyRecording()), whole);
  model.rank = 1;
  EXPECT_GT(std::abs(denseFilterLoss(model, gappyRecording()) - whole.loss), 1e-3);
}

TEST(Reference, MaternKernelsFollowTheBesselFunction) {
  // An exact value of 1 moves the mean at another time to the correlation.
  const Recording recording{{{1, 2, 1}, {1, NAN}}, {0, 0.7}};
  for (size_t order = 0; order <= 9; ++order) {
    Model model{1,
                {{"f", Kind::Field, matern(order)}},
                {{path::noise, {{}, {0}}},
                 {"f/time/lengthscale", {{}, {1}}},
                 {"f/space/scale", {{}, {1}}}}};
    const double nu = static_cast<double>(order) + 0.5;
    const double r = std::sqrt(2 * nu) * 0.7;
    EXPECT_NEAR(conditionJointGaussian(model, recording).filter.mean(0, 1, 0),
                2 * std::pow(r / 2, nu) * std::cyl_bessel_k(nu, r) / std::tgamma(nu), tolerance);
  }
}

TEST(Reference, ATrendOfWhiteInnovationsHasThePriorVariance) {
  Model model = threeChannels(matern(2));
  model.parameters.erase(path::mean);
  Recording recording = gappyRecording();
  std::ranges::fill(recording.data.values, NAN);
  std::vector<double> variance = runDenseFilter(model, recording).filter.variance.values;

  Array &trend = model.parameters["f/trend"] = Array::filled({4, 3, 3}, 0);
  for (double &innovation : trend.values) {
    innovation = 1;
    const Array mean = runDenseFilter(model, recording).filter.mean;
    for (size_t i = 0; i < variance.size(); ++i)
      variance[i] -= mean.values[i] * mean.values[i];
    innovation = 0;
  }
  for (double left : variance)
    EXPECT_NEAR(left, 0, 2e-4) << "more than the jitter between the channels explains";
}

TEST(Reference, OneCountHasAStationaryBoundOnItsLikelihood) {
  Model model{1,
              {{"f", Kind::Factors}},
              {{"f/time/lengthscale", {{1}, {1}}},
               {"f/loadings", {{1, 1}, {0.5}}},
               {"f/loadings_sd", {{1, 1}, {0}}},
               {"f/loadings_floor", {{}, {1}}}}};
  const Posterior posterior = maximiseCountBound(model, {{{1, 1, 1}, {3}}, {0}});
  const double mean = posterior.smoother.mean.values[0];
  const double variance = posterior.smoother.variance.values[0];
  const double rate = std::exp(mean + variance / 2);
  EXPECT_NEAR(mean, 0.25 * (3 - rate), tolerance);
  EXPECT_NEAR(1 / variance, 4 + rate, 10 * tolerance);

  double likelihood = 0;
  for (int point = -800; point <= 800; ++point) {
    const double f = point / 100.0;
    likelihood +=
        std::exp(1.5 * f - std::exp(f / 2) - f * f / 2) / 6 / std::sqrt(2 * std::numbers::pi) / 100;
  }
  EXPECT_GT(posterior.loss, -std::log(likelihood));
  EXPECT_LT(posterior.loss, -std::log(likelihood) + 0.01);
}

} // namespace
} // namespace cassmc::reference
