// A program written by hand, so that the runtime can be tested without the compiler.
#pragma once

#include "runtime/engine/cpu/CpuDevice.h"

#include <limits>

namespace cassmc::runtime {

/// It has a field's parameters (2 dimensions, 3 block actions), but its loss is that of independent
/// normal entries and uses only the mean and noise. Its filter and smoother give the data as the
/// mean and the bin's step as the variance. A call's workspace is 1000 bytes for each bin and
/// trial.
class ToyProgram {
public:
  /// `changes` is a JSON merge patch of the settings. Entries starting with `without` are left out.
  explicit ToyProgram(const std::string &changes = "{}", std::string_view without = "none");
  ToyProgram(const ToyProgram &) = delete;

  std::string settings;
  std::vector<cassmc_entry> entries;
  std::vector<cassmc_parameter> parameters;
  cassmc_program compiled;
  Program program;
};

/// A CPU with a chosen amount of memory, which counts what is asked of it.
class MeteredDevice : public CpuDevice {
public:
  bool hasOwnMemory() const override { return ownMemory; }
  double availableBytes() const override { return memory; }
  void download(void *to, Region from) override {
    arrayDownloads += from.bytes > 8;
    CpuDevice::download(to, from);
  }

  double memory = std::numeric_limits<double>::infinity();
  bool ownMemory = false;
  int64_t allocations = 0;
  int64_t arrayDownloads = 0;

private:
  std::byte *allocate(int64_t bytes) override {
    ++allocations;
    return CpuDevice::allocate(bytes);
  }
};

} // namespace cassmc::runtime
