#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Measured.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/program/Knowledge.h"
#include "runtime/recording/fit/FitFile.h"
#include "runtime/recording/fit/StoredWeights.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// The shape of each parameter, with a word for each extent that the data decides.
Json parameterShapes(const Program &program) {
  const Settings &settings = program.settings();
  Json shapes = Json::object();
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    if (isWorkingArray(slot, settings))
      continue;
    Json &shape = shapes[slot.name] = Json::array();
    for (int64_t extent : slot.extents)
      shape.push_back(extent >= 0                      ? Json(extent)
                      : extent == -1 - CASSMC_CHANNELS ? Json("channels")
                      : extent == -1 - CASSMC_COURSES  ? Json("courses")
                                                       : Json("bins"));
  }
  for (const InputSettings &input : settings.inputs)
    shapes[input.name + "/weights"] = {input.lags, "columns",
                                       input.drivesChannels() ? "channels" : "factors"};
  return shapes;
}

/// Nested lists. JSON has no number that is not finite, so those become words.
Json nested(std::span<const double> values, std::span<const int64_t> shape) {
  if (shape.empty())
    return std::isfinite(values.front()) ? Json(values.front()) : Json(whyNoError(values.front()));
  Json list = Json::array();
  for (size_t first = 0, width = values.size() / std::max<int64_t>(shape.front(), 1);
       first < values.size(); first += width)
    list.push_back(nested(values.subspan(first, width), shape.subspan(1)));
  return list;
}

/// The parameters that mean something on their own, and are few enough to read.
std::vector<Slot> shownSlots(const Fit &fit, const Program &program) {
  constexpr size_t mostShown = 64;
  std::vector<Slot> shown;
  for (Slot slot : ParameterLayout(program, 1).slots) {
    const auto found = fit.parameters.find(slot.name);
    if (found == fit.parameters.end() || slot.unit == CASSMC_UNIT_NONE ||
        (found->second.values.size() > mostShown && !fit.standardErrors.contains(slot.name)))
      continue;
    slot.shape = found->second.shape;
    shown.push_back(std::move(slot));
  }
  return shown;
}

void addFit(Json &result, const Fit &fit, const Program &program) {
  result["sessions"] = fit.sessions;
  if (!fit.conditions.empty())
    result["conditions"] = fit.conditions;
  result["values"] = result["standard_errors"] = Json::object();
  for (const Slot &slot : shownSlots(fit, program))
    for (auto [key, arrays] :
         {std::pair{"values", &fit.parameters}, {"standard_errors", &fit.standardErrors}})
      if (arrays->contains(slot.name))
        result[key][slot.name] = nested(arrays->at(slot.name).values, slot.shape);
}

std::string describeFit(const Fit &fit, const Program &program, const std::string &path) {
  std::string text = fmt::format(
      "\nIn {}{}, {}:\n", path,
      fit.sessions > 1 ? fmt::format(" (one of {} sessions)", fit.sessions) : "",
      fit.standardErrors.size() <= fit.codings.size() ? "which was fitted without --errors"
                                                      : "with standard errors");
  for (const Slot &slot : shownSlots(fit, program))
    for (int64_t entry = 0; entry < slot.size(); ++entry) {
      const double value = fit.parameters.at(slot.name).values[entry];
      const auto errors = fit.standardErrors.find(slot.name);
      text += fmt::format("  {:<35} {}\n", nameOfEntry(slot, entry),
                          errors == fit.standardErrors.end()
                              ? fmt::format("{:.4g}", value)
                              : withError(value, errors->second.values[entry]));
    }
  return text;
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
  std::optional<Fit> fit;
  if (options.input.fit) {
    fit = readFit(*options.input.fit, program, options.input.session.value_or(0));
    fit->parameters = storedForm(std::move(fit->parameters), fit->codings, program);
  }
  if (options.json) {
    Json result({{"version", compiler.version},
                 {"target", compiler.target},
                 {"precision", compiler.precision},
                 {"cpu_features", program.cpuFeatures()},
                 {"methods", methods},
                 {"device", device.name()},
                 {"threads", sharedPool().size()},
                 {"parameters", shapes},
                 {"settings", Json::parse(program.settingsJson())},
                 {"model", program.modelText()}});
    if (fit)
      addFit(result, *fit, program);
    return jsonLine(result);
  }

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
  if (fit)
    return text + describeFit(*fit, program, options.input.fit.value_or(""));
  const std::string model = program.modelText();
  return fmt::format("{}\nModel file:\n{}{}", text, model, model.ends_with('\n') ? "" : "\n");
}

} // namespace cassmc::runtime
