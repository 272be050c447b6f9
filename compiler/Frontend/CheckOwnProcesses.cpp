// A time constant for each channel leaves no subspace closed. So only some models have a filter
// that is linear in the channels, and the others must ask for the exact one.

#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

namespace cassmc::frontend {
namespace {

struct Conflict {
  std::string_view cause, remedy;
};

std::optional<Conflict> conflictWithin(const Component &component) {
  if (component.kind != Component::Kind::Field || component.hasPositions())
    return Conflict{"needs a field of independent channels",
                    R"(move it to a [[component]] with space = { kernel = "independent" })"};
  if (!component.time.isMatern())
    return Conflict{"needs a Matérn kernel", R"(write kernel = "matern12", or remove lengthscale)"};
  return std::nullopt;
}

std::optional<Conflict> conflictWithRest(const Model &model) {
  if (model.observations.areCounts())
    return Conflict{"needs Gaussian noise",
                    R"(remove likelihood, and use transform = "anscombe" for counts)"};
  if (model.actions.kind.value == ActionKind::Exact)
    return std::nullopt;
  if (model.has(Component::Kind::Explicit))
    return Conflict{"goes with written matrices only under exact actions",
                    R"(use factors in their place, or write kind = "exact" in [actions])"};
  if (model.observations.noiseBlock > 1)
    return Conflict{"goes with blocks of noise only under exact actions",
                    R"(remove block_size, or write kind = "exact" in [actions])"};
  for (const Component &component : model.components) {
    if (!component.hasPositions())
      continue;
    if (component.space.positions.value != Positions::Given)
      return Conflict{"goes with learned positions only under exact actions",
                      R"(use factors in that field's place, or write positions = "given")"};
    if (!model.actions.local)
      return Conflict{"needs local actions beside a field with positions",
                      "write local = 32 in [actions]"};
  }
  return std::nullopt;
}

} // namespace

void checkOwnProcesses(const Setting &components, const Model &model) {
  const std::vector<Setting> items = components.items();
  for (size_t index = 0; index < model.components.size(); ++index) {
    if (!model.components[index].time.perChannel)
      continue;
    std::optional<Conflict> conflict = conflictWithin(model.components[index]);
    if (!conflict)
      conflict = conflictWithRest(model);
    if (conflict)
      items[index].section(Table::Component)["time"].section(Table::Time)["lengthscale"].error(
          fmt::format(R"(lengthscale = "per-channel" {})", conflict->cause),
          {fmt::format("help: {}", conflict->remedy)});
  }
}

} // namespace cassmc::frontend
