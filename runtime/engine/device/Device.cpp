#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {
namespace {

template <typename Element>
std::vector<Element> downloadAll(Device &device, Region from) {
  std::vector<Element> elements(from.bytes / sizeof(Element));
  device.download(elements.data(), from);
  return elements;
}

template <typename To, typename Range>
std::vector<To> converted(const Range &values) {
  return std::vector<To>(values.begin(), values.end());
}

template <typename Element>
std::vector<std::byte> bytesOfAll(std::span<const double> values) {
  const std::vector<Element> elements = converted<Element>(values);
  const std::span bytes = std::as_bytes(std::span(elements));
  return {bytes.begin(), bytes.end()};
}

} // namespace

Buffer::Buffer(Device &device, int64_t bytes)
    : memory(bytes > 0 ? device.allocate(bytes) : nullptr, {&device, bytes}) {}

void Buffer::Release::operator()(std::byte *address) const { device->release(address); }

std::vector<std::byte> encode(std::span<const double> values, int64_t element) {
  if (element == CASSMC_F64)
    return bytesOfAll<double>(values);
  return element == CASSMC_F32 ? bytesOfAll<float>(values) : bytesOfAll<int32_t>(values);
}

Buffer store(Device &device, std::span<const double> values, int64_t element) {
  const std::vector<std::byte> bytes = encode(values, element);
  Buffer buffer(device, std::ssize(bytes));
  device.upload(buffer, bytes.data());
  return buffer;
}

std::vector<double> fetch(Device &device, Region from, int64_t element) {
  if (element == CASSMC_F64)
    return downloadAll<double>(device, from);
  if (element == CASSMC_F32)
    return converted<double>(downloadAll<float>(device, from));
  return converted<double>(downloadAll<int32_t>(device, from));
}

} // namespace cassmc::runtime
