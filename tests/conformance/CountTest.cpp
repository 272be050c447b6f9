// Models of counts against the bound over whole trials.
#include "tests/conformance/ModelTest.h"

namespace cassmc::conformance {
namespace {

class Counts : public ModelTest {
protected:
  Counts() { resize({3, 5, 7}); }

  void expectTheBestBound() {
    conformance::expectConformance(spec, problem, consultCountBound(problem, random));
  }
};

INSTANTIATE_FOR_MODELS(Counts, countModels());

TEST_P(Counts, CompleteData) { expectTheBestBound(); }

TEST_P(Counts, SeveralGroupsOfChannels) {
  resize({2, 2, 70});
  expectTheBestBound();
}

TEST_P(Counts, OneEntry) {
  resize({1, 1, 1});
  expectTheBestBound();
}

TEST_P(Counts, GapsAndAShortTrialOnAnUnevenGrid) {
  makeTimesUneven();
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return bin == 1 || channel == bin || (trial == 2 && bin > 2);
  });
  expectTheBestBound();
}

TEST_P(Counts, HeldOutAndSilentChannels) {
  problem.heldOut = {0, 4};
  for (size_t entry = 2; entry < problem.recording.data.values.size(); entry += channels())
    problem.recording.data.values[entry] = 0;
  expectTheBestBound();
}

TEST_P(Counts, ACountThatTakesTwoBytes) {
  problem.recording.data(1, 2, 3) = 259;
  expectTheBestBound();
}

TEST_P(Counts, AFactorBelowTheFloor) {
  problem.parameter("latents/loadings_floor").values = {0.4};
  for (size_t channel = 0; channel < channels(); ++channel)
    problem.parameter("latents/loadings")(channel, 0) /= 10;
  expectTheBestBound();
}

class DroppedFactors : public Counts {};

INSTANTIATE_FOR_MODELS(DroppedFactors, std::vector{narrowingModel()});

TEST_P(DroppedFactors, LeaveThePosteriorAsItIs) {
  reference::Array &trend = problem.parameter("latents/trend");
  for (size_t factor : {0, 2, 3, 5, 6}) {
    for (size_t channel = 0; channel < channels(); ++channel)
      for (const char *name : {"latents/loadings", "latents/loadings_sd"})
        problem.parameter(name)(channel, factor) = 0;
    for (size_t bin = 0; bin < trend.shape[0]; ++bin)
      trend(bin, factor, 0) = trend(bin, factor, 1) = 0;
  }
  expectPosterior(reference::maximiseCountBound(problem.model, problem.recording));
}

} // namespace
} // namespace cassmc::conformance
