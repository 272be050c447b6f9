#include "runtime/engine/plan/Grouping.h"
#include "runtime/engine/program/Program.h"
#include "tests/runtime/Testing.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

using testing::ElementsAre;

TEST(ModelSizes, RecomputeAboutTheRootOfTheBinsAndPadLittle) {
  for (int64_t bins = 1; bins < 3000; ++bins) {
    const int64_t length = modelSizes(1, bins)[CASSMC_LENGTH];
    EXPECT_LE(length * length, 4 * bins + 5) << bins;
    EXPECT_GE(4 * length * length, bins) << bins;
    const auto root = static_cast<int64_t>(std::ceil(std::sqrt(bins)));
    EXPECT_LE((length - bins % length) % length, (root - bins % root) % root) << bins;
  }
  EXPECT_EQ(modelSizes(1, 100)[CASSMC_LENGTH], 10);
  EXPECT_EQ(modelSizes(1, 140)[CASSMC_LENGTH], 10);
}

TEST(Grouping, JoinsTrialsOfOneLengthAndPattern) {
  Recording recording = makeRecording(6, 3, 2, [](int64_t trial, int64_t bin, int64_t channel) {
    bool missing = (trial == 1 && bin == 2) || (trial == 2 && (bin == 0 || channel == 1)) ||
                   (trial == 3 && bin == 1 && channel == 0) || trial == 5;
    return missing ? NAN : 1;
  });
  std::vector<Group> groups = groupSegments(recording, wholeTrials(recording));
  ASSERT_EQ(groups.size(), 4);
  EXPECT_THAT(groups[0].members, ElementsAre(0, 4));
  EXPECT_EQ(groups[1].sampling.bins(), 2);
  EXPECT_TRUE(groups[2].sampling.separable());
  EXPECT_EQ(groups[2].sampling.entries, 2);
  EXPECT_THAT(groups[3].sampling.observed, ElementsAre(1, 1, 0, 1, 1, 1));
}

} // namespace
} // namespace cassmc::runtime
