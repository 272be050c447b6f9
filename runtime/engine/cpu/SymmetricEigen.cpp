#include "runtime/abi/cassmc_abi.h"

#include <Eigen/Eigenvalues>

void cassmc_symmetric_eigen(int64_t size, const double *matrix, double *values, double *vectors) {
  // It keeps its buffers, so that a step allocates only when the size changes.
  thread_local Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  const Eigen::Map<const Eigen::MatrixXd> input(matrix, size, size);
  Eigen::Map<Eigen::VectorXd> spectrum(values, size);
  // Its columns are the caller's rows.
  Eigen::Map<Eigen::MatrixXd> basis(vectors, size, size);
  if (!input.allFinite() || solver.compute(input).info() != Eigen::Success) {
    spectrum.setConstant(NAN);
    basis.setConstant(NAN);
    return;
  }
  spectrum = solver.eigenvalues().reverse();
  basis = solver.eigenvectors().rowwise().reverse();
}
