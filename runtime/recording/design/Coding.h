// How an input's columns become regressors. A fit keeps this, so that other data are coded alike.
#pragma once

#include "runtime/base/Design.h"
#include "runtime/engine/program/Settings.h"

#include "runtime/base/Ranks.h"

namespace cassmc::runtime {

/// Regressor (tap, column) is the column less its mean, over its scale, and filtered by that tap's
/// function of the lag.
struct InputCoding {
  InputSettings input; ///< With the kind that it was read as.
  std::vector<double> means, scales;
  std::vector<std::string> categories = {}; ///< A column each, if it is of that kind.

  int64_t columns() const { return std::ssize(means); }
  int64_t regressors() const { return input.taps() * columns(); }
};

using Codings = std::vector<InputCoding>;

/// Where an input's regressors lie among those of the channels, or among those of all factors.
ranks::Share placeOf(const Codings &codings, const InputCoding &coding);

/// [lags, taps]: orthonormal functions of the lag. They are cubic splines, or single lags.
Array lagBasis(const InputSettings &input);

/// An input's values, [trials, bins, columns]. Bin `before` is a trial's first.
struct InputValues {
  Array values;
  int64_t before = 0;
};

/// With so many `bins`. An input is 0 where it has no values, as before a trial.
Design codeInputs(const Codings &codings, std::span<const InputValues> inputs, int64_t bins);

} // namespace cassmc::runtime
