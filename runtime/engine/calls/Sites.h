// The variational posterior of a model of counts, as the generated code hands it from call to call.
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
  /// `stepEntry` is the one that improves them. The posterior starts as the prior.
  Sites(Device &device, const cassmc_entry &stepEntry, const Sizes &sizes);

  struct Outcome {
    double loss; ///< Without the likelihood's normalizer.
    double gain; ///< What a whole further step should take off it.
  };

  /// Runs a call of the step entry, which goes `length` of the way that the last one pointed.
  Outcome tryStep(Call call, double length);

  /// Iterates until about `tolerance` of the loss is left to gain. `prepare` gives a call of the
  /// step entry. The loss is not finite if no posterior makes it so.
  Outcome settle(const std::function<Call()> &prepare, double tolerance);

  /// For an entry that reads the sites, after a step of some length or the one that `settle` left.
  void bind(Call &call, std::optional<double> length = {});
  /// For one that also writes them. They stay as they are until `accept`.
  void bindNext(Call &call) const;
  void accept();

  /// A copy on the device, to go back to.
  void keep();
  void rollBack();

  /// The arrays are [bins, trials, latents], and go by their names after "state/".
  std::vector<std::string> names() const;
  std::vector<double> read(const std::string &name) const;
  void write(const std::string &name, std::span<const double> values);

  /// Of each latent over all bins and trials, in the last step that was tried.
  std::vector<double> summedVariances() const { return fetch(device, variances); }

  void transfer(StateTransfer &state);

private:
  struct Array {
    Buffer current, next, kept;
  };

  void reset();

  Device &device;
  std::map<std::string, Array> arrays;
  Buffer lengthOnDevice, outcomeOnDevice, variances;
  double lastLength = 0; ///< Of a step that is too small to need checking, and is yet to be taken.
  double entries;
  double rounding; ///< A change of the loss that means nothing, relative to it and to the entries.
};

} // namespace cassmc::runtime
