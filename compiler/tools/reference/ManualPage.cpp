#include "compiler/Frontend/Declarations.h"
#include "compiler/tools/reference/Reference.h"

#include <fmt/format.h>

namespace cassmc::frontend {
namespace {

constexpr std::string_view introduction =
    R"(<!-- Generated from compiler/Frontend/Declarations.cpp. Edit that, and build the target reference. -->

# Parameters

A [fit file](files.md#fits) has these under `/parameters`, and `fixed` in the [model file](model-file.md) takes their
names. NAME is a component's name. Real values are float64, on the model's scale: after smoothing and the transform.

There are n channels, q actions, k factors, d written states, D `dimensions`, m inducing points, and b channels in a
block of noise. A time kernel has p states. A trend moves w latents: k for factors, q for a field, or n for a field with
`exact` or `eigen` actions. Loadings that `kind` joins to the q actions add to a field's w. R and S count the
[regressors](experiments.md#inputs) that drive channels and factors, and C is one more than the conditions.

| path | shape | present | meaning |
|---|---|---|---|
)";

std::string describeAxes(const Declaration &declared) {
  std::vector<std::string_view> all;
  std::string exceptions;
  for (const DeclaredAxis &axis : declared.axes) {
    all.push_back(axis.symbol);
    if (axis.dropped)
      exceptions += fmt::format(", without {} {}", axis.symbol, axis.dropped->words);
  }
  return fmt::format("`[{}]`{}", fmt::join(all, ", "), exceptions);
}

std::string describeConstraint(cassmc_constraint constraint) {
  switch (constraint) {
  case CASSMC_ANY_REAL:
    break;
  case CASSMC_POSITIVE:
    return " Positive.";
  case CASSMC_NOT_NEGATIVE:
    return " At least 0.";
  case CASSMC_SEMIDEFINITE:
    return " Its symmetric part counts, and is positive semidefinite.";
  case CASSMC_ACTION_INDEX:
    return " Integers from 0 to q − 1.";
  case CASSMC_LABEL_INDEX:
    return fmt::format(" Integers from 0 to {}.", CASSMC_MOST_LABELS - 1);
  }
  return "";
}

std::string describeTraining(const Declaration &declared) {
  std::string text;
  for (const std::optional<Condition> &fixed : {declared.given, declared.neverLearned})
    if (fixed)
      text += fmt::format(" Fixed {}.", fixed->words);
  if (!declared.fixedWith.empty())
    text += fmt::format(" Fixed when `{}` is.", declared.fixedWith);
  if (declared.whenLacking)
    text += fmt::format(" A finished fit that lacks it means {}.", *declared.whenLacking);
  return text;
}

} // namespace

std::string parametersPage() {
  std::string page(introduction);
  for (const Declaration &declared : declarations())
    page += fmt::format("| `{}/{}` | {} | {} | {}{}{} |\n", nameOf(declared.owner), declared.key,
                        describeAxes(declared), declared.exists.words, declared.meaning,
                        describeConstraint(declared.constraint), describeTraining(declared));
  return page;
}

} // namespace cassmc::frontend
