#include "runtime/fitting/start/KMeans.h"
#include "runtime/fitting/start/Starter.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Channels that vary together share a block, so that their sum keeps the signal.
std::vector<int64_t> chooseBlocks(Starter &start) {
  const int64_t channels = start.layout.channels, actions = start.settings.actionCount;
  if (!start.survey.usesPca()) {
    std::vector<int64_t> blocks(channels);
    for (int64_t channel = 0; channel < channels; ++channel)
      blocks[channel] = channel * std::min(actions, channels) / channels;
    return blocks;
  }
  const Slot *positions = start.layout.find(CASSMC_START_POSITIONS);
  return kMeans(positions ? scaledPositions(start.values, start.layout)
                          : start.survey.directions(actions),
                actions, start.random);
}

/// Actions beyond the number of channels stay empty.
template <typename Function>
Array actionMatrix(const Starter &start, const Slot &slot, Function weight) {
  const int64_t channels = slot.shape[0], actions = slot.shape[1];
  Array matrix = Array::filled(slot.shape, 0);
  for (int64_t channel = 0; channel < channels; ++channel)
    for (int64_t action = 0; action < std::min(actions, channels); ++action)
      matrix.values[channel * actions + action] =
          weight(channel, action) / start.deviation(channel);
  return matrix;
}

} // namespace

void startActions(Starter &start, uint64_t seed) {
  start.settle("actions", CASSMC_START_WEIGHTS, [&](const Slot &slot) {
    return start.forChannels(slot, [&](int64_t i) { return 1 / start.deviation(i); });
  });
  start.settle("actions", CASSMC_START_BLOCKS, [&](const Slot &slot) {
    const std::vector<int64_t> blocks = chooseBlocks(start);
    return Array{slot.shape, std::vector<double>(blocks.begin(), blocks.end())};
  });
  start.settle("actions", CASSMC_START_ACTIONS, [&](const Slot &slot) {
    if (start.settings.actionKind == ActionKind::Random) {
      // A stream of their own makes them depend on nothing but the seed.
      Random own(seed, Random::Stream::Start, 1);
      return actionMatrix(start, slot, [&](int64_t, int64_t) { return own.normal(); });
    }
    if (!start.survey.usesPca())
      return actionMatrix(start, slot, [&](int64_t, int64_t) { return start.random.normal(); });
    const std::vector<int64_t> blocks = chooseBlocks(start);
    return actionMatrix(start, slot,
                        [&](int64_t channel, int64_t action) { return blocks[channel] == action; });
  });
}

} // namespace cassmc::runtime
