// The time kernels that the dense filter has no states for, against regression on all the entries.
#include "tests/conformance/ModelTest.h"

namespace cassmc::conformance {
namespace {

class TimeKernels : public ModelTest {
protected:
  void expectRegression() {
    conformance::expectConformance(spec, problem,
                                   consult(reference::conditionJointGaussian, problem, random));
  }
};

INSTANTIATE_FOR_MODELS(TimeKernels, kernelModels());

TEST_P(TimeKernels, CompleteData) { expectRegression(); }

TEST_P(TimeKernels, GapsOnAnUnevenGrid) {
  makeTimesUneven();
  scatterGaps();
  expectRegression();
}

} // namespace
} // namespace cassmc::conformance
