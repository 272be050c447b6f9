// Each function reads one part of a model file, reports its faults and fills in its defaults.
#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/Frontend/Setting.h"

#include <string>
#include <vector>

namespace cassmc::frontend {

/// A file that writes none has a field, unless it has inputs.
std::vector<Component> readComponents(const Setting &setting, bool hasInputs);
std::vector<Area> areasOf(const std::vector<Component> &components);

/// `what` is "a component" or "an input".
void checkName(const Setting &setting, const std::string &name, std::string_view what);

std::vector<Input> readInputs(const Setting &setting, const std::vector<Component> &components);

Time readTime(const Section &section);
Space readSpace(const Section &section);
Matrices readMatrices(const Section &component);

Observations readObservations(const Section &section, const std::vector<Component> &components);
Actions readActions(const Section &section, const std::vector<Component> &components,
                    const Observations &observations);

/// Refuses a lengthscale for each channel where the compiler has no filter for it.
void checkOwnProcesses(const Setting &components, const Model &model);

/// Refuses conditions in a model that has no latents for them to move.
void checkConditions(const Setting &mean, const Model &model);

/// Refuses a diffuse start under actions that lose something.
void checkDiffuseStarts(const Setting &components, const Model &model);

/// What the file says of the parameters of a model whose structure has been read. If that was
/// faulty, so may the parameters' shapes be, and only the numbers themselves are checked.
void readKnowledge(const Setting &root, Model &model, bool isStructureSound);

/// All of it but `fixed`.
Training readTraining(const Section &section, const Model &model);

/// The parameters that `fixed` names and those that the model itself holds fixed, each once, in the
/// model's order.
std::vector<std::string> readFixed(const Setting &setting, const Model &model);

/// Refuses what Newton steps cannot fit, and clears the settings that they have no use for.
void checkNewton(const Section &section, Model &model);

} // namespace cassmc::frontend
