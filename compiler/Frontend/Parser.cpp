#include "compiler/Frontend/Parser.h"

#include "compiler/Frontend/Readers.h"
#include "compiler/Frontend/SourceText.h"
#include "compiler/Frontend/Syntax.h"

namespace cassmc::frontend {

Model loadModel(const std::string &path) { return parseModel(readModelBytes(path), path); }

Model parseModel(std::string_view text, const std::string &path) {
  Model model;
  model.path = path;
  model.text = decodeModelText(text, path);

  Diagnostics diagnostics(path, model.text);
  const toml::table document = parseToml(model.text, diagnostics);
  if (document.empty())
    diagnostics.warning({}, "the file sets nothing, so every key has its default",
                        {"help: if it should hold a model, copy or save it again"});
  const Setting whole("the model", &document, {}, diagnostics);
  const Section root = whole.section(Table::Root);
  model.components = readComponents(root["component"], !root["input"].items().empty());
  model.areas = areasOf(model.components);
  model.inputs = readInputs(root["input"], model.components);
  model.observations =
      readObservations(root["observations"].section(Table::Observations), model.components);
  model.actions =
      readActions(root["actions"].section(Table::Actions), model.components, model.observations);
  if (!diagnostics.hasErrors()) {
    checkOwnProcesses(root["component"], model);
    checkConditions(whole.member("observations").member("mean"), model);
    checkDiffuseStarts(root["component"], model);
  }
  readKnowledge(whole, model, !diagnostics.hasErrors());
  // Only a valid model has a list of parameters to hold `fixed` against.
  const bool parametersAreKnown = !diagnostics.hasErrors();
  const Section training = root["training"].section(Table::Training);
  model.training = readTraining(training, model);
  if (parametersAreKnown) {
    model.training.fixed = readFixed(training["fixed"], model);
    checkNewton(training, model);
  }

  diagnostics.throwIfFailed();
  model.warnings = diagnostics.renderWarnings();
  return model;
}

} // namespace cassmc::frontend
