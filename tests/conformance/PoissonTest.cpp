// Models of counts against the bound over whole trials.
#include "tests/conformance/ModelTest.h"

namespace cassmc::conformance {
namespace {

class Poisson : public ModelTest {
protected:
  Poisson() { resize({3, 5, 7}); }

  void expectTheBestBound() {
    conformance::expectConformance(spec, problem, consultPoissonBound(problem, random));
  }
};

INSTANTIATE_FOR_MODELS(Poisson, poissonModels());

TEST_P(Poisson, CompleteData) { expectTheBestBound(); }

TEST_P(Poisson, SeveralGroupsOfChannels) {
  resize({2, 2, 70});
  expectTheBestBound();
}

TEST_P(Poisson, OneEntry) {
  resize({1, 1, 1});
  expectTheBestBound();
}

TEST_P(Poisson, GapsAndAShortTrialOnAnUnevenGrid) {
  makeTimesUneven();
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return bin == 1 || channel == bin || (trial == 2 && bin > 2);
  });
  expectTheBestBound();
}

TEST_P(Poisson, HeldOutAndSilentChannels) {
  problem.heldOut = {0, 4};
  for (size_t entry = 2; entry < problem.recording.data.values.size(); entry += channels())
    problem.recording.data.values[entry] = 0;
  expectTheBestBound();
}

TEST_P(Poisson, AFactorBelowTheFloor) {
  problem.parameter("latents/loadings_floor").values = {0.4};
  for (size_t channel = 0; channel < channels(); ++channel)
    problem.parameter("latents/loadings")(channel, 0) /= 10;
  expectTheBestBound();
}

} // namespace
} // namespace cassmc::conformance
