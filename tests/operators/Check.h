// Compares compiled programs with their references.
#pragma once

#include "tests/operators/Executable.h"
#include "tests/operators/Program.h"

#include <gtest/gtest.h>

namespace cassmc::test {

/// A test that runs on several targets.
class TargetTest : public testing::TestWithParam<Target> {
protected:
  /// Each target gets its own seed, so that together they try more programs in the same time.
  TargetTest();

  /// `count` programs, each of them filled in by `build`.
  static std::vector<Program> generate(int count, const std::function<void(Program &)> &build);

  /// At each of `sizes`, expects the outputs of the reference, and gradients that agree with its
  /// central differences. The programs are compiled as one module.
  void check(std::span<const Program> programs, const std::vector<Sizes> &sizes,
             Precision precision = Precision::Double);

  Random random;
};

#define CASSMC_TEST_ON_EVERY_CPU(Suite)                                                            \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(cpuTargets()),                               \
                           testing::PrintToStringParamName())

} // namespace cassmc::test
