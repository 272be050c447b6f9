#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace cassmc::frontend {
namespace {

constexpr int64_t largestTrainingCount = 1'000'000'000;

void reportUnknownParameter(const Setting &item, const std::string &name, const Model &model) {
  std::vector<std::string> names = parameterPaths(model);
  std::ranges::transform(names, names.begin(), dotted);
  Remarks remarks{"note: a parameter is one of " + oneOf(names)};
  if (std::optional<std::string> match = closestParameter(name, model))
    remarks.push_back(fmt::format("help: did you mean {}?", inQuotes(*match)));
  item.error(fmt::format("this model has no parameter {}", inQuotes(name)), std::move(remarks));
}

/// Whether `name` is one of the whole-numbered arrays that a fit file has beside the parameters.
bool namesAnAssignment(const std::string &name, std::span<const Parameter> parameters) {
  return std::ranges::any_of(parameters, [&](const Parameter &parameter) {
    return parameter.declaration->holdsIntegers() && dotted(parameter.path()) == dotted(name);
  });
}

/// The first parameter of which more is known than Newton steps can respect.
std::optional<std::string> beyondNewton(const Model &model) {
  for (const Parameter &parameter : parametersOf(model))
    for (const cassmc_knowledge &known : parameter.knowledge) {
      const bool isLimited = known.fixed || isBounded(known);
      if (!parameter.isFixed &&
          (known.prior_sharpness > 0 ||
           (isLimited && parameter.declaration->start != CASSMC_START_TIMESCALE)))
        return parameter.path();
    }
  return std::nullopt;
}

} // namespace

Training readTraining(const Section &section, const Model &model) {
  Training result;
  // A regression has one best fit, and a user expects that one.
  if (!model.components.empty() && model.components.front().isIdle)
    result = {.optimizer = model.observations.areCounts() ? Optimizer::Newton : Optimizer::Lbfgs,
              .batchSize = {},
              .validation = 0,
              .tolerance = 1e-8,
              .patience = 2,
              .fixed = {}};
  result.start = section["start"].choice(result.start).value;
  result.optimizer = section["optimizer"].choice(result.optimizer).value;
  result.learningRate =
      section["learning_rate"].number(Range::Positive).value_or(result.learningRate);
  result.epochs = section["epochs"].integer(0, largestTrainingCount).value_or(result.epochs);
  result.batchSize = section["batch_size"].integer(1, largestTrainingCount);
  result.validation = section["validation"].number(Range::Fraction).value_or(result.validation);
  result.tolerance = section["tolerance"].number(Range::NotNegative).value_or(result.tolerance);
  result.patience = section["patience"].integer(1, largestTrainingCount).value_or(result.patience);
  return result;
}

void checkNewton(const Section &section, Model &model) {
  if (model.training.optimizer != Optimizer::Newton)
    return;
  auto refuse = [&](std::string_view reason) {
    section["optimizer"].error(fmt::format(R"(optimizer = "newton" {})", reason),
                               {R"(help: write optimizer = "lbfgs")"});
  };
  auto isMatern = [](const Component &component) { return component.time.isMatern(); };
  auto isFixedTrend = [](const std::string &path) {
    return path.ends_with("/trend") || path.ends_with("/courses");
  };
  if (!model.observations.areCounts())
    refuse("needs a likelihood for counts");
  else if (model.has(Component::Kind::Field))
    refuse("takes factors, but no field");
  else if (!std::ranges::all_of(model.components, isMatern))
    refuse("takes only Matérn kernels in time");
  else if (std::ranges::any_of(model.training.fixed, isFixedTrend))
    refuse("cannot keep a trend fixed");
  else if (const std::optional<std::string> path = beyondNewton(model))
    refuse(fmt::format("takes no priors, and bounds or single fixed entries only for lengthscales, "
                       "so it cannot fit {}",
                       dotted(*path)));

  for (const char *key : {"learning_rate", "batch_size", "validation"})
    if (section[key].isWritten() &&
        (key != std::string_view("validation") || model.training.validation > 0))
      section[key].warning(
          fmt::format(
              R"({} has no effect with optimizer = "newton", which takes whole steps on all trials)",
              key),
          {"help: remove it"});
  model.training.validation = 0;
  model.training.batchSize.reset();
}

std::vector<std::string> readFixed(const Setting &setting, const Model &model) {
  const std::vector<Parameter> parameters = parametersOf(model);
  std::set<std::string> named;
  for (const Setting &item : setting.items()) {
    std::optional<std::string> name = item.string();
    if (!name)
      continue;
    std::vector<std::string> paths = parametersUnder(*name, model);
    named.insert(paths.begin(), paths.end());
    if (namesAnAssignment(*name, parameters))
      item.warning(fmt::format("the {}s are chosen at the start and never learned",
                               name->substr(name->find_last_of("./") + 1)),
                   {"help: remove this entry"});
    else if (paths.empty())
      reportUnknownParameter(item, *name, model);
  }
  for (const Parameter &parameter : parameters)
    if (parameter.isNeverLearned)
      named.insert(parameter.path());
  std::vector<std::string> fixed;
  for (const Parameter &parameter : parameters)
    if (named.contains(parameter.path()) ||
        named.contains(parameter.pathOf(parameter.declaration->fixedWith)))
      fixed.push_back(parameter.path());
  return fixed;
}

} // namespace cassmc::frontend
