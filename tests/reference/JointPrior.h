#pragma once

#include "tests/reference/Algebra.h"

namespace cassmc::reference {

/// Of the signal in every bin and channel, bin after bin.
struct JointPrior {
  ExtendedMatrix mean;
  ExtendedMatrix covariance;
};

JointPrior jointPrior(const Model &model, const std::vector<double> &times);

} // namespace cassmc::reference
