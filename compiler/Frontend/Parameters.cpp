#include "compiler/Frontend/Parameters.h"

#include "compiler/Frontend/Suggestion.h"

#include <algorithm>

namespace cassmc::frontend {
namespace {

/// The paths below the component's name.
std::vector<std::string_view> parametersOf(const Component &component,
                                           const Observations &observations) {
  if (component.kind == Component::Kind::Explicit)
    return {matrixKeys.begin(), matrixKeys.end()};

  std::vector<std::string_view> paths{"time/lengthscale"};
  if (component.time.kernel.value == TimeKernel::Oscillator)
    paths.emplace_back("time/period");
  if (component.kind == Component::Kind::Factors)
    paths.emplace_back("loadings");
  else if (component.space.kernel.value == SpaceKernel::Independent)
    paths.emplace_back("space/scale");
  else
    paths.insert(paths.end(), {"space/lengthscale", "space/scale", "space/positions"});
  if (component.kind == Component::Kind::Factors && observations.likelihood == Likelihood::Poisson)
    paths.insert(paths.end(), {"loadings_sd", "loadings_floor"});
  if (component.space.inducing)
    paths.emplace_back("space/inducing");
  if (observations.mean.value == Mean::Trend)
    paths.emplace_back("trend");
  return paths;
}

} // namespace

std::vector<std::string> parameterPaths(const Model &model) {
  const Observations &observations = model.observations;
  std::vector<std::string> paths;
  if (observations.mean.value != Mean::Zero)
    paths.emplace_back("observations/mean");
  if (observations.likelihood == Likelihood::Gaussian)
    paths.emplace_back("observations/noise");
  if (observations.noiseBlock > 1)
    paths.emplace_back("observations/noise_coupling");
  if (observations.learnsSmoothing)
    paths.emplace_back("observations/smoothing");
  for (const Component &component : model.components)
    for (std::string_view parameter : parametersOf(component, observations))
      paths.push_back(component.name + '/' + std::string(parameter));
  if (model.actions.kind.value == ActionKind::Block)
    paths.emplace_back("actions/weights");
  if (model.actions.kind.value == ActionKind::Dense ||
      model.actions.kind.value == ActionKind::Random)
    paths.emplace_back("actions/matrix");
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
  return closestMatch(written, names);
}

} // namespace cassmc::frontend
