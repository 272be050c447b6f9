#pragma once

#include "dialects/LinOp/Operator.h"

namespace cassmc::filtering {

/// The eigenvalues of a symmetric matrix, with its eigenvectors as rows, such that any function of
/// the matrix can be differentiated through them.
struct Spectrum {
  explicit Spectrum(linop::Operator matrix);

  mlir::Value values;
  linop::Operator vectors;
};

} // namespace cassmc::filtering
