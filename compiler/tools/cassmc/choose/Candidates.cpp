#include "compiler/tools/cassmc/choose/Candidates.h"

#include "compiler/tools/cassmc/ModelEdit.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"

namespace cassmc::driver {
namespace {

using runtime::fail, runtime::Status;

struct Setting {
  const char *name, *key, *flag;
  double least, most;
};

constexpr Setting tunable[] = {{"factors", "factors", "--factors", 1, frontend::mostFactors},
                               {"actions", "count", "--actions", 1, frontend::mostActions},
                               {"learning_rate", "learning_rate", "--learning-rates", 0, INFINITY}};

bool hasActionCount(const frontend::Model &model) {
  const frontend::ActionKind kind = model.actions.kind.value;
  return kind != frontend::ActionKind::Exact && kind != frontend::ActionKind::Loadings;
}

/// The index of the one that is named, or else of the first. Nothing if there is none.
std::optional<size_t> findFactors(const frontend::Model &model,
                                  const std::optional<std::string> &name) {
  for (size_t index = 0; index < model.components.size(); ++index)
    if (const frontend::Component &component = model.components[index];
        component.kind == frontend::Component::Kind::Factors &&
        name.value_or(component.name) == component.name)
      return index;
  return std::nullopt;
}

TuneCommand withDefaultValues(TuneCommand command, const frontend::Model &model) {
  if (!command.actions.empty() || !command.learningRates.empty() || !command.factors.empty())
    return command;
  if (hasActionCount(model))
    command.actions = {5, 10, 20, 40};
  else if (model.training.validation == 0 && findFactors(model, std::nullopt))
    command.factors = {1, 2, 4, 8, 16, 32};
  else
    command.learningRates = {0.01, 0.03, 0.1};
  return command;
}

/// Makes a candidate for each distinct value out of each that there is.
template <typename Value, typename Edit>
void vary(std::vector<Candidate> &candidates, const char *name, const std::vector<Value> &values,
          Edit edit) {
  if (values.empty())
    return;
  std::vector<Candidate> varied;
  for (const Candidate &candidate : candidates)
    for (auto value = values.begin(); value != values.end(); ++value)
      if (std::find(values.begin(), value, *value) == value) {
        varied.push_back({candidate.settings, edit(candidate.text, fmt::format("{}", *value))});
        varied.back().settings[name] = *value;
      }
  candidates = std::move(varied);
}

} // namespace

std::string Candidate::describe() const {
  Words parts;
  for (const Setting &setting : tunable)
    if (settings.contains(setting.name))
      parts.push_back(fmt::format("{} = {}", setting.key, settings[setting.name].get<double>()));
  return runtime::joined(parts);
}

std::vector<Candidate> listCandidates(const frontend::Model &model, const TuneCommand &asked) {
  const TuneCommand command = withDefaultValues(asked, model);
  if (!command.actions.empty() && !hasActionCount(model))
    fail(Status::Usage,
         "{} has exact or loadings actions, whose number the data or the components decide; leave "
         "out --actions, or set kind = \"block\" under [actions]",
         model.path);
  const std::optional<size_t> component = findFactors(model, command.component);
  if (!command.factors.empty() && !component)
    fail(Status::Usage, "{} has no component {}with factors; {}", model.path,
         command.component ? fmt::format("'{}' ", *command.component) : "",
         command.component ? "name another" : "tune --actions instead, or start from gpfa.toml");

  std::vector<Candidate> candidates{{Json::object(), model.text}};
  vary(candidates, "factors", command.factors,
       [&](const std::string &text, const std::string &value) {
         return withValueAt(text, fmt::format("component[{}].factors", component.value_or(0)),
                            value);
       });
  for (Candidate &candidate : candidates) {
    if (hasActionCount(model))
      candidate.settings["actions"] = model.actions.count;
    if (command.factors.empty())
      candidate.settings["learning_rate"] = model.training.learningRate;
  }
  vary(candidates, "actions", command.actions,
       [](const std::string &text, const std::string &value) {
         return withSetting(text, "actions", "count", value);
       });
  vary(candidates, "learning_rate", command.learningRates,
       [](const std::string &text, const std::string &value) {
         return withSetting(text, "training", "learning_rate", value);
       });
  return candidates;
}

Words warnOfEdges(std::span<const Candidate> candidates, const Candidate &winner) {
  Words names;
  for (const Setting &setting : tunable) {
    auto valueOf = [&](const Candidate &one) { return one.settings.value(setting.name, 0.0); };
    const auto [lowest, highest] = std::ranges::minmax_element(candidates, {}, valueOf);
    const double value = valueOf(winner);
    const bool isHighest = value == valueOf(*highest) && value < setting.most;
    const bool isLowest = value == valueOf(*lowest) && value > setting.least;
    if (valueOf(*lowest) == valueOf(*highest) || !(isHighest || isLowest))
      continue;
    runtime::warn("the winner, {} = {}, lies at the edge of the grid; add {} values to {}",
                  setting.key, value, isHighest ? "higher" : "lower", setting.flag);
    names.emplace_back(setting.name);
  }
  return names;
}

} // namespace cassmc::driver
