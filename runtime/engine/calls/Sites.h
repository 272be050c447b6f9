// The variational posterior of a Poisson model, as the generated code hands it from call to call.
#pragma once

#include "runtime/engine/calls/StateTransfer.h"
#include "runtime/engine/device/Call.h"

#include <functional>
#include <map>
#include <string>

namespace cassmc::runtime {

/// The bytes of an entry's `state/...` arguments: 0 unless the model has sites.
double siteBytes(const cassmc_entry &entry, const Sizes &sizes);

/// For the trials of one call. The entries do the arithmetic, and this chooses their steps.
class Sites {
public:
  /// Runs the loss entry, or with `last` the one whose other outputs are wanted, after
  /// `bindStep`. Gives its loss.
  using Run = std::function<double(bool last)>;

  /// `entry` is the loss entry. The posterior starts as the prior.
  Sites(Device &device, const cassmc_entry &entry, const Sizes &sizes);

  /// Iterates at the current parameters until about `tolerance` of the loss is left to gain, and
  /// ends with a run that is `last`. The loss is not finite if no posterior makes it so.
  double settle(const Run &run, double tolerance);

  void bindStep(Call &call) const;

  /// For an entry that only reads the posterior.
  void bindSettled(Call &call);

  /// A copy of one of the arrays, by its name after "state/".
  std::vector<double> read(const std::string &name) const {
    return fetch(device, arrays.at(name).current);
  }

  void transfer(StateTransfer &state);

private:
  struct Array {
    Buffer current, next;
    int64_t element = CASSMC_F64;
  };

  void reset();
  void setStep(double length);
  void bindState(Call &call) const;
  void accept();

  Device &device;
  std::map<std::string, Array> arrays; ///< By their names after "state/".
  Buffer stepOnDevice;
  double step = 1;
  /// What the first step gained last time, which says whether one will be enough.
  double firstGain;
  double entries;
  double rounding; ///< A change of the loss that means nothing, relative to it and to the entries.
};

} // namespace cassmc::runtime
