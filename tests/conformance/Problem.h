// Random parameters and data for a model.
#pragma once

#include "tests/conformance/Models.h"
#include "tests/reference/Reference.h"

#include <functional>
#include <ostream>
#include <random>
#include <vector>

namespace cassmc::conformance {

/// Seeded by the name of the running test, so that a test draws the same numbers when run alone.
class Random {
public:
  Random();

  double uniform(double low, double high);
  double normal();
  double sign();
  double count(double rate);
  std::vector<size_t> permutation(size_t size);

private:
  std::mt19937_64 engine;
};

struct Sizes {
  size_t trials;
  size_t bins;
  size_t channels;

  friend std::ostream &operator<<(std::ostream &stream, const Sizes &sizes) {
    return stream << sizes.trials << "x" << sizes.bins << "x" << sizes.channels;
  }
};

struct Problem {
  static constexpr double binWidth = 0.25;
  static constexpr size_t conditions = 2;

  reference::Model model;
  reference::Recording recording;
  std::vector<size_t> heldOut;
  bool hasSingularKernel = false; ///< Several of its eigenvalues are 0, or nearly.

  reference::Array &parameter(const std::string &name) { return model.parameters.at(name); }

  /// That parameter of every component that has it.
  std::vector<reference::Array *> parameters(const char *afterName);

  /// Makes the entries missing for which `isMissing(trial, bin, channel)` holds.
  void remove(const std::function<bool(size_t, size_t, size_t)> &isMissing);

  /// The recording with the held-out channels missing.
  reference::Recording visibleRecording() const;

  bool hasEvenTimes() const;
};

/// Complete data on an even grid. All values, and so the loss and the moments, are of order 1.
Problem randomProblem(const ModelSpec &spec, Sizes sizes, Random &random);

} // namespace cassmc::conformance
