#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::frontend {
namespace {

bool isField(const Component &component) { return component.kind == Component::Kind::Field; }

int64_t countLoadings(const Setting &kind, const std::vector<Component> &components,
                      std::string help) {
  int64_t count = 0;
  for (const Component &component : components)
    count += component.loadings();
  if (!components.empty() && std::ranges::all_of(components, isField))
    kind.error(R"(kind = "loadings" needs factors or written matrices; a field has no loadings)",
               {R"(help: use "block", or add a [[component]] with factors = 8)"});
  else if (count > mostActions)
    kind.error(
        fmt::format(R"(kind = "loadings" would take {} actions, and there may be {})", count,
                    mostActions),
        {"note: it takes one for each factor and each state of written matrices", std::move(help)});
  return count;
}

/// Their posterior is over the factors themselves, which leaves nothing to choose.
Actions actionsOfPoissonFactors(const Section &section, const std::vector<Component> &components) {
  for (const char *key : {"kind", "count", "rank"})
    if (Setting setting = section[key]; setting.isWritten() && !setting.is("loadings"))
      setting.warning(
          fmt::format(R"({} has no effect with likelihood = "poisson" and no field)", key),
          {"help: remove it"});
  Actions result;
  result.position = section.position();
  result.kind = {ActionKind::Loadings, section.position()};
  result.count = countLoadings(section["kind"], components, "help: use fewer factors");
  return result;
}

void checkPoissonField(const Section &section, const Actions &actions) {
  if (actions.kind.value == ActionKind::Eigen)
    section["kind"].error(
        R"(likelihood = "poisson" needs the same actions in every bin, and "eigen" changes them)",
        {R"(help: use "block" or "dense")"});
  if (actions.rank)
    section["rank"].error(
        R"(likelihood = "poisson" takes no rank: its posterior has no downdate to cut)",
        {"help: remove it; a lower count makes a step cheaper"});
}

} // namespace

Actions readActions(const Section &section, const std::vector<Component> &components,
                    Likelihood likelihood) {
  const bool hasField = std::ranges::any_of(components, isField);
  if (likelihood == Likelihood::Poisson && !hasField)
    return actionsOfPoissonFactors(section, components);

  Actions result;
  result.position = section.position();
  const Setting kind = section["kind"];
  const bool takesLoadings = !kind.isWritten() && !hasField;
  result.kind = kind.choice(takesLoadings ? ActionKind::Loadings : ActionKind::Block);
  result.rank = section["rank"].integer(1, mostRank);
  if (likelihood == Likelihood::Poisson)
    checkPoissonField(section, result);

  const Setting count = section["count"];
  result.count = count.integer(1, mostActions).value_or(result.count);
  auto warnOfCount = [&](std::string_view taken, Remarks remarks) {
    if (count.isWritten())
      count.warning(fmt::format("count has no effect with kind = {}, which takes one action for {}",
                                inQuotes(spell(result.kind.value)), taken),
                    std::move(remarks));
  };
  if (result.kind.value == ActionKind::Exact)
    warnOfCount("each channel", {"help: remove it"});
  if (result.kind.value == ActionKind::Loadings) {
    warnOfCount("each factor or written state", {R"(help: remove it, or write kind = "dense")"});
    result.count = countLoadings(
        kind, components, R"(help: use fewer of those, or write kind = "dense" in [actions])");
  }
  return result;
}

} // namespace cassmc::frontend
