#include "runtime/engine/calls/Objective.h"
#include "tests/runtime/Testing.h"
#include "tests/runtime/ToyProgram.h"

namespace cassmc::runtime {
namespace {

/// Trials of several lengths and patterns, far from zero.
Recording makeRagged() {
  Recording recording = makeNoise(9, 10, 3);
  for (double &value : recording.values)
    value += 1e6;
  std::ranges::fill(recording.row(1, 9), NAN);
  std::ranges::fill(recording.row(4, 0), NAN);
  recording.row(6, 3)[1] = NAN;
  return recording;
}

/// The toy's loss, and its derivative by the first mean, with means of 1e6 and variances of 2.
std::pair<double, double> expected(const Recording &recording, std::span<const int64_t> trials) {
  double loss = 0, slope = 0, entries = 0;
  for (int64_t trial : trials)
    for (int64_t bin = 0; bin < recording.bins; ++bin) {
      const BinValues row = recording.read(trial, bin);
      for (double value : row)
        if (!std::isnan(value)) {
          loss += std::log(4 * std::numbers::pi) / 2 + std::pow(value - 1e6, 2) / 4;
          ++entries;
        }
      slope -= std::isnan(row[0]) ? 0 : (row[0] - 1e6) / 2;
    }
  return {loss / entries, slope / entries};
}

class ObjectiveTest : public testing::Test {
protected:
  Plan plan(const ToyProgram &toy) {
    return makePlan(device, toy.program, recording, wholeTrials(recording),
                    {.jobs = {Job::Gradient, Job::Loss}, .gathers = true});
  }

  void expectRightResult(const ToyProgram &toy, const std::vector<int64_t> &trials) {
    ParameterLayout layout(toy.program, 3);
    Parameters values;
    for (const Slot &slot : layout.slots)
      values[slot.name] = Array::filled(slot.shape, slot.start == CASSMC_START_MEAN ? 1e6 : 2);
    DeviceParameters parameters(device, layout, values);
    VectorSpace vectors(device, toy.program, layout.length);
    DeviceData data(device, toy.program, recording, plan(toy));
    Objective objective(device, data, parameters, vectors);
    Buffer gradient = vectors.zeros();

    auto [loss, slope] = expected(recording, trials);
    Batch batch = objective.select(trials);
    EXPECT_NEAR(objective.loss(batch, parameters.initial()), loss, 1e-6);
    EXPECT_NEAR(objective.lossAndGradient(batch, parameters.initial(), gradient), loss, 1e-6);
    EXPECT_NEAR(parameters.readGradient(gradient).at("observations/mean").values[0], slope, 1e-7);
  }

  const std::vector<int64_t> all = {0, 1, 2, 3, 4, 5, 6, 7, 8};
  Recording recording = makeRagged();
  MeteredDevice device;
};

TEST_F(ObjectiveTest, WeighsGroupsByTheirEntries) {
  expectRightResult(ToyProgram(), all);
  EXPECT_THAT(describePlan(plan(ToyProgram()), ToyProgram().program),
              testing::HasSubstr("lazy path for 1 trial"));
}

TEST_F(ObjectiveTest, GathersAMinibatch) { expectRightResult(ToyProgram(), {8, 0, 6, 3}); }

TEST_F(ObjectiveTest, NeedsNoSeparableEntries) {
  expectRightResult(ToyProgram("{}", "separable"), all);
}

TEST_F(ObjectiveTest, NeedsScatteredEntriesOnlyForScatteredGaps) {
  ToyProgram toy("{}", "scattered");
  EXPECT_TRUE(failsWith(Status::Data, "trial 6 has single missing entries", [&] { plan(toy); }));
  recording.row(6, 3)[1] = 1e6;
  expectRightResult(toy, all);
}

TEST_F(ObjectiveTest, SplitsGroupsToFitInMemory) {
  device.memory = 55000;
  EXPECT_EQ(plan(ToyProgram()).groups[0].trialsPerCall, 4);
  EXPECT_LE(plan(ToyProgram()).peakBytes, device.memory);
  expectRightResult(ToyProgram(), all);
}

TEST_F(ObjectiveTest, RefusesWithTheFigureWhenOneTrialIsTooMuch) {
  device.memory = 5000;
  EXPECT_TRUE(failsWith(Status::Resource, "needs 12.2 kB", [&] { plan(ToyProgram()); }));
  EXPECT_EQ(device.allocations, 0);
}

TEST_F(ObjectiveTest, StreamsOnlyWhatADeviceWithItsOwnMemoryCannotHold) {
  device.ownMemory = true;
  EXPECT_FALSE(plan(ToyProgram()).streams());
  device.memory = 13000;
  EXPECT_TRUE(plan(ToyProgram()).streams());
  expectRightResult(ToyProgram(), all);

  device.ownMemory = false;
  EXPECT_TRUE(failsWith(Status::Resource, "of memory", [&] { plan(ToyProgram()); }));
}

TEST_F(ObjectiveTest, StreamsAMinibatchOfSeveralTrialsInACall) {
  recording = makeNoise(400, 10, 3);
  for (double &value : recording.values)
    value += 1e6;
  device.ownMemory = true;
  device.memory = 55000;
  ASSERT_TRUE(plan(ToyProgram()).streams());
  EXPECT_EQ(plan(ToyProgram()).groups[0].trialsPerCall, 4);
  expectRightResult(ToyProgram(), {399, 0, 6, 7, 8, 200, 3});
}

TEST_F(ObjectiveTest, RefusesWithTheFigureWhatCannotBeStreamed) {
  device.ownMemory = true;
  device.memory = 5000;
  EXPECT_TRUE(failsWith(Status::Resource, "kB of GPU memory", [&] { plan(ToyProgram()); }));
}

TEST_F(ObjectiveTest, ACallChecksItsArguments) {
  ToyProgram toy;
  Buffer three(device, 24);
  Call call(device, toy.program.entry("vector.dot"), {1, 1, 1, 3}, {});
  EXPECT_TRUE(failsWith(Status::Bug, "takes 8 bytes", [&] { call.bind("result", three); }));
  EXPECT_TRUE(failsWith(Status::Bug, "without y", [&] { call.bind("x", three).run(); }));
}

} // namespace
} // namespace cassmc::runtime
