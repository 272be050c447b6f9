#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::frontend {
namespace {

bool isField(const Component &component) { return component.kind == Component::Kind::Field; }

int64_t countLoadings(const Setting &kind, const std::vector<Component> &components) {
  int64_t count = 0;
  for (const Component &component : components)
    count += component.loadings();
  if (!components.empty() && std::ranges::all_of(components, isField))
    kind.error(R"(kind = "loadings" needs factors or written matrices; a field has no loadings)",
               {R"(help: use "block", or add a [[component]] with factors = 8)"});
  else if (count > mostActions)
    kind.error(fmt::format(R"(kind = "loadings" would take {} actions, and there may be {})", count,
                           mostActions),
               {"note: it takes one for each factor and each state of written matrices",
                R"(help: use fewer of those, or write kind = "dense" in [actions])"});
  return count;
}

} // namespace

Actions readActions(const Section &section, const std::vector<Component> &components) {
  Actions result;
  result.position = section.position();
  const Setting kind = section["kind"];
  const bool takesLoadings = !kind.isWritten() && std::ranges::none_of(components, isField);
  result.kind = kind.choice(takesLoadings ? ActionKind::Loadings : ActionKind::Block);
  result.rank = section["rank"].integer(1, mostRank);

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
    result.count = countLoadings(kind, components);
  }
  return result;
}

} // namespace cassmc::frontend
