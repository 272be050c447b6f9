#include "runtime/engine/device/Exchange.h"

#include "runtime/base/Exit.h"
#include "runtime/base/Ranks.h"

#include <cstdlib>

namespace cassmc::runtime {
namespace {

Device *exchanging = nullptr;

Region regionAt(void *address, int64_t element, int64_t count) {
  return {static_cast<std::byte *>(address), count * elementBytes(element)};
}

/// Generated code cannot pass an exception on, and the other ranks would wait for this one.
template <typename Action>
void orEndTheJob(Action action) {
  const int status = exitStatusOf([&] {
    action(*exchanging);
    return Status::Done;
  });
  if (status != 0)
    std::_Exit(status);
}

template <typename Number>
void sumOverRanks(Device &device, Region region) {
  std::vector<Number> values(region.bytes / sizeof(Number));
  device.download(values.data(), region);
  ranks::sum(values);
  device.upload(region, values.data());
}

} // namespace

void exchangeThrough(Device &device) { exchanging = &device; }

} // namespace cassmc::runtime

using namespace cassmc::runtime;

extern "C" int64_t cassmc_rank() { return ranks::own(); }

extern "C" int64_t cassmc_rank_count() { return ranks::count(); }

extern "C" void cassmc_sum_over_ranks(void *values, int64_t element, int64_t count) {
  if (ranks::areSeveral())
    orEndTheJob([&](Device &device) {
      (element == CASSMC_F32 ? sumOverRanks<float>
                             : sumOverRanks<double>)(device, regionAt(values, element, count));
    });
}

extern "C" void cassmc_gather_channels(void *own, void *all, int64_t element, int64_t rows,
                                       int64_t channels) {
  orEndTheJob([&](Device &device) {
    const Region from = regionAt(own, element, rows * ranks::shareOf(channels).count);
    const Region to = regionAt(all, element, rows * channels);
    if (!ranks::areSeveral())
      return device.copy(to, from);
    std::vector<std::byte> bytes(from.bytes);
    device.download(bytes.data(), from);
    device.upload(to, ranks::gather(std::move(bytes), channels, rows).data());
  });
}

extern "C" void cassmc_scatter_sums(void *all, void *own, int64_t element, int64_t rows,
                                    int64_t channels) {
  orEndTheJob([&](Device &device) {
    const Region from = regionAt(all, element, rows * channels);
    const Region to = regionAt(own, element, rows * ranks::shareOf(channels).count);
    if (!ranks::areSeveral())
      return device.copy(to, from);
    device.upload(
        to, encode(ranks::scatterSums(fetch(device, from, element), channels), element).data());
  });
}
