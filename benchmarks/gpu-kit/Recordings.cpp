#include "benchmarks/gpu-kit/Recordings.h"

#include "compiler/tools/cassmc/simulate/Waves.h"

namespace cassmc::kit {

void simulate(const Path &file, const std::string &model, Extents extents, bool gaps) {
  if (model == "kalman" || model == "local-trend")
    extents.back() = std::min<int64_t>(extents.back(), model == "kalman" ? 60 : 3);
  const std::scoped_lock lock(hdf5Mutex());
  simulate::writeWaves({.extents = extents, .hasGaps = gaps}, file);
}

Words fitCommand(const Path &file, const std::string &model) {
  const Words command{"fit", dataIn(file), "--layout", "trial,time,channel"};
  return model.ends_with("spatial") ? command + Words{"--positions", file.string() + ":positions"}
                                    : command;
}

} // namespace cassmc::kit
