#include "runtime/base/Suggestion.h"

#include <gtest/gtest.h>

namespace cassmc::runtime {
namespace {

TEST(EditDistance, CountsEachKindOfSlipOnce) {
  EXPECT_EQ(editDistance("kernel", "kernel"), 0U);
  EXPECT_EQ(editDistance("kernl", "kernel"), 1U);
  EXPECT_EQ(editDistance("kernnel", "kernel"), 1U);
  EXPECT_EQ(editDistance("kernal", "kernel"), 1U);
  EXPECT_EQ(editDistance("kenrel", "kernel"), 1U);
  EXPECT_EQ(editDistance("kitten", "sitting"), 3U);
}

TEST(EditDistance, IgnoresCase) { EXPECT_EQ(editDistance("RBF", "rbf"), 0U); }

TEST(EditDistance, FromNothingIsTheLength) {
  EXPECT_EQ(editDistance("", "adam"), 4U);
  EXPECT_EQ(editDistance("adam", ""), 4U);
}

TEST(ClosestMatch, PrefersTheNearestAndThenTheFirst) {
  EXPECT_EQ(closestMatch("matern3/2", {"matern12", "matern32", "matern52"}), "matern32");
  EXPECT_EQ(closestMatch("matern72", {"matern12", "matern32", "matern52"}), "matern12");
}

TEST(ClosestMatch, CompletesAnAbbreviation) {
  EXPECT_EQ(closestMatch("dim", {"kernel", "dimensions"}), "dimensions");
}

TEST(ClosestMatch, OffersNothingFarFetched) {
  EXPECT_EQ(closestMatch("sgd", {"adam", "lbfgs"}), std::nullopt);
  EXPECT_EQ(closestMatch("", {"adam"}), std::nullopt);
  EXPECT_EQ(closestMatch("adam", {}), std::nullopt);
}

} // namespace
} // namespace cassmc::runtime
