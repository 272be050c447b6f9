#pragma once

#include "runtime/abi/cassmc_abi.h"

#include <Eigen/Core>

namespace cassmc::runtime {

/// Of a symmetric matrix. Eigen's solver takes long to compile, so all share the one behind the
/// ABI.
struct Spectrum {
  explicit Spectrum(const Eigen::MatrixXd &matrix)
      : values(matrix.rows()), vectors(matrix.rows(), matrix.rows()) {
    cassmc_symmetric_eigen(matrix.rows(), matrix.data(), values.data(), vectors.data());
  }

  /// If this is of the Gram matrix of some columns, what makes those orthonormal. A direction whose
  /// eigenvalue is under `rounding` times the largest becomes zero.
  Eigen::MatrixXd whitening(double rounding) const {
    const Eigen::ArrayXd sizes = values;
    const Eigen::VectorXd scales = (sizes > rounding * sizes[0]).select(sizes.rsqrt(), 0);
    return vectors * scales.asDiagonal();
  }

  Eigen::VectorXd values;  ///< From the largest down.
  Eigen::MatrixXd vectors; ///< As columns.
};

} // namespace cassmc::runtime
