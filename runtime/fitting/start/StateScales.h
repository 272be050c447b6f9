// What an explicit component's matrices imply for the size of its states.
#pragma once

#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// The units of one state. All are positive.
struct StateScale {
  double step;    ///< The standard deviation of its move in one bin.
  double spread;  ///< What those moves add up to within a trial.
  double initial; ///< Its standard deviation in the first bin, or else `spread`.
};

/// `values` holds the matrices of the component, and `bins` is the length of a trial.
std::vector<StateScale> measureStates(const Parameters &values, const std::string &component,
                                      int64_t bins);

/// About the most variance that one of a component's covariances, by its path, gives a channel.
double shownVariance(const Parameters &values, const std::string &component,
                     const std::string &covariance);

/// The state's prior mean, averaged over a trial. Zeros if it overflows.
std::vector<double> meanState(const Parameters &values, const std::string &component, int64_t bins);

} // namespace cassmc::runtime
