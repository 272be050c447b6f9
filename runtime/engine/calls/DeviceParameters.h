#pragma once

#include "runtime/engine/device/Call.h"
#include "runtime/engine/program/Parameters.h"

namespace cassmc::runtime {

/// The part of a device's flat vector that holds one parameter.
Region viewOf(Region vector, const Slot &slot);

/// Parameters as the generated code takes them: the real ones in one flat vector, of which an
/// entry's arguments are views.
class DeviceParameters {
public:
  DeviceParameters(Device &device, const ParameterLayout &layout, Parameters parameters);

  const ParameterLayout &layout() const { return arranged; }

  /// The flat vector of the parameters that this was made from. Positions are centred in it: the
  /// kernels see only differences, which single precision would lose under a large offset.
  Region initial() const { return uploaded; }
  std::vector<double> initialOnHost() const;

  /// For any entry that takes the model's parameters. A trend is cut or padded with zeros to the
  /// call's bins, and is zero unless they start a trial. Run the call before binding the next.
  void bind(Call &call, Region values, bool startsTrial = true) const;
  /// Runs a call whose other arguments are bound, and leaves its derivatives in a flat vector. It
  /// does not touch the rows of channels that the call lacks.
  void runForGradient(Call &call, Region gradient, bool startsTrial = true) const;

  /// Entries that still have their initial value come back bit for bit.
  Parameters readValues(Region values) const;
  Parameters readGradient(Region gradient) const;

private:
  /// Stand-ins for a trend, with as many rows as it or the longest call so far.
  struct Padding {
    Buffer zeros, values, gradient;
  };

  int64_t trendBytes(const Call &call, const Slot &slot) const;
  const Padding &paddingFor(const Call &call, const Slot &slot) const;
  Region trendFor(const Call &call, const Slot &slot, Region values, bool startsTrial) const;

  Device &device;
  const ParameterLayout &arranged;
  Parameters original;
  Buffer uploaded;
  std::map<std::string, Buffer> integers;
  mutable std::map<std::string, Padding> paddings;
};

} // namespace cassmc::runtime
