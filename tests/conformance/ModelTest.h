#pragma once

#include "tests/conformance/Checks.h"

#include <gtest/gtest.h>

namespace cassmc::conformance {

/// A test that runs once for each of several models, on a small random problem.
class ModelTest : public testing::TestWithParam<ModelSpec> {
protected:
  /// Channels outnumber actions, so that the actions lose something.
  ModelTest() { resize({3, 6, spec.actionCount + 7}); }

  void resize(Sizes sizes) { problem = randomProblem(spec, sizes, random); }
  size_t channels() const { return problem.recording.channels(); }

  /// Written matrices take one step for each bin.
  bool takesUnevenTimes() const { return !spec.has(reference::Kind::Explicit); }

  void makeTimesUneven() {
    if (!takesUnevenTimes())
      return;
    double now = 0;
    for (double &time : problem.recording.times)
      time = now += random.uniform(0.05, 0.8);
  }

  void expectConformance() {
    conformance::expectConformance(spec, problem, consultDenseFilter(problem, random));
  }

  /// Misses a different channel in each bin, which takes the lazy filter.
  void scatterGaps() {
    problem.remove([&](size_t, size_t bin, size_t channel) { return channel == bin % channels(); });
  }

  /// Checks every build's loss and moments, but not its gradient.
  void expectPosterior(const reference::Posterior &expected) {
    Stage stage(spec, problem);
    for (const Build &build : spec.builds()) {
      SCOPED_TRACE(join(build.flags()));
      expectSamePosterior(stage.run(build), expected, problem.recording, build);
    }
  }

  const ModelSpec &spec = GetParam();
  Random random;
  Problem problem;
};

#define INSTANTIATE_FOR_MODELS(Suite, ...)                                                         \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(__VA_ARGS__),                                \
                           testing::PrintToStringParamName())

} // namespace cassmc::conformance
