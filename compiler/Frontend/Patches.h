// Which models can give each patch of channels actions of its own.
#pragma once

#include "compiler/Frontend/Model.h"

namespace cassmc::frontend {

struct Obstacle {
  std::string_view reason, remedy;
};

std::optional<Obstacle> obstacleToPatches(const Observations &observations,
                                          const std::vector<Component> &components,
                                          const Actions &actions);

/// Whether patches that are taken one by one can tell all of a model's parameters. They cannot tell
/// how a patch lies among the others, or which of its factors are another's.
bool trainsOnPatches(const Model &model);

} // namespace cassmc::frontend
