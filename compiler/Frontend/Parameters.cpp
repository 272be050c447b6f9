#include "compiler/Frontend/Parameters.h"

#include "runtime/base/Suggestion.h"

#include <algorithm>

namespace cassmc::frontend {

std::optional<Parameter> parameterAt(const Declaration &declaration, const Model &model,
                                     const Component &component) {
  const Site site{model, component, declaration.key};
  auto holds = [&](const std::optional<Condition> &condition) {
    return condition && condition->holds(site);
  };
  if (!holds(declaration.exists))
    return std::nullopt;
  Parameter parameter{&declaration, declaration.owner == Owner::Component
                                        ? component.name
                                        : std::string(nameOf(declaration.owner))};
  for (const DeclaredAxis &axis : declaration.axes)
    if (!holds(axis.dropped))
      parameter.extents.push_back(axis.extent(site));
  if (auto found = model.knowledge.find(parameter.path()); found != model.knowledge.end())
    parameter.knowledge = found->second;
  parameter.isGiven = holds(declaration.given);
  parameter.isNeverLearned =
      parameter.knowledge.empty()
          ? holds(declaration.neverLearned)
          : std::ranges::all_of(parameter.knowledge, &cassmc_knowledge::fixed);
  parameter.isFixed = parameter.isGiven || parameter.isNeverLearned ||
                      std::ranges::count(model.training.fixed, parameter.path()) > 0;
  return parameter;
}

std::vector<Parameter> parametersOf(const Model &model) {
  std::vector<Parameter> parameters;
  for (std::span<const Declaration> rest = declarations(); !rest.empty();) {
    const Owner owner = rest.front().owner;
    const std::span run(rest.begin(), std::ranges::find_if(rest, [&](const Declaration &next) {
                          return next.owner != owner;
                        }));
    auto addRun = [&](const Component &component) {
      for (const Declaration &declaration : run)
        if (std::optional<Parameter> parameter = parameterAt(declaration, model, component))
          parameters.push_back(std::move(*parameter));
    };
    if (owner == Owner::Component)
      for (const Component &component : model.components)
        addRun(component);
    else
      addRun({});
    rest = rest.subspan(run.size());
  }
  return parameters;
}

std::vector<std::string> matrixKeys() {
  std::vector<std::string> keys;
  for (const Declaration &declaration : declarations())
    if (declaration.matrix)
      keys.emplace_back(declaration.key);
  return keys;
}

std::vector<std::string> parameterPaths(const Model &model) {
  std::vector<std::string> paths;
  for (const Parameter &parameter : parametersOf(model))
    if (!parameter.declaration->holdsIntegers())
      paths.push_back(parameter.path());
  return paths;
}

std::vector<std::string> parametersUnder(std::string_view name, const Model &model) {
  const std::string prefix = dotted(std::string(name)) + '.';
  std::vector<std::string> paths = parameterPaths(model);
  std::erase_if(paths,
                [&](const std::string &path) { return !(dotted(path) + '.').starts_with(prefix); });
  return paths;
}

std::string dotted(std::string path) {
  std::ranges::replace(path, '/', '.');
  return path;
}

std::optional<std::string> closestParameter(std::string_view name, const Model &model) {
  const std::string written = dotted(std::string(name));
  std::vector<std::string> names;
  for (const std::string &path : parameterPaths(model)) {
    for (size_t slash = path.find('/'); slash != std::string::npos;
         slash = path.find('/', slash + 1))
      names.push_back(dotted(path.substr(0, slash)));
    names.push_back(dotted(path));
  }

  // The leading parts are the likeliest to be forgotten: "noise", "time.lengthscale".
  for (const std::string &candidate : names)
    if (candidate.ends_with('.' + written))
      return candidate;

  // A group would fix more than was asked for, so only names of the same depth are offered.
  std::erase_if(names, [&](const std::string &candidate) {
    return std::ranges::count(candidate, '.') != std::ranges::count(written, '.');
  });
  return runtime::closestMatch(written, names);
}

} // namespace cassmc::frontend
