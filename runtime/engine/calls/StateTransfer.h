#pragma once

#include "runtime/engine/device/VectorSpace.h"

#include <type_traits>

namespace cassmc::runtime {

/// All that training carries from one epoch to the next, by names such as "adam/first".
using TrainingState = std::map<std::string, std::vector<double>>;

/// Copies what an object carries between epochs into a checkpoint, or back. The object lists it
/// once for both ways, so they cannot disagree. What shares a name is stored end to end.
class StateTransfer {
public:
  static StateTransfer saving(Device &device, TrainingState &to) { return {device, to, &to, {}}; }
  /// `file` is where the state was read from, for messages.
  static StateTransfer restoring(Device &device, const TrainingState &from, std::string file) {
    return {device, from, nullptr, std::move(file)};
  }

  bool restores() const { return !target; }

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
  StateTransfer(Device &device, const TrainingState &state, TrainingState *target, std::string file)
      : device(device), state(state), target(target), file(std::move(file)) {}

  void append(const std::string &name, std::span<const double> values);
  std::span<const double> take(const std::string &name, size_t count);
  [[noreturn]] void refuse(const std::string &name) const;

  Device &device;
  const TrainingState &state;
  TrainingState *target; ///< Null when restoring.
  std::string file;
  std::map<std::string, size_t> taken;
};

} // namespace cassmc::runtime
