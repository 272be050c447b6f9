#pragma once

#include "runtime/engine/device/Call.h"
#include "runtime/engine/plan/Plan.h"

#include <map>

namespace cassmc::runtime {

/// The inputs by which an entry knows the bins, the gaps and any patches.
NamedValues samplingArguments(const cassmc_entry &entry, const Sampling &sampling,
                              const Patches &patches);

/// The same for the regressors and conditions of some `runs`, which are padded to `bins`.
NamedValues designArguments(const cassmc_entry &entry, const Design &design,
                            const Assignment *assignment, std::span<const Segment> runs,
                            int64_t bins);

/// A plan's data, on the device or ready to be streamed to it, and the workspace of its calls.
/// The recording must outlive it.
class DeviceData {
public:
  /// `means` are the held channels' over the plan's windows, if they are known already.
  DeviceData(Device &device, const Program &program, const Recording &recording, Plan plan,
             std::vector<double> means = {});

  const Plan &plan() const { return planned; }
  const Program &model() const { return program; }

  const Recording &source() const { return recording; }

  /// Binds the `centre` and `variance` of each channel's data.
  Call &bindMoments(Call &call) const {
    return call.bind("centre", centre).bind("variance", variance);
  }

  Sizes sizesOf(int64_t group, int64_t trials) const;

  /// A call with everything bound but parameters and outputs. `rows` are ascending indices into the
  /// group's members, at most `trialsPerCall` of them. Run it before preparing the next.
  Call prepare(Job job, int64_t group, std::span<const int64_t> rows);
  /// The same for any entry that takes the data as those of the jobs do.
  Call prepare(const cassmc_entry &entry, int64_t group, std::span<const int64_t> rows);

private:
  /// An argument of the entries. It is on the device unless the plan streams.
  struct Input {
    std::string_view name;
    int64_t bytes;
    Buffer resident;
    std::vector<std::byte> streamed;
  };
  struct Inputs {
    Input data;
    std::vector<Input> sampling;
  };

  Input reserve(const cassmc_array &argument, int64_t count);
  void write(Input &input, int64_t offset, std::span<const std::byte> bytes);
  /// Hands over a window's values as the entries take them, a piece at a time.
  void encodeWindow(const PlannedGroup &group, int64_t row,
                    const std::function<void(std::span<const std::byte>)> &take) const;
  Input storeValues(const PlannedGroup &group);
  /// Fills `to` with the input's bytes from `offset` on.
  void bring(Region to, const Input &input, int64_t offset);
  Region gather(int64_t group, std::span<const int64_t> rows);
  void bindDesign(Call &call, const cassmc_entry &entry, int64_t group,
                  std::span<const int64_t> rows);

  Device &device;
  const Program &program;
  const Recording &recording;
  Plan planned;
  std::vector<double> centres; ///< Of the held channels.
  std::vector<Inputs> groups;  ///< Outlives the buffers, whose release ends any upload from it.
  mutable std::vector<std::byte> encoded;
  Buffer centre, variance;
  Buffer gathered;
  std::map<std::string_view, Buffer> design; ///< Of the last call.
  std::pair<int64_t, std::vector<int64_t>> designedRows;
  Buffer workspace;
};

} // namespace cassmc::runtime
