#pragma once

#include "runtime/device/VectorSpace.h"
#include "runtime/model/Checkpoint.h"

#include <type_traits>

namespace cassmc::runtime {

/// Copies what an object carries between epochs into a checkpoint, or back. The object lists it
/// once for both ways, so they cannot disagree. What shares a name is stored end to end.
class StateTransfer {
public:
  static StateTransfer saving(Device &device, Checkpoint &to) { return {device, to, &to.state}; }
  static StateTransfer restoring(Device &device, const Checkpoint &from) {
    return {device, from, nullptr};
  }

  void carry(const std::string &name, std::span<double> values);
  void carry(const std::string &name, Region region, int64_t element);
  void carry(const std::string &name, VectorSpace &space, Buffer &vector);

  template <typename Number>
    requires std::is_arithmetic_v<Number>
  void carry(const std::string &name, Number &number) {
    auto value = static_cast<double>(number);
    carry(name, std::span(&value, 1));
    number = static_cast<Number>(value);
  }

  /// Refuses a checkpoint that holds more under a name than was restored.
  void finish() const;

private:
  StateTransfer(Device &device, const Checkpoint &checkpoint, TrainingState *target)
      : device(device), checkpoint(checkpoint), target(target) {}

  void append(const std::string &name, std::span<const double> values);
  std::span<const double> take(const std::string &name, size_t count);
  [[noreturn]] void refuse(const std::string &name) const;

  Device &device;
  const Checkpoint &checkpoint;
  TrainingState *target; ///< Null when restoring.
  std::map<std::string, size_t> taken;
};

} // namespace cassmc::runtime
