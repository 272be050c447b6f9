#include "runtime/fitting/conditions/Ward.h"

#include <gmock/gmock.h>

namespace cassmc::runtime {
namespace {

using testing::ElementsAre;

TEST(Ward, MergesWhatAddsLeastToTheSquares) {
  // 3 is nearer to the zeros than to 6.5, but joining them costs 6.75, and joining that 6.125.
  const Eigen::RowVectorXd points{{6.5, 0, 0, 3, 0}};
  EXPECT_THAT(clusterByWard(points, 3), ElementsAre(0, 1, 1, 2, 1));
  EXPECT_THAT(clusterByWard(points, 2), ElementsAre(0, 1, 1, 0, 1));
  EXPECT_THAT(clusterByWard(points, 9), ElementsAre(0, 1, 2, 3, 4));
}

} // namespace
} // namespace cassmc::runtime
