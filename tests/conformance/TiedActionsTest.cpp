// The decoupled filter differentiates through the eigenvectors of S' K S, which ties leave
// undefined.
#include "tests/conformance/ModelTest.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cassmc::conformance {
namespace {

class TiedActions : public ModelTest {
protected:
  /// Channels that are all alike, each in a block of its own, evenly around a circle.
  void layOutCircle(double radius) {
    resize({2, 5, spec.actionCount});
    for (const char *name : {"field/space/lengthscale", "field/space/scale", reference::path::noise,
                             reference::path::weights})
      std::ranges::fill(problem.parameter(name).values, 1);
    reference::Array &positions = problem.parameter("field/space/positions");
    for (size_t channel = 0; channel < channels(); ++channel) {
      const auto index = static_cast<double>(channel);
      const double angle = 2 * std::numbers::pi * index / static_cast<double>(channels());
      positions(channel, 0) = radius * std::cos(angle);
      positions(channel, 1) = radius * std::sin(angle);
      positions(channel, 2) = 0;
      problem.parameter(reference::path::block).values[channel] = index;
    }
  }
};

INSTANTIATE_FOR_MODELS(TiedActions, {modelNamed("block20")});

TEST_P(TiedActions, InPairs) {
  layOutCircle(2);
  expectConformance();
}

TEST_P(TiedActions, AllAlikeOrNearlySo) {
  for (double radius : {25, 35, 500}) {
    layOutCircle(radius);
    expectConformance();
  }
}

TEST_P(TiedActions, AllButOneAtZero) {
  layOutCircle(0);
  problem.hasSingularKernel = true;
  expectConformance();
}

} // namespace
} // namespace cassmc::conformance
