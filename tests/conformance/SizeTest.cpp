// Run-time sizes on both sides of every vector length and tile that a back end might use.
#include "tests/conformance/Checks.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <tuple>

namespace cassmc::conformance {
namespace {

std::vector<size_t> around(const std::vector<size_t> &tiles) {
  std::vector<size_t> sizes;
  for (size_t tile : tiles)
    sizes.insert(sizes.end(), {tile - 1, tile, tile + 1});
  return sizes;
}

/// Small and large sizes are paired across axes, so that one problem tries several edges.
std::vector<Sizes> edgeSizes() {
  std::vector<Sizes> sizes{{1, 1, 2}, {2, 1, 1}, {1, 2, 1}, {129, 1, 5}, {9, 2, 601}};
  std::vector<size_t> channels = around({4, 8, 16, 24, 32});
  std::vector<size_t> trials(channels.rbegin(), channels.rend());
  std::vector<size_t> bins = around({4, 8, 16});
  for (size_t i = 0; i < channels.size(); ++i)
    sizes.push_back({trials[i], bins[i % bins.size()], channels[i]});
  for (size_t tile : {64, 128, 256, 512}) {
    for (size_t count : around({tile}))
      sizes.push_back({2, tile > 128 ? 1U : 2U, count});
    // A pass over the data sees trials x bins rows.
    sizes.insert(sizes.end(), {{1, tile - 1, 3}, {tile / 8, 8, 5}, {1, tile + 1, 3}});
  }
  return sizes;
}

/// The edges of the CUDA kernels, in few bins, which are what the stand-in is slow at: warps of 32,
/// groups of 4 trials, tiles of 256 points, and products in tiles of 64 rows, 32 terms and 48
/// columns that are summed in runs of 512.
std::vector<Sizes> gpuEdgeSizes() {
  return {{3, 2, 31},   {4, 2, 32},   {5, 2, 33},   {31, 1, 63},  {32, 1, 64},
          {33, 1, 65},  {47, 1, 255}, {48, 1, 256}, {49, 1, 257}, {63, 1, 511},
          {64, 1, 512}, {65, 1, 513}, {511, 1, 3},  {512, 1, 3},  {513, 1, 3}};
}

class Size : public testing::TestWithParam<std::tuple<ModelSpec, Sizes>> {
protected:
  void expectConformance() {
    conformance::expectConformance(spec, problem, consultDenseFilter(problem, random));
  }

  ModelSpec spec = std::get<ModelSpec>(GetParam());
  Random random;
  Problem problem = randomProblem(spec, std::get<Sizes>(GetParam()), random);
};

std::string nameOf(const testing::TestParamInfo<Size::ParamType> &info) {
  return std::get<ModelSpec>(info.param).name + "_" +
         testing::PrintToString(std::get<Sizes>(info.param));
}

TEST_P(Size, CompleteData) {
  // The lazy filter's cost grows with the square of the bins; it meets its edges in shorter trials.
  if (problem.recording.bins() > 32)
    std::erase_if(spec.variants, [](const Build &build) { return !build.reduce; });
  expectConformance();
}

INSTANTIATE_TEST_SUITE_P(Tiles, Size,
                         testing::Combine(testing::ValuesIn(tiledModels()),
                                          testing::ValuesIn(edgeSizes())),
                         nameOf);

INSTANTIATE_TEST_SUITE_P(GpuTiles, Size,
                         testing::Combine(testing::ValuesIn(tiledModels()),
                                          testing::ValuesIn(gpuEdgeSizes())),
                         nameOf);

// Exact actions make the size of every factorisation a run-time one.
INSTANTIATE_TEST_SUITE_P(Factorisations, Size,
                         testing::Combine(testing::Values(modelNamed("exact")),
                                          testing::Values(Sizes{9, 3, 2}, Sizes{1, 3, 16},
                                                          Sizes{8, 2, 17}, Sizes{2, 3, 31},
                                                          Sizes{2, 1, 47}, Sizes{2, 1, 48},
                                                          Sizes{2, 1, 49}, Sizes{3, 2, 65})),
                         nameOf);

// The other kinds of component, and noise in blocks, on both sides of a vector and of a tile.
INSTANTIATE_TEST_SUITE_P(
    Components, Size,
    testing::Combine(testing::Values(modelNamed("gpfa"), modelNamed("inducing"),
                                     modelNamed("every_kind")),
                     testing::Values(Sizes{17, 3, 15}, Sizes{7, 4, 17}, Sizes{9, 2, 33})),
    nameOf);

using CrowdedBlock = Size;

TEST_P(CrowdedBlock, HoldsAllChannelsButOne) {
  std::vector<double> &blocks = problem.parameter(reference::path::block).values;
  std::ranges::fill(blocks, 1);
  blocks.back() = 0;
  expectConformance();
}

// The members of one block, and not all the channels, are what fills a warp or a tile of points.
INSTANTIATE_TEST_SUITE_P(GpuTiles, CrowdedBlock,
                         testing::Combine(testing::Values(tiledModels().front()),
                                          testing::Values(Sizes{2, 1, 32}, Sizes{2, 1, 33},
                                                          Sizes{2, 1, 34}, Sizes{2, 1, 256},
                                                          Sizes{2, 1, 257}, Sizes{2, 1, 258})),
                         nameOf);

using SizeWithGaps = Size;

TEST_P(SizeWithGaps, OneGapInEveryBin) {
  size_t channels = problem.recording.channels();
  problem.remove(
      [&](size_t, size_t bin, size_t channel) { return channel == channels - 1 - bin % channels; });
  expectConformance();
}

INSTANTIATE_TEST_SUITE_P(Tiles, SizeWithGaps,
                         testing::Combine(testing::ValuesIn(tiledModels()),
                                          testing::Values(Sizes{17, 5, 15}, Sizes{8, 9, 32},
                                                          Sizes{9, 3, 65}, Sizes{2, 33, 4},
                                                          Sizes{7, 2, 257})),
                         nameOf);

} // namespace
} // namespace cassmc::conformance
