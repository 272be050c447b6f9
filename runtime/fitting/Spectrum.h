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

  Eigen::VectorXd values;  ///< From the largest down.
  Eigen::MatrixXd vectors; ///< As columns.
};

} // namespace cassmc::runtime
