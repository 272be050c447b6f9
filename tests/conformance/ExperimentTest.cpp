// Inputs, conditions and areas, against a plain model for each trial.
#include "tests/conformance/ModelTest.h"

namespace cassmc::conformance {
namespace {

class Experiments : public ModelTest {
protected:
  Experiments() { resize({3, 5, 9}); }

  reference::Solver solver() const {
    const reference::Solver plain = spec.likelihood != Likelihood::Gaussian
                                        ? reference::maximiseCountBound
                                    : problem.model.hasOwnTimes() ? reference::conditionChannels
                                                                  : referencePosterior;
    return std::bind_front(reference::conditionExperiment, plain);
  }

  void expectTheMethod() {
    conformance::expectConformance(spec, problem, consult(solver(), problem, random));
  }
};

INSTANTIATE_FOR_MODELS(Experiments, experimentModels());

TEST_P(Experiments, CompleteData) { expectTheMethod(); }

TEST_P(Experiments, HeldOutChannelsAndRaggedTrials) {
  problem.heldOut = {0, 4};
  problem.remove([](size_t trial, size_t bin, size_t) { return bin > 4 - trial; });
  expectTheMethod();
}

TEST_P(Experiments, GapsAndAShortTrial) {
  problem.remove([](size_t trial, size_t bin, size_t channel) {
    return bin == 1 || channel == bin + trial || (trial == 2 && bin > 2);
  });
  expectTheMethod();
}

TEST_P(Experiments, SeveralGroupsOfChannels) {
  resize({2, 2, 70});
  expectTheMethod();
}

class NewConditions : public Experiments {};

INSTANTIATE_FOR_MODELS(NewConditions, [] {
  std::vector<ModelSpec> models = experimentModels();
  std::erase_if(models, [](const ModelSpec &model) { return model.mean != Mean::Conditions; });
  return models;
}());

TEST_P(NewConditions, HaveTheTrendAndTheWholeVariance) {
  problem.recording.conditions[1] = 0;
  reference::Posterior expected = solver()(problem.model, problem.recording);
  const Results results = Stage(spec, problem).run({});
  // The loss is that of training, where every trial has one of the conditions.
  expected.loss = results.loss;
  expectSamePosterior(results, expected, problem.recording, {});
}

} // namespace
} // namespace cassmc::conformance
