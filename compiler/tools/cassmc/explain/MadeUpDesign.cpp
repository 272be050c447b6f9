#include "compiler/tools/cassmc/explain/MadeUpDesign.h"

#include "runtime/base/Random.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace cassmc::driver {

std::vector<std::string> makeUpDesign(const frontend::Model &model, std::array<int64_t, 3> size,
                                      const std::string &file) {
  using frontend::InputKind, runtime::Array, runtime::Random;
  const auto [trials, bins, channels] = size;
  Random random(1, Random::Stream::Simulation);
  runtime::Hdf5Writer writer(file);
  std::vector<std::string> flags;
  for (const frontend::Input &input : model.inputs) {
    const bool isSignal = input.kind == InputKind::Auto || input.kind == InputKind::Signal;
    Array array = isSignal ? Array::filled({trials, bins, 1}, 0) : Array::filled({trials}, 0);
    const double range = input.kind == InputKind::Category ? 2 : static_cast<double>(bins);
    std::ranges::generate(array.values, [&] { return std::floor(range * random.uniform()); });
    writer.write("inputs/" + input.name, array);
    flags.push_back(fmt::format("--input={0}={1}:inputs/{0}", input.name, file));
  }
  std::vector<std::string> names, labels;
  for (const frontend::Area &area : model.areas)
    names.insert(names.end(), area.begin(), area.end());
  for (int64_t channel = 0; channel < channels && !names.empty(); ++channel)
    labels.push_back(names[channel * std::ssize(names) / channels]);
  if (!labels.empty()) {
    writer.writeTexts("labels", labels);
    flags.push_back(fmt::format("--labels={}:labels", file));
  }
  writer.commit();
  return flags;
}

} // namespace cassmc::driver
