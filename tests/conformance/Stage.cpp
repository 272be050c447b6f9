#include "tests/conformance/Stage.h"

#include "tests/conformance/Hdf5.h"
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

Results Stage::run(const Build &build, const Words &flags) const {
  std::filesystem::path output = folder / "output.h5";
  auto execute = [&](const Words &command) {
    // A stale file would pass for the answer of an executable that wrote none.
    std::filesystem::remove(output);
    return Target::current().run(spec, build, command + inputFlags + Words{"-o", output} + flags);
  };
  auto predict = [&](const Words &mode) {
    execute(Words{"predict", folder / "data.h5:all"} + holdOutFlags + mode);
    Datasets datasets = readHdf5(output, "/");
    reference::Moments moments{datasets.at("mean"), datasets.at("variance")};
    if (spec.has(reference::Kind::Explicit))
      moments.states = readHdf5(output, "/states");
    return moments;
  };

  Results results{};
  std::string summary = execute({"loss", folder / "data.h5:visible", "--json"});
  results.loss = nlohmann::json::parse(summary).at("loss").get<double>();
  results.gradient = readHdf5(output, "/gradient");
  results.filter = predict({"--filter"});
  results.smoother = predict({});
  return results;
}

} // namespace cassmc::conformance
