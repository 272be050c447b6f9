// The arithmetic of a function, as polynomials in its named sizes.
#pragma once

#include "dialects/ND/Shape.h"

#include "mlir/IR/Operation.h"

#include <map>

namespace cassmc {

class Polynomial {
public:
  using Sizes = std::array<double, CASSMC_SIZE_COUNT>;

  void add(double factor, nd::ShapeRef extents) { expand(factor, {}, extents); }

  std::string str() const;
  double at(const Sizes &sizes) const;

private:
  using Powers = std::array<int, CASSMC_SIZE_COUNT>;

  void expand(double factor, Powers powers, nd::ShapeRef extents);

  std::map<Powers, double, std::greater<>> terms;
};

struct Cost {
  explicit Cost(mlir::Operation *function);

  Polynomial flops, kernelValues;
};

} // namespace cassmc
