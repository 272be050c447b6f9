#include "runtime/engine/device/VectorSpace.h"

#include <algorithm>

namespace cassmc::runtime {

VectorSpace::VectorSpace(Device &device, const Program &program, int64_t length)
    : device(device), program(program), sizes{1, 1, 1, length, 1},
      scalars(device, sizeof(AdamStep)), zero(zeros()), spare{zeros(), zeros(), zeros()} {
  double bytes = 0;
  for (const cassmc_entry &entry : program.entries())
    if (std::string_view(entry.name).starts_with("vector."))
      bytes = std::max(bytes, device.workspaceBytes(entry, sizes));
  workspace = Buffer(device, static_cast<int64_t>(bytes));
}

VectorSpace::VectorSpace(Device &device, const Program &program, const ParameterLayout &parameters)
    : VectorSpace(device, program, parameters.ownLength) {
  if (!ranks::areSeveral())
    return;
  layout = &parameters;
  std::vector<double> flags(parameters.ownLength);
  for (const Slot &slot : parameters.slots)
    if (slot.isReal && slot.perChannel())
      std::fill_n(flags.begin() + slot.ownOffset, slot.own.count, 1);
  if (!ranks::isFirst())
    unshared = store(device, flags);
}

Buffer VectorSpace::zeros() { return store(device, std::vector<double>(sizes[CASSMC_LENGTH])); }

Buffer VectorSpace::make(std::span<const double> values) {
  return layout ? store(device, layout->ownPart(values)) : store(device, values);
}

std::vector<double> VectorSpace::read(Region x) {
  return layout ? layout->joinParts(fetch(device, x)) : fetch(device, x);
}

void VectorSpace::setScalars(std::initializer_list<double> values) {
  device.upload(scalars.slice(0, std::ssize(values) * scalarBytes), values.begin());
}

void VectorSpace::combine(Buffer &result, double a, Region x, double b, Region y) {
  setScalars({a, b});
  apply("vector.combine", result, {{"a", scalar(0)}, {"x", x}, {"b", scalar(1)}, {"y", y}});
}

double VectorSpace::dot(Region x, Region y) {
  if (Region(unshared).address) {
    multiply(spare[1], unshared, x);
    x = spare[1];
  }
  call("vector.dot").bind("x", x).bind("y", y).bind("result", scalar(0)).run();
  double result = 0;
  device.download(&result, scalar(0));
  return layout ? ranks::sum(result) : result;
}

double VectorSpace::boundOnEntries(Region x, Buffer &scratch) {
  multiply(scratch, x, x);
  multiply(scratch, scratch, scratch);
  return std::pow(dot(scratch, scratch), 1.0 / 8);
}

void VectorSpace::keepOnly(Buffer &result, Region x, ranks::Share run) {
  clear(result);
  const int64_t first = run.first * scalarBytes, bytes = run.count * scalarBytes;
  device.copy(result.slice(first, bytes), x.slice(first, bytes));
}

void VectorSpace::apply(std::string_view entry, Buffer &result, Inputs inputs) {
  Call prepared = call(entry);
  for (const auto &[name, region] : inputs)
    prepared.bind(name, region);
  prepared.bind("result", spare[0]).run();
  std::swap(result, spare[0]);
}

void VectorSpace::constrain(Buffer &result, Region free, Region origin, Region unit,
                            Region positive) {
  apply("vector.constrain", result,
        {{"free", free}, {"origin", origin}, {"unit", unit}, {"positive", positive}});
}

void VectorSpace::pullBack(Buffer &result, Region free, Region unit, Region positive,
                           Region gradient) {
  apply("vector.pull_back", result,
        {{"free", free}, {"unit", unit}, {"positive", positive}, {"gradient", gradient}});
}

void VectorSpace::adam(Buffer &free, Buffer &first, Buffer &second, Region gradient,
                       const AdamStep &step) {
  setScalars({step.firstDecay, step.secondDecay, step.rate, step.epsilon});
  call("vector.adam")
      .bind("free", free)
      .bind("gradient", gradient)
      .bind("first", first)
      .bind("second", second)
      .bind("first_decay", scalar(0))
      .bind("second_decay", scalar(1))
      .bind("rate", scalar(2))
      .bind("epsilon", scalar(3))
      .bind("next_free", spare[0])
      .bind("next_first", spare[1])
      .bind("next_second", spare[2])
      .run();
  std::swap(free, spare[0]);
  std::swap(first, spare[1]);
  std::swap(second, spare[2]);
}

} // namespace cassmc::runtime
