// The ops that have a kernel generator of their own.

#include "tests/operators/Check.h"
#include "tests/operators/Operators.h"

#include <limits>

namespace cassmc::test {
namespace {

/// Applies a program of one input to `entries`, for tests that choose those themselves.
Tensors runOn(const Target &target, const std::string &module, const Shape &shape,
              const std::vector<double> &entries) {
  Tensor input(shape);
  input.values = entries;
  return target.compile(module, Precision::Double)->run("f", {shape[0], 1, 1, 1}, {input});
}

using InverseRoot = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(InverseRoot);

TEST_P(InverseRoot, WhitensAPositiveDefiniteMatrix) {
  std::vector<Program> programs;
  for (const Shape &rows : std::vector<Shape>{{}, {1}, {3}, {8}, {20}, {channels}, {2, channels}}) {
    Program &program = programs.emplace_back();
    Operators ops(program);
    Value spread = ops.lowRank(ops.denseParameter(rows, {4}));
    program.output(ops.inverseRoot(ops.toArray(ops.sum(spread, ops.identity(rows)))));
  }
  check(programs, {{1, 1, 1, 1}, {7, 1, 1, 1}, {17, 1, 1, 1}});
}

TEST_P(InverseRoot, LeavesOutRowsBelowTheCutoff) {
  Program program;
  Operators ops(program);
  // Rows in one block are multiples of each other, so only the first of each is kept.
  Value weights = program.parameter({channels}, uniform(0.5, 1.5));
  Value block = program.data(Type::array({channels}, CASSMC_I32), integersBelow(3));
  Value gram = ops.toArray(ops.lowRank(ops.blockSparse(weights, block, 3)));
  program.output(ops.inverseRoot(gram, /*dropDependent=*/true));
  check({&program, 1}, {{4, 1, 1, 1}, {19, 1, 1, 1}});
}

TEST_P(InverseRoot, GivesNanForAnIndefiniteMatrix) {
  Program program;
  program.output(Operators(program).inverseRoot(program.data(Type::array({2, 2}))));
  Tensors results = runOn(GetParam(), program.text("f"), {2, 2}, {4, 6, 6, 4});
  EXPECT_EQ(results[0][0], 0.5);
  EXPECT_TRUE(std::isnan(results[0][3]));
  EXPECT_TRUE(std::isnan(results[1][0]));
}

using Window = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(Window);

TEST_P(Window, CopiesWhatBothSidesHave) {
  struct Case {
    Shape source, result;
    int64_t from, to;
  };
  std::vector<Program> programs;
  for (const Case &each : std::vector<Case>{{{2, 3}, {6}, 0, 0},
                                            {{11}, {2, 2}, 5, 0},
                                            {{3}, {4, 3}, 0, 7},
                                            {{2, channels}, {9}, 3, 1},
                                            {{7}, {channels, 2}, 1, 4}}) {
    auto reference = [each](const Tensors &in, Tensors &out) {
      int64_t outer = in[0].shape.front();
      int64_t have = in[0].size() / outer / 2, room = out[0].size() / outer / 2;
      for (int64_t trial = 0; trial < outer; ++trial)
        for (int64_t j = 0; j < 2 * std::min(have - each.from, room - each.to); ++j)
          out[0][2 * (trial * room + each.to) + j] = in[0][2 * (trial * have + each.from) + j];
    };
    Program &program = programs.emplace_back();
    program.output(program.op("nd.window",
                              {program.parameter(Shape{trials} + each.source + Shape{2})},
                              "from " + std::to_string(each.from) + " to " +
                                  std::to_string(each.to) + " {leading = 1, trailing = 1}",
                              {Type::array(Shape{trials} + each.result + Shape{2})}, reference));
  }
  check(programs, {{1, 1, 1, 1}, {4, 1, 2, 1}, {13, 1, 3, 1}});
}

TEST(Spectrum, ComesLargestFirstWithVectorsInRowsOrIsNan) {
  Program program;
  Value matrix = program.data(Type::array({channels, channels}));
  program.output(
      program.op("nd.eigen", {matrix}, "{split = 1}", {Type::array({channels}), matrix}, nullptr));
  // 25 u u' + 50 v v', with u = (0.6, 0.8, 0) and v = (0, 0, 1).
  std::vector<double> entries{9, 12, 0, 12, 16, 0, 0, 0, 50};
  Tensors results = runOn(cpuTargets().front(), program.text("f"), {3, 3}, entries);
  for (auto [at, value] : {std::pair(0, 50.0), std::pair(1, 25.0), std::pair(2, 0.0)})
    EXPECT_NEAR(results[0][at], value, 1e-13);
  for (auto [at, size] : {std::pair(2, 1.0), std::pair(3, 0.6), std::pair(6, 0.8)})
    EXPECT_NEAR(std::abs(results[1][at]), size, 1e-15);

  entries[4] = std::numeric_limits<double>::infinity();
  EXPECT_TRUE(std::isnan(runOn(cpuTargets().front(), program.text("f"), {3, 3}, entries)[0][0]));
}

using Group = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(Group);

TEST_P(Group, ListsThePositionsOfEachKeyInOrder) {
  std::vector<Program> programs;
  for (int64_t groups : {1, 2, 20}) {
    auto reference = [groups](const Tensors &in, Tensors &out) {
      int64_t count = 0;
      for (int64_t key = 0; key < groups; ++key) {
        for (int64_t at = 0; at < in[0].size(); ++at)
          if (std::lround(in[0][at]) == key)
            out[0][count++] = static_cast<double>(at);
        out[1][key + 1] = static_cast<double>(count);
      }
    };
    Program &program = programs.emplace_back();
    Value keys = program.data(Type::array({channels}, CASSMC_I32), integersBelow(groups));
    program.output(program.op("nd.group", {keys}, "", {keys, Type::array({groups + 1}, CASSMC_I32)},
                              reference));
  }
  check(programs, {{1, 1, 1, 1}, {7, 1, 1, 1}, {300, 1, 1, 1}});
}

using KernelProducts = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(KernelProducts);

/// Each profile times vectors and times blocks, with points that `place` puts.
std::vector<Program> kernelProducts(Random &random,
                                    const std::function<Value(Program &, int64_t)> &place) {
  std::vector<Shape> batches{{}, {3}, {21}, {trials, 2}};
  Shape blockCounts{1, 2, 5, 20}, dimensions{1, 2, 3, 5};
  random.shuffle(batches);
  random.shuffle(blockCounts);
  std::vector<Program> programs;
  for (size_t at = 0; at < profiles.size(); ++at) {
    Program &program = programs.emplace_back();
    Operators ops(program);
    Value kernel = ops.kernel(profiles[at], place(program, dimensions[profiles.size() - 1 - at]));
    Value vectors = program.parameter(batches[at] + Shape{channels});
    Value block = program.data(Type::array({channels}, CASSMC_I32), integersBelow(blockCounts[at]));
    Value blocks = ops.blockSparse(program.parameter({channels}), block, blockCounts[at]);
    program.output({ops.apply(kernel, vectors, std::ssize(batches[at])),
                    ops.toArray(ops.product(kernel, blocks))});
  }
  return programs;
}

Value scatteredPoints(Program &program, int64_t dimensions) {
  return program.parameter({channels, dimensions}, uniform(-2, 2));
}

/// The last has several tasks, and more points than one run of a sum takes.
constexpr std::initializer_list<Sizes> pointCounts = {
    {1, 1, 1, 1}, {15, 1, 2, 1}, {64, 1, 5, 1}, {277, 1, 3, 1}};

TEST_P(KernelProducts, InDoublePrecision) {
  check(kernelProducts(random, scatteredPoints), pointCounts);
}

TEST_P(KernelProducts, InMixedPrecision) {
  check(kernelProducts(random, scatteredPoints), pointCounts, Precision::Mixed);
}

TEST_P(KernelProducts, WithPointsThatCoincideOrAreFarApart) {
  auto onWideGrid = [](Program &program, int64_t dimensions) {
    Value cell = program.data(Type::array({channels, dimensions}), integersBelow(2));
    Value spacing = program.parameter({}, uniform(900, 1000));
    return program.map("id,->id", {cell, spacing}, cell.shape, in(0) * in(1));
  };
  std::vector<Program> programs = kernelProducts(random, onWideGrid);
  // Matern 1/2 has the cusp. The others share its distance and its exponential.
  for (Precision precision : {Precision::Double, Precision::Mixed})
    check({programs.data(), 1}, {{45, 1, 2, 1}}, precision);
}

using DataPasses = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(DataPasses);

/// The gradient of `ssm.project` is what runs `ssm.back_project`.
std::vector<Program> projections(cassmc_element element) {
  auto reference = [](const Tensors &in, Tensors &out) {
    const Tensor &data = in[0], &offset = in[1], &precision = in[2], &basis = in[3];
    int64_t trialCount = data.shape[0], binCount = data.shape[1], n = data.shape[2];
    int64_t width = basis.size() / n;
    for (int64_t b = 0; b < trialCount; ++b) {
      for (int64_t t = 0; t < binCount; ++t) {
        int64_t row = b * binCount + t, rows = trialCount * binCount;
        for (int64_t i = 0; i < n; ++i) {
          double residual = data[row * n + i] - offset[i];
          for (int64_t c = 0; c < width; ++c)
            out[0][c * rows + row] += residual * basis[i * width + c];
          out[1][row] += residual * residual * precision[i];
          if (out.size() > 2)
            out[2][std::lround(in[5][i]) * rows + row] += residual * in[4][i];
        }
      }
    }
  };
  std::vector<Program> programs;
  for (const auto &[columns, blocks] :
       std::vector<std::pair<Shape, int64_t>>{{{}, 3}, {{2, 3}, 0}, {{20}, 20}, {{53}, 130}}) {
    Program &program = programs.emplace_back();
    Shape rows{trials, bins};
    Values operands{program.data(Type::array({trials, bins, channels}, element)),
                    program.parameter({channels}), program.parameter({channels}),
                    program.parameter(Shape{channels} + columns)};
    std::vector<Type> results{Type::array(columns + rows), Type::array(rows)};
    if (blocks > 0) {
      operands.push_back(program.parameter({channels}));
      operands.push_back(program.data(Type::array({channels}, CASSMC_I32), integersBelow(blocks)));
      results.push_back(Type::array(Shape{blocks} + rows));
    }
    program.output(program.op("ssm.project", operands, "", results, reference));
  }
  return programs;
}

/// Past a band of 32 rows, a sum of 512 rows or 256 channels, and a strip of 2048 channels.
constexpr std::initializer_list<Sizes> dataSizes = {{1, 1, 1, 1},    {17, 9, 7, 1},
                                                    {128, 16, 4, 1}, {261, 45, 3, 1},
                                                    {2070, 3, 2, 1}, {19, 53, 10, 1}};

TEST_P(DataPasses, InDoublePrecision) { check(projections(CASSMC_F64), dataSizes); }

TEST_P(DataPasses, InMixedPrecision) {
  check(projections(CASSMC_F32), dataSizes, Precision::Mixed);
}

using Exponential = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(Exponential);

std::string exponentialModule(const std::string &element) {
  std::string array = "!nd.array<[n], " + element + ">";
  return "func.func @f(%x: " + array + " {nd.name = \"x\"}) -> (" + array +
         " {nd.name = \"y\"}) {" + "%y = nd.map \"i->i\" (%x) : (" + array + ") -> " + array +
         " { ^bb0(%xi: " + element + "): %yi = math.exp %xi : " + element +
         " nd.yield %yi : " + element + " } return %y : " + array + " }";
}

/// The largest error over [-limit, limit] and near zero, in units of `Real`'s epsilon.
template <typename Real>
double worstError(const Target &target, const std::string &element, double limit, Random &random) {
  std::vector<double> points{0, -limit, limit};
  while (points.size() < 20'000)
    for (double reach : {limit, 1.0})
      points.push_back(static_cast<Real>(random.uniform(-reach, reach)));
  Tensor values = runOn(target, exponentialModule(element), {std::ssize(points)}, points)[0];
  double worst = 0;
  for (int64_t at = 0; at < values.size(); ++at) {
    auto error = static_cast<double>(
        std::abs(values[at] / std::exp(static_cast<long double>(points[at])) - 1));
    if (std::isnan(error))
      return error;
    worst = std::max(worst, error);
  }
  return worst / std::numeric_limits<Real>::epsilon();
}

TEST_P(Exponential, IsAccurateToRoundingInDoublePrecision) {
  EXPECT_LE(worstError<double>(GetParam(), "f64", 708, random), 2);
}

/// Rounding x itself moves exp(x) by |x| / 2 epsilons, so the polynomial need do no better.
TEST_P(Exponential, IsAsAccurateAsItsArgumentInSinglePrecision) {
  for (double limit : {1.0, 87.0})
    EXPECT_LE(worstError<float>(GetParam(), "f32", limit, random), 3 + limit / 2);
}

TEST_P(Exponential, UnderflowsToZeroAndKeepsNan) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  for (const char *element : {"f64", "f32"}) {
    Tensor values = runOn(GetParam(), exponentialModule(element), {5},
                          {0, -1000, -infinity, 1000, std::nan("")})[0];
    EXPECT_EQ(values[0], 1);
    EXPECT_EQ(values[1], 0);
    EXPECT_EQ(values[2], 0);
    EXPECT_GT(values[3], 1e37);
    EXPECT_TRUE(std::isnan(values[4]));
  }
}

} // namespace
} // namespace cassmc::test
