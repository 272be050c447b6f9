#include "compiler/tools/cassmc/Build.h"

#include "compiler/Frontend/Parser.h"
#include "compiler/Frontend/Settings.h"
#include "compiler/tools/cassmc/Link.h"
#include "compiler/tools/cassmc/Toolkit.h"
#include "compiler/tools/cassmc/Tools.h"
#include "compiler/tools/cassmc/explain/Explain.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/OutputFile.h"

#include <algorithm>
#include <iostream>

namespace cassmc::driver {
namespace {

using runtime::fail, runtime::Status;

cpu::Processor findProcessor(const std::string &name) {
  if (std::optional<cpu::Processor> processor = cpu::Processor::find(name))
    return *processor;
  std::vector<std::string> names = cpu::Processor::names();
  names.emplace_back("native");
  fail(Status::Usage,
       "--cpu is native, x86-64, x86-64-v2, x86-64-v3, x86-64-v4 or a CPU that LLVM knows, not "
       "'{}'{}",
       name, runtime::suggestion(name, names));
}

void writeExecutable(const std::vector<std::string> &objects, const std::string &path) {
  runtime::OutputFile executable(path);
  executable.write(linkExecutable(objects, executable.path()));
  executable.makeExecutable();
  executable.commit();
}

/// Long lines are broken between words, and go on below their first one.
std::string wrapped(const std::string &text) {
  constexpr size_t width = 100;
  std::string result;
  for (std::string line : runtime::split(text, '\n')) {
    const size_t indent = std::min(line.find_first_not_of(" -"), line.size());
    for (size_t cut = 0;
         line.size() > width && (cut = line.rfind(' ', width)) > indent && cut < line.size();) {
      result += line.substr(0, cut) + '\n';
      line = std::string(indent, ' ') + line.substr(cut + 1);
    }
    result += line + '\n';
  }
  result.pop_back();
  return result;
}

} // namespace

Builder::Builder(CompileCommand flags) : command(std::move(flags)) {
  target.mixedPrecision = command.precision == "mixed";
  target.reduce = !command.noReduce;
  target.decouple = command.decouple.value_or(target.mixedPrecision && target.reduce);
  target.locations = command.locations;
  if (command.target == "cuda") {
    // Printing a stage needs no toolkit.
    target.assemble = [](const std::string &, auto) { return target::MachineCode(); };
    if (command.output || command.size)
      target.assemble =
          CudaAssembler(command.architectures, command.output.value_or(command.model));
  }
  target.processor = findProcessor(command.cpu);
}

void Builder::build(const frontend::Model &model) const {
  CompileOptions options = target;
  options.settings =
      frontend::settingsJson(model, {CASSMC_VERSION, command.target, options.processor.name,
                                     command.precision, options.reduce, options.decouple});

  PassRemarks remarks;
  if (command.explain) {
    options.explain = [&](const std::string &remark) { remarks.add(remark); };
    options.atCost = [&](const std::string &entry, const Cost &cost) { remarks.add(entry, cost); };
  }
  bool emitted = !command.emit, costed = !command.explain;
  options.atStage = [&](const std::string &stage, const auto &printStage) {
    std::string text;
    llvm::raw_string_ostream out(text);
    if (stage == command.emit || command.saveTemps)
      printStage(out);
    if (stage == command.emit)
      print(text);
    if (command.output && command.saveTemps)
      runtime::writeFile(fmt::format("{}.{}", *command.output,
                                     std::ranges::find(stages, stage, &Stage::name)->extension),
                         text, runtime::OutputFile::Foreign::Replace);
    emitted |= stage == command.emit;
    costed |= stage == "fused";
    return command.output || command.size || !emitted || !costed;
  };

  if (command.output && options.assemble)
    runtime::note("Generating code for the GPU and the CPU.");
  const std::vector<std::string> objects = compile(model, options);
  if (command.output)
    writeExecutable(objects, *command.output);
  if (!command.explain)
    return;
  auto show = [&](const std::string &text) {
    if (command.emit)
      std::cerr << wrapped(text);
    else
      print(wrapped(text));
  };
  show(describe(model, remarks) + '\n');
  if (command.size) {
    const Scratch scratch;
    writeExecutable(objects, scratch.path("model"));
    show(forecast(model, scratch.path("model"), remarks.cost(), *command.size) + '\n');
  }
  show(remarks.str(options.reduce));
}

frontend::Model readModel(const std::string &path) {
  frontend::Model model = frontend::loadModel(path);
  if (!model.warnings.empty())
    runtime::logLine(model.warnings);
  return model;
}

} // namespace cassmc::driver
