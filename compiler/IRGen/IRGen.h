// From a checked model to the entries that runtime/abi/README.md describes.
#pragma once

#include "compiler/Frontend/Model.h"

#include "mlir/IR/BuiltinOps.h"

namespace cassmc::irgen {

struct Options {
  bool singlePrecisionData;
  /// Whether the closed subspace will be tried.
  bool reduce;
};

void addEntries(mlir::ModuleOp module, const frontend::Model &model, Options options);

} // namespace cassmc::irgen
