#include "compiler/Frontend/Patches.h"

namespace cassmc::frontend {

std::optional<Obstacle> obstacleToPatches(const Observations &observations,
                                          const std::vector<Component> &components,
                                          const Actions &actions) {
  if (std::ranges::none_of(components, &Component::hasPositions))
    return Obstacle{"need a field whose channels have positions",
                    R"(add a [[component]] with space = { kernel = "matern32" })"};
  if (std::ranges::count(components, Component::Kind::Explicit, &Component::kind) > 0)
    return Obstacle{"cannot estimate the states of written matrices, which all patches share",
                    "use factors in their place"};
  if (observations.likelihood != Likelihood::Gaussian)
    return Obstacle{"need Gaussian noise", R"(use transform = "anscombe" for counts)"};
  if (observations.noiseBlock > 1)
    return Obstacle{"need noise that is independent between channels", "remove block_size"};
  if (actions.kind.value == ActionKind::Exact)
    return Obstacle{"add nothing to exact ones", R"(write kind = "block")"};
  if (actions.kind.value == ActionKind::Eigen)
    return Obstacle{"need other actions that are the same in every bin", R"(write kind = "block")"};
  return std::nullopt;
}

bool trainsOnPatches(const Model &model) {
  auto isKnownField = [](const Component &component) {
    return component.kind == Component::Kind::Field &&
           (!component.hasPositions() || component.space.positions.value == Positions::Given);
  };
  if (!model.actions.local || havePerChannelTimes(model.components))
    return model.actions.local.has_value(); // The latter have no other loss.
  return !model.observations.haveTrend() && std::ranges::all_of(model.components, isKnownField);
}

} // namespace cassmc::frontend
