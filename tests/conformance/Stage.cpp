#include "tests/conformance/Stage.h"

#include "tests/conformance/Target.h"

#include <nlohmann/json.hpp>

namespace cassmc::conformance {

Stage::Stage(ModelSpec spec, const Problem &problem)
    : spec(std::move(spec)), folder(Target::current().makeFolder("problem")) {
  const reference::Recording &recording = problem.recording;
  writeHdf5(folder / "fit.h5", "/parameters", problem.model.parameters);
  writeHdf5(folder / "data.h5", "/",
            {{"all", recording.data}, {"visible", problem.visibleRecording().data}});
  inputFlags = {"--fit", folder / "fit.h5"};

  if (!recording.inputs.empty())
    writeHdf5(folder / "inputs.h5", "/", recording.inputs);
  for (const auto &[name, values] : recording.inputs)
    inputFlags =
        inputFlags +
        Words{"--input", std::string(name + "=").append(folder / "inputs.h5:").append(name)};
  if (!recording.conditions.empty()) {
    const std::string names = "xabcdefgh";
    std::string labels;
    for (size_t condition : recording.conditions)
      labels += names.at(condition);
    addLetters(folder / "fit.h5", "/data/conditions", names.substr(1, Problem::conditions));
    addLetters(folder / "data.h5", "/conditions", labels);
    inputFlags = inputFlags + Words{"--conditions", folder / "data.h5:conditions"};
  }

  if (problem.hasEvenTimes()) {
    inputFlags = inputFlags + Words{"--bin-width", std::to_string(Problem::binWidth)};
  } else {
    writeHdf5(folder / "times.h5", "/", {{"times", {{recording.bins()}, recording.times}}});
    inputFlags = inputFlags + Words{"--times", folder / "times.h5:times"};
  }

  std::string list;
  for (size_t channel : problem.heldOut)
    list += (list.empty() ? "" : ",") + std::to_string(channel);
  if (!list.empty())
    holdOutFlags = {"--hold-out", list};
}

std::string Stage::execute(const Build &build, const Words &command) const {
  // A stale file would pass for the answer of an executable that wrote none.
  std::filesystem::remove(output);
  return Target::current().run(spec, build, command + inputFlags + Words{"-o", output});
}

Datasets Stage::predict(const Build &build, const Words &flags) const {
  execute(build, Words{"predict", folder / "data.h5:all"} + holdOutFlags + flags);
  return readHdf5(output, "/");
}

Results Stage::run(const Build &build, const Words &flags) const {
  auto moments = [&](const Words &mode) {
    Datasets datasets = predict(build, mode + flags + Words{"--no-split-variance"});
    reference::Moments result{datasets.at("mean"), datasets.at("variance")};
    if (spec.has(reference::Kind::Explicit))
      result.states = readHdf5(output, "/states");
    // A field's factors are left out, as they depend on the basis of the actions.
    for (const ComponentSpec &component : spec.components)
      if (component.kind == reference::Kind::Factors && spec.local == 0)
        for (const std::string moment : {"/mean", "/variance"})
          result.states[component.name + moment] =
              datasets.at("factors/" + component.name + moment);
    return result;
  };

  Results results{};
  std::string summary = execute(build, Words{"loss", folder / "data.h5:visible", "--json"} + flags);
  results.loss = nlohmann::json::parse(summary).at("loss").get<double>();
  results.gradient = readHdf5(output, "/gradient");
  if (spec.likelihood == Likelihood::Gaussian)
    results.filter = moments({"--filter"});
  results.smoother = moments({});
  return results;
}

reference::Array Stage::exactVariance(const Build &build) const {
  return predict(build, {"--split-variance"}).at("exact_variance");
}

} // namespace cassmc::conformance
