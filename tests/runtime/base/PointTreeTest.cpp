#include "runtime/base/PointTree.h"
#include "runtime/base/Random.h"
#include "tests/runtime/Testing.h"

#include <numeric>

namespace cassmc::runtime {
namespace {

std::vector<int64_t> firstRows(int64_t count) {
  std::vector<int64_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

TEST(PointTree, CutsAcrossTheWidestAxisIntoEqualPatches) {
  const Array points{{7, 2}, {0, 60, 1, 0, 0, 50, 1, 10, 0, 40, 1, 20, 0, 30}};
  const PointTree tree(points, firstRows(7), 3);
  using testing::ElementsAre;
  std::vector<std::vector<int64_t>> patches;
  for (std::span<const int64_t> patch : tree.patches())
    patches.emplace_back(patch.begin(), patch.end());
  EXPECT_THAT(patches, ElementsAre(ElementsAre(1, 3), ElementsAre(5, 6), ElementsAre(0, 2, 4)));
}

TEST(PointTree, FindsTheNeighboursThatASearchOfAllDoes) {
  Array points = Array::filled({300, 2}, 0);
  Random random(0, Random::Stream::Report);
  std::ranges::generate(points.values, [&] { return random.normal(); });
  const std::array<int64_t, 2> asked{250, 251};
  std::vector<PointTree::Neighbour> all;
  for (int64_t row : firstRows(200)) {
    auto squareTo = [&](int64_t other) {
      return std::pow(points.values[2 * row] - points.values[2 * other], 2) +
             std::pow(points.values[2 * row + 1] - points.values[2 * other + 1], 2);
    };
    all.push_back({std::min(squareTo(asked[0]), squareTo(asked[1])), row});
  }
  std::ranges::sort(all);
  for (int64_t count : {1, 17, 500}) {
    const auto found = PointTree(points, firstRows(200), 8).nearest(asked, count);
    ASSERT_EQ(std::ssize(found), std::min<int64_t>(count, 200));
    for (size_t index = 0; index < found.size(); ++index)
      EXPECT_EQ(found[index].row, all[index].row);
  }
}

} // namespace
} // namespace cassmc::runtime
