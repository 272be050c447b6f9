#include "runtime/recording/Transform.h"
#include "runtime/recording/bin/Times.h"
#include "runtime/recording/choose/Assemble.h"
#include "runtime/recording/choose/HoldOut.h"
#include "tests/runtime/Testing.h"

namespace cassmc::runtime {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsNan;

Recording assemble(std::vector<SourceArray> sources, const Layout &layout) {
  return assembleRecording("x", sources, layout);
}

TEST(Assemble, OrdersAxesAndJoinsChannels) {
  Recording recording =
      assemble({{"a", {{2, 3}, {1, 2, 3, 4, 5, 6}}, {}}, {"b", {{1, 3}, {7, 8, 9}}, {}}},
               parseLayout("channel,time"));
  EXPECT_EQ(recording.trials, 1);
  EXPECT_EQ(recording.channels, 3);
  EXPECT_THAT(recording.values, ElementsAre(1, 4, 7, 2, 5, 8, 3, 6, 9));
}

TEST(Assemble, RefusesShapesThatDoNotFit) {
  SourceArray two{"two", Array::filled({2, 1}, 0), {}},
      three{"three", Array::filled({3, 1}, 0), {}};
  EXPECT_TRUE(failsWith(Status::Data, "cannot join", [&] { assemble({two, three}, {}); }));
  EXPECT_TRUE(failsWith(Status::Data, "must name 2 axes",
                        [&] { assemble({two}, parseLayout("time,trial,channel")); }));
  EXPECT_TRUE(
      failsWith(Status::Usage, "did you mean 'channel'", [] { parseLayout("chanel,time"); }));
}

std::vector<int64_t> heldOutBy(const std::string &flag, int64_t channels, int64_t seed = 0) {
  Request request;
  request.holdOut = flag;
  request.seed = seed;
  return chooseHeldOut(request, channels);
}

TEST(HoldOut, TakesListsRangesAndStrides) {
  EXPECT_THAT(heldOutBy("7,2:4, 3", 8), ElementsAre(2, 3, 7));
  EXPECT_THAT(heldOutBy("0::4", 9), ElementsAre(0, 4, 8));
  EXPECT_THAT(heldOutBy("1:7:3,:1,7:", 9), ElementsAre(0, 1, 4, 7, 8));
  EXPECT_THAT(heldOutBy("2::9223372036854775807", 8), ElementsAre(2));
  for (const char *text :
       {"",  "8",    "0:9", "-1", "3:3", "1:2:3:4", "1-3",  "1,,2", "::0", "::-1", "8::2",
        ":", "0.25", "@",   "0%", "1%",  "99%",     "100%", "nan%", "%",   "2 5%"})
    EXPECT_TRUE(failsWith(Status::Usage, "--hold-out", [&] { heldOutBy(text, 8); })) << text;
}

TEST(HoldOut, DrawsAShareByTheSeed) {
  const std::vector<int64_t> quarter = heldOutBy("25%", 200, 3), half = heldOutBy("50%", 200, 3);
  EXPECT_EQ(quarter.size(), 50);
  EXPECT_EQ(heldOutBy("12.5%", 200).size(), 25);
  EXPECT_TRUE(std::ranges::is_sorted(quarter));
  EXPECT_TRUE(std::ranges::includes(half, quarter));
  EXPECT_EQ(heldOutBy("25%", 200, 3), quarter);
  EXPECT_NE(heldOutBy("25%", 200, 4), quarter);
}

TEST(Times, MustIncreaseExceptInPadding) {
  Recording recording = series({1, 2, 3, 4, NAN});
  recording.times = {1e9, 1e9 + 2, 1e9 + 52, 1e9 + 54, NAN};
  recording.binWidth = checkTimes(recording, "t").value_or(0);
  EXPECT_THAT(groupSegments(recording, wholeTrials(recording))[0].sampling.steps,
              ElementsAre(2, 2, 50, 2));
  recording.times = {0, 1, 1, 2, 3};
  EXPECT_TRUE(failsWith(Status::Data, "bin 2", [&] { checkTimes(recording, "t"); }));
}

TEST(Transform, SmoothsObservedValuesInTimeUnitsBeforeTransforming) {
  Recording recording = series({4, NAN, 0});
  recording.binWidth = 0.1;
  preprocess(recording, {0.2, Transform::Sqrt});
  double weight = std::exp(-0.5);
  EXPECT_THAT(recording.values,
              ElementsAre(DoubleNear(std::sqrt(4 / (1 + weight)), 1e-15), IsNan(),
                          DoubleNear(std::sqrt(4 * weight / (1 + weight)), 1e-15)));
}

TEST(Transform, NamesTheFirstValueOutsideItsDomain) {
  Recording recording = series({1, -0.25, -3});
  EXPECT_TRUE(failsWith(Status::Data, "bin 1, channel 0 is -0.25",
                        [&] { preprocess(recording, {{}, Transform::Anscombe}); }));
  EXPECT_TRUE(
      failsWith(Status::Data, "bin 2", [&] { preprocess(recording, {{}, Transform::Log1p}); }));
}

TEST(RateScale, UndoesTheTransformOfRawCountsWithoutBias) {
  for (Transform transform : {Transform::Anscombe, Transform::Sqrt, Transform::Log1p})
    for (double rate : {0.003, 0.7, 12.0, 900.0}) {
      Recording counts =
          makeRecording(1, 2000, 1, [](int64_t, int64_t bin, int64_t) { return bin; });
      preprocess(counts, {{}, transform});
      double mean = 0;
      for (int count = 0; count < 2000; ++count)
        mean +=
            counts.values[count] * std::exp(count * std::log(rate) - rate - std::lgamma(count + 1));
      EXPECT_NEAR(RateScale({{}, transform}, true)(mean, 0).estimate, rate, 1e-4 * rate);
    }
}

TEST(RateScale, UndoesTheTransformOfSmoothedCountsAlgebraically) {
  EXPECT_DOUBLE_EQ(RateScale({1.0, Transform::Anscombe}, true)(3, 0).estimate, 2.25 - 0.375);
}

TEST(RateScale, GivesTheNormalIntervalForSignedData) {
  Rate rate = RateScale({}, false)(-1, 4);
  EXPECT_EQ(rate.estimate, -1);
  EXPECT_NEAR(rate.lower, -1 - 2 * 1.959964, 1e-6);
  EXPECT_NEAR(rate.upper, -1 + 2 * 1.959964, 1e-6);
}

TEST(RateScale, KeepsCountsPositiveAndInOrder) {
  EXPECT_NEAR(RateScale({}, true)(0, 1).estimate, 0.3989422804, 1e-10);
  for (Transform transform : {Transform::None, Transform::Anscombe}) {
    RateScale scale({{}, transform}, true);
    for (double mean : {-1e6, -1.0, 0.0, 1.3, 50.0})
      for (double variance : {0.0, 1e-8, 4.0}) {
        Rate rate = scale(mean, variance);
        EXPECT_GT(rate.lower, 0);
        EXPECT_LE(rate.lower, rate.estimate);
        EXPECT_LE(rate.estimate, rate.upper);
      }
  }
}

} // namespace
} // namespace cassmc::runtime
