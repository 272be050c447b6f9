#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Rows.h"
#include "runtime/recording/fit/Differences.h"
#include "tests/runtime/Testing.h"
#include "tests/runtime/ToyProgram.h"

namespace cassmc::runtime {
namespace {

using testing::ElementsAre;
using testing::Optional;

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

TEST(TrainingDifferences, IgnoreTheOrderOfFixedParameters) {
  auto fixing = [](const std::string &names) {
    return ToyProgram(R"({"training": {"fixed": [)" + names + "]}}").settings;
  };
  const std::string both = fixing(R"("field/space/scale", "field/space/positions")");
  EXPECT_THAT(
      trainingDifferences(both, fixing(R"("field/space/positions", "field/space/scale")"), false),
      ElementsAre());
  EXPECT_THAT(trainingDifferences(both, fixing(R"("field/space/scale")"), false),
              testing::SizeIs(1));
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
