#include "runtime/engine/calls/Objective.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/engine/cpu/CpuDevice.h"
#include "tests/reference/Reference.h"
#include "tests/runtime/Testing.h"

#include <link.h>

namespace cassmc::runtime {
namespace {

/// The model of in-memory.toml, whose object code this executable is linked with.
class EngineAlone : public testing::Test {
protected:
  EngineAlone() {
    recording.binWidth = 0.5;
    recording.row(1, 2)[3] = NAN; // This trial takes the lazy filter, and the others the subspace.
  }

  reference::Model denseModel() const {
    reference::Model model{.channels = 4,
                           .components = {{"field", reference::Kind::Field, reference::matern(1),
                                           reference::Kernel::Matern32}},
                           .parameters = {},
                           .policy = reference::Policy::Stored};
    for (const auto &[name, array] : values)
      model.parameters[name] = {{array.shape.begin(), array.shape.end()}, array.values};
    return model;
  }

  const Program program{cassmc_compiled_program};
  const ParameterLayout layout{program, 4};
  const Parameters values{{"observations/mean", {{4}, {0, 1, 2, 3}}},
                          {"observations/noise", {{4}, {1, 3, 5, 9}}},
                          {"field/time/lengthscale", {{}, {1.5}}},
                          {"field/space/positions", {{4, 1}, {100, 101, 103, 107}}},
                          {"field/space/lengthscale", {{1}, {2}}},
                          {"field/space/scale", {{4}, {1, 0.5, 2, 1.5}}},
                          {"actions/weights", {{4}, {1, -0.5, 2, 1}}},
                          {"actions/block", {{4}, {0, 0, 1, 1}}}};
  Recording recording = makeNoise(3, 5, 4);
  CpuDevice device;
  const BoundModel model{device, program, layout, values, "the parameters"};

  reference::Recording denseRecording() const {
    return {{{3, 5, 4}, recording.values}, {0, 0.5, 1, 1.5, 2}};
  }
};

TEST_F(EngineAlone, SmoothsArraysInMemory) {
  const reference::Moments expected = runDenseFilter(denseModel(), denseRecording()).smoother;
  std::vector<double> means(recording.values.size(), NAN), variances = means;
  inferPosteriors(
      model, recording, planInference(model, recording, wholeTrials(recording), Job::Smoother),
      [&](const Posterior &piece) {
        const int64_t first = (piece.segment.trial * recording.bins + piece.segment.first) * 4;
        std::ranges::copy(piece.mean, &means[first]);
        std::ranges::copy(piece.variance, &variances[first]);
      });
  EXPECT_THAT(means, testing::Pointwise(testing::DoubleNear(1e-9), expected.mean.values));
  EXPECT_THAT(variances, testing::Pointwise(testing::DoubleNear(1e-9), expected.variance.values));
}

TEST_F(EngineAlone, GivesTheLossAndItsGradient) {
  DeviceData data(device, program, recording,
                  makePlan(device, program, recording, wholeTrials(recording), {{Job::Gradient}}));
  VectorSpace vectors(device, program, layout);
  Objective objective(device, data, model.parameters, vectors);
  Buffer gradient = vectors.zeros();
  const double loss =
      objective.lossAndGradient(objective.selectAll(), model.parameters.initial(), gradient);

  auto denseLossAt = [&](double shift) {
    reference::Model moved = denseModel();
    moved.parameters.at("field/time/lengthscale").values.front() += shift;
    return denseFilterLoss(moved, denseRecording());
  };
  EXPECT_NEAR(loss, denseLossAt(0), 1e-9);
  EXPECT_NEAR(model.parameters.readGradient(gradient).at("field/time/lengthscale").values.front(),
              (denseLossAt(1e-5) - denseLossAt(-1e-5)) / 2e-5, 1e-9);
}

TEST_F(EngineAlone, LoadsNoFileLibrary) {
  std::string loaded;
  dl_iterate_phdr(
      [](dl_phdr_info *library, size_t, void *names) {
        *static_cast<std::string *>(names) += fmt::format("{} ", library->dlpi_name);
        return 0;
      },
      &loaded);
  EXPECT_THAT(loaded, testing::HasSubstr("/libc.so"));
  EXPECT_THAT(loaded, testing::Not(testing::ContainsRegex("/lib(hdf5|matio|zip|z\\.so)")));
}

} // namespace
} // namespace cassmc::runtime
