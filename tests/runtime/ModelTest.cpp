#include "runtime/model/Covariance.h"
#include "runtime/source/Read.h"
#include "runtime/source/Rows.h"
#include "tests/runtime/Testing.h"
#include "tests/runtime/ToyProgram.h"

namespace cassmc::runtime {
namespace {

using testing::ElementsAre;
using testing::Optional;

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

std::string withMatrices(double transition, double noise) {
  return ToyProgram(fmt::format(R"({{"training": {{"fixed": ["s/transition"]}}, "components": [
      {{"name": "s", "kind": "explicit", "states": 1,
        "matrices": {{"transition": [{}], "process_noise": [{}]}}}}]}})",
                                transition, noise))
      .settings;
}

TEST(ModelDifferences, CountWrittenMatricesOnlyIfTheyAreFixed) {
  EXPECT_THAT(modelDifferences(withMatrices(0.5, 2), withMatrices(0.5, 3)),
              Optional(ElementsAre()));
  EXPECT_THAT(modelDifferences(withMatrices(0.5, 2), withMatrices(0.25, 2)),
              Optional(ElementsAre(
                  "components[0].matrices.transition[0] is 0.5 in the fit and 0.25 here")));
}

TEST(ModelDifferences, LeaveOutTheRankAndKeysOfLaterReleases) {
  const std::string later = R"({"actions": {"rank": 9}, "observations": {"noise_block": 1}})";
  for (const char *earlier : {"{}", R"({"actions": {"rank": 5}})"})
    EXPECT_THAT(modelDifferences(ToyProgram(earlier).settings, ToyProgram(later).settings),
                Optional(ElementsAre()));
}

TEST(LowerFactor, KeepsAStateWithoutVarianceAndOpensOtherSingularDirections) {
  EXPECT_THAT(lowerFactor({{3, 3}, {4, 0, 2, 0, 0, 0, 2, 0, 10}}),
              testing::Pointwise(testing::DoubleNear(1e-14), {2, 0, 0, 0, 0, 0, 1, 0, 3}));
  const std::vector<double> opened = lowerFactor({{2, 2}, {1, 1, 1, 1}});
  EXPECT_NEAR(opened[2], 1, 1e-3);
  EXPECT_GT(opened[3], 0.01);
}

using LabelsTest = FolderTest;

std::vector<int64_t> readLabels(const std::string &file) {
  return numberLabels(readSource(file, {Purpose::Labels}));
}

TEST_F(LabelsTest, NumbersLinesInOrderOfAppearance) {
  EXPECT_THAT(readLabels(writeFile("a.txt", "\xef\xbb\xbfV1\r\n CA 3\nV1 \nM1\nCA 3\n\n")),
              ElementsAre(0, 1, 0, 2, 1));
  EXPECT_TRUE(failsWith(Status::Data, "line 2 is empty",
                        [&] { readLabels(writeFile("b.txt", "V1\n\nM1")); }));
}

} // namespace
} // namespace cassmc::runtime
