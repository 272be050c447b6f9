#pragma once

#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

/// Runs generated code in this process, on the shared thread pool.
class CpuDevice : public Device {
public:
  std::string name() const override { return "cpu"; }
  std::string description() const override;
  bool hasOwnMemory() const override { return false; }
  double availableBytes() const override;
  int64_t tasksAtOnce() const override;
  double workspaceBytes(const cassmc_entry &entry, const Sizes &sizes) const override;

  void upload(Region to, const void *from) override;
  void download(void *to, Region from) override;
  void copy(Region to, Region from) override;
  void run(const cassmc_entry &entry, const Sizes &sizes, std::span<void *const> arrays,
           Region workspace) override;

protected:
  std::byte *allocate(int64_t bytes) override;
  void release(std::byte *address) override;
};

} // namespace cassmc::runtime
