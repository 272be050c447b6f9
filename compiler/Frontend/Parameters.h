// The names of a model's parameters, as a fit file has them under /parameters.
#pragma once

#include "compiler/Frontend/Model.h"

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace cassmc::frontend {

/// The keys of an explicit component's matrices, which also name its parameters.
inline constexpr std::array<std::string_view, 6> matrixKeys{
    "transition", "drift", "process_noise", "initial_mean", "initial_covariance", "observation"};

/// The real-valued parameters, such as "field/time/lengthscale".
std::vector<std::string> parameterPaths(const Model &model);

/// The parameters at or below `name`, whose parts are separated by dots or slashes.
std::vector<std::string> parametersUnder(std::string_view name, const Model &model);

/// A path as the model file writes it: "field.time.lengthscale".
std::string dotted(std::string path);

/// The dotted parameter or group of parameters that `name` was probably meant to be.
std::optional<std::string> closestParameter(std::string_view name, const Model &model);

} // namespace cassmc::frontend
