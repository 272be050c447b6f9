#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/program/Parameters.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The shape of each parameter, with a word for each extent that the data decides.
Json parameterShapes(const Program &program) {
  Json shapes = Json::object();
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    Json &shape = shapes[slot.name] = Json::array();
    for (int64_t extent : slot.extents)
      shape.push_back(extent >= 0                      ? Json(extent)
                      : extent == -1 - CASSMC_CHANNELS ? Json("channels")
                                                       : Json("bins"));
  }
  return shapes;
}

} // namespace

std::string runInfo(const Options &options, const Program &program, Device &device) {
  const CompilerSettings &compiler = program.settings().compiler;
  std::vector<std::string> methods;
  for (const cassmc_entry &entry : program.entries())
    // Any field's bound runs in patches, which says nothing of how it is fitted or estimated.
    if (*entry.method != '\0' && entry.name != std::string_view("bound.variance") &&
        std::ranges::count(methods, entry.method) == 0)
      methods.emplace_back(entry.method);
  const Json shapes = parameterShapes(program);
  if (options.json)
    return jsonLine({{"version", compiler.version},
                     {"target", compiler.target},
                     {"precision", compiler.precision},
                     {"cpu_features", program.cpuFeatures()},
                     {"methods", methods},
                     {"device", device.name()},
                     {"threads", sharedPool().size()},
                     {"parameters", shapes},
                     {"settings", Json::parse(program.settingsJson())},
                     {"model", program.modelText()}});

  std::string text = fmt::format(
      "model      {}\ncompiler   cassmc {}\ntarget     {} ({})\nprecision  {}\nmethods    {}\n"
      "device     {}, {}\n\nParameters:\n",
      compiler.modelFile, compiler.version, compiler.target, compiler.cpu, compiler.precision,
      joined(methods), device.name(), device.description());
  for (const auto &[name, shape] : shapes.items()) {
    std::string extents = shape.dump();
    std::erase(extents, '"');
    text += fmt::format("  {:<28}{}\n", name, extents);
  }
  const std::string model = program.modelText();
  return fmt::format("{}\nModel file:\n{}{}", text, model, model.ends_with('\n') ? "" : "\n");
}

} // namespace cassmc::runtime
