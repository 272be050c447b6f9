// Covariance matrices. Only their symmetric part counts.
#pragma once

#include "runtime/base/Array.h"

namespace cassmc::runtime {

/// Whether every eigenvalue of a square matrix is above `bound`.
bool eigenvaluesExceed(const Array &matrix, double bound);

/// With slack for a singular matrix that was rounded, or nudged for a finite difference.
bool isSemidefinite(const Array &covariance);

/// The lower-triangular factor, in row-major order. A state without variance gets a row of zeros.
/// Any other singular direction is opened a little, as no gradient would do so.
std::vector<double> lowerFactor(const Array &covariance);

} // namespace cassmc::runtime
