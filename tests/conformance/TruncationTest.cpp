// The cut to `rank` where singular values tie or vanish, and where it cuts nothing.
#include "tests/conformance/ModelTest.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::conformance {
namespace {

/// Where the filter's downdate has equal singular values that are not zero, in any bin.
struct Ties {
  bool amongKept = false;
  bool acrossTheCut = false;
  bool amongDropped = false;
};

/// A field with shared scale and noise, so that a symmetric layout makes the whole model symmetric.
class SymmetricField : public ModelTest {
protected:
  /// Each block is a spoke of a wheel, with an inner and an outer channel.
  void layOutSpokes(size_t spokes) {
    resize({2, 6, 2 * spokes});
    problem.parameter("field/time/lengthscale").values = {0.8};
    problem.parameter("field/space/lengthscale").values = {1, 1};
    problem.parameter("field/space/scale").values = {1};
    problem.parameter(reference::path::noise).values = {0.5};
    reference::Array &positions = problem.parameter("field/space/positions");
    for (size_t channel = 0; channel < channels(); ++channel) {
      const auto spoke = static_cast<double>(channel % spokes);
      const double angle = 2 * std::numbers::pi * spoke / static_cast<double>(spokes);
      const double radius = channel < spokes ? 0.8 : 1.3;
      positions(channel, 0) = radius * std::cos(angle);
      positions(channel, 1) = radius * std::sin(angle);
      problem.parameter(reference::path::block).values[channel] = spoke;
      problem.parameter(reference::path::weights).values[channel] = 1;
    }
  }

  /// Takes one trial down the lazy path, and keeps the symmetry.
  void missTheInnerChannelsOnce() {
    problem.remove([&](size_t trial, size_t bin, size_t channel) {
      return trial == 1 && bin == 3 && channel < channels() / 2;
    });
  }

  Ties ties() const {
    Ties found;
    for (const std::vector<double> &values : spectraBeforeCuts(problem.model, problem.recording))
      for (size_t i = 1; i < values.size(); ++i)
        if (values[i] > 1e-6 && values[i - 1] - values[i] < 1e-12) {
          found.amongKept |= i < spec.rank;
          found.acrossTheCut |= i == spec.rank;
          found.amongDropped |= i > spec.rank;
        }
    return found;
  }
};

INSTANTIATE_FOR_MODELS(SymmetricField, {modelNamed("truncated")});

TEST_P(SymmetricField, TiesOnEitherSideOfTheCut) {
  layOutSpokes(4);
  missTheInnerChannelsOnce();
  const Ties found = ties();
  ASSERT_TRUE(found.amongKept && found.amongDropped && !found.acrossTheCut);
  expectConformance();
}

TEST_P(SymmetricField, ATieAcrossTheCutLeavesEverythingFinite) {
  layOutSpokes(3);
  missTheInnerChannelsOnce();
  ASSERT_TRUE(ties().acrossTheCut);

  // The loss depends on which of the tied directions is kept, so there is no one right answer.
  const Results results = Stage(spec, problem).run({});
  EXPECT_TRUE(std::isfinite(results.loss));
  for (const auto &[name, array] : results.gradient)
    for (double value : array.values)
      ASSERT_TRUE(std::isfinite(value)) << name;
  const reference::Array exact =
      conditionJointGaussian(problem.model, problem.recording).smoother.variance;
  for (size_t i = 0; i < exact.values.size(); ++i)
    ASSERT_GE(results.smoother.variance.values[i], exact.values[i] - tolerance::f64);
}

TEST_P(SymmetricField, BlocksThatDuplicateEachOther) {
  layOutSpokes(4);
  missTheInnerChannelsOnce();
  reference::Array &positions = problem.parameter("field/space/positions");
  for (size_t channel : {0, 4})
    for (size_t axis : {0, 1})
      positions(channel + 1, axis) = positions(channel, axis);
  expectConformance();
}

class Truncation : public ModelTest {
protected:
  /// Only the first trial is complete.
  void resizeWithGaps(size_t bins, size_t width) {
    resize({2, bins, width});
    problem.remove([&](size_t trial, size_t bin, size_t channel) {
      return trial == 1 && channel == bin % width;
    });
  }

  void expectTheUntruncatedResult() {
    problem.model.rank.reset();
    expectConformance();
  }
};

INSTANTIATE_FOR_MODELS(Truncation, {modelNamed("truncated"), modelNamed("loadings")});

TEST_P(Truncation, CutsNothingFromAStateThatFitsTheRank) {
  ASSERT_LE(spec.stateSize(2), spec.rank);
  resizeWithGaps(7, 2);
  expectTheUntruncatedResult();
}

TEST_P(Truncation, CutsAStateThatJustOutgrowsTheRank) {
  ASSERT_GT(spec.stateSize(3), spec.rank);
  resizeWithGaps(7, 3);
  expectConformance();
}

TEST_P(Truncation, CutsNothingUntilTheBinsHaveFilledTheRank) {
  // The last cut in each direction comes too late to matter.
  resizeWithGaps(spec.rank.value_or(0) / spec.actionCount + 1, channels());
  expectTheUntruncatedResult();
}

} // namespace
} // namespace cassmc::conformance
