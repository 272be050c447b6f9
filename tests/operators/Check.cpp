#include "tests/operators/Check.h"

#include <algorithm>

namespace cassmc::test {
namespace {

using testing::AssertionFailure, testing::AssertionResult, testing::AssertionSuccess;

/// Relative to the largest entry of an output, or to the norm of a gradient, or to 1 if that is
/// more.
struct Tolerance {
  double value, gradient;
};

Tolerance toleranceOf(Precision precision) {
  return precision == Precision::Double ? Tolerance{1e-10, 1e-6} : Tolerance{1e-5, 1e-4};
}

AssertionResult isClose(const Tensor &actual, const Tensor &expected, double tolerance) {
  if (actual.shape != expected.shape)
    return AssertionFailure() << "has shape " << testing::PrintToString(actual.shape);
  double scale = 1;
  for (double entry : expected.values)
    scale = std::max(scale, std::abs(entry));
  for (int64_t at = 0; at < actual.size(); ++at)
    if (!std::isfinite(scale) || !(std::abs(actual[at] - expected[at]) <= tolerance * scale))
      return AssertionFailure() << "has " << actual[at] << " at " << at << ", not " << expected[at];
  return AssertionSuccess();
}

/// A compiled function at one choice of sizes.
struct Call {
  AssertionResult matchesValues() {
    Tensors inputs = program.drawInputs(sizes, random);
    Tensors actual = executable.run(name, sizes, inputs);
    Tensors expected = program.evaluate(sizes, inputs);
    for (size_t at = 0; at < expected.size(); ++at)
      if (AssertionResult close = isClose(actual.at(at), expected[at], tolerance.value); !close)
        return AssertionFailure() << "output " << at << ' ' << close.message();
    return AssertionSuccess();
  }

  /// Each parameter moves along a random direction, which weighs every entry of its gradient.
  AssertionResult matchesDifferences() {
    constexpr double step = 1e-6;
    Tensors inputs = program.drawInputs(sizes, random);
    Tensors outputs = executable.run(name, sizes, inputs);
    size_t output = 0;
    for (size_t parameter : program.parameters()) {
      const Tensor &gradient = outputs.at(++output);
      Tensors ahead = inputs, behind = inputs;
      double slope = 0, squaredNorm = 0;
      for (int64_t at = 0; at < gradient.size(); ++at) {
        double direction = random.uniform(-1, 1);
        ahead[parameter][at] += step * direction;
        behind[parameter][at] -= step * direction;
        slope += gradient[at] * direction;
        squaredNorm += gradient[at] * gradient[at];
      }
      double difference =
          (program.evaluate(sizes, ahead)[0][0] - program.evaluate(sizes, behind)[0][0]) /
          (2 * step);
      double allowed = tolerance.gradient * std::max(1.0, std::sqrt(squaredNorm));
      if (!std::isfinite(slope) || !(std::abs(slope - difference) <= allowed))
        return AssertionFailure() << "input " << parameter << " has slope " << slope << ", not "
                                  << difference;
    }
    return AssertionSuccess();
  }

  Executable &executable;
  const Program &program;
  std::string name;
  Sizes sizes;
  Tolerance tolerance;
  Random &random;
};

struct Function {
  std::string name;
  Program program;
  AssertionResult (Call::*compare)();
};

void checkFunctions(std::span<const Function> functions, const Target &target,
                    const std::vector<Sizes> &allSizes, Precision precision, Random &random) {
  std::string module;
  for (const Function &function : functions)
    module += function.program.text(function.name);
  std::unique_ptr<Executable> executable;
  try {
    executable = target.compile(module, precision);
  } catch (const std::runtime_error &error) {
    ASSERT_GT(functions.size(), 1U) << error.what() << module;
    // Halving finds the function at fault, and lets the others run.
    size_t half = functions.size() / 2;
    checkFunctions(functions.first(half), target, allSizes, precision, random);
    checkFunctions(functions.subspan(half), target, allSizes, precision, random);
    return;
  }

  for (const auto &[name, program, compare] : functions) {
    for (const Sizes &sizes : allSizes) {
      Call call{*executable, program, name, sizes, toleranceOf(precision), random};
      if (AssertionResult result = (call.*compare)(); !result) {
        ADD_FAILURE() << result.message() << ", with n, T, B, L = " << testing::PrintToString(sizes)
                      << " in\n"
                      << program.text(name);
        break;
      }
    }
  }
}

uint64_t seedFrom(const std::string &name) {
  return std::accumulate(name.begin(), name.end(), uint64_t{0},
                         [](uint64_t seed, char character) { return 31 * seed + character; });
}

} // namespace

// --gtest_random_seed=N tries other programs.
TargetTest::TargetTest()
    : random(seedFrom(testing::UnitTest::GetInstance()->current_test_info()->name()) +
             GTEST_FLAG_GET(random_seed)) {}

std::vector<Program> TargetTest::generate(int count, const std::function<void(Program &)> &build) {
  std::vector<Program> programs(count);
  std::ranges::for_each(programs, build);
  return programs;
}

void TargetTest::check(std::span<const Program> programs, const std::vector<Sizes> &sizes,
                       Precision precision) {
  if (const std::string obstacle = GetParam().obstacle(precision); !obstacle.empty())
    GTEST_SKIP() << obstacle;
  std::vector<Function> functions;
  for (size_t at = 0; at < programs.size(); ++at) {
    functions.push_back({"value" + std::to_string(at), programs[at], &Call::matchesValues});
    if (!programs[at].parameters().empty())
      functions.push_back(
          {"gradient" + std::to_string(at), programs[at].gradient(), &Call::matchesDifferences});
  }
  checkFunctions(functions, GetParam(), sizes, precision, random);
}

} // namespace cassmc::test
