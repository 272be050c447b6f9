// All that the tests know of a target: it compiles a module of IR, and runs its functions.
#pragma once

#include "tests/operators/Tensor.h"

#include <memory>
#include <ostream>
#include <string>

namespace cassmc::test {

enum class Precision { Double, Mixed };

class Executable {
public:
  virtual ~Executable() = default;

  /// Outputs and workspace start as NaN, so whatever is read before it is written shows.
  virtual Tensors run(const std::string &function, const Sizes &sizes, const Tensors &inputs) = 0;
};

struct Target {
  std::string name;
  /// Throws std::runtime_error with the compiler's diagnostics.
  std::function<std::unique_ptr<Executable>(const std::string &module, Precision)> compile;
  /// Why this machine cannot run it, or nothing.
  std::function<std::string(Precision)> obstacle;

  friend std::ostream &operator<<(std::ostream &out, const Target &target) {
    return out << target.name;
  }
};

/// One for each vector width.
std::vector<Target> cpuTargets();
Target cudaTarget();

} // namespace cassmc::test
