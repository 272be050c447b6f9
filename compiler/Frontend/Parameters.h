// The table of one model's parameters, which a fit file has under /parameters.
#pragma once

#include "compiler/Frontend/Declarations.h"

namespace cassmc::frontend {

/// A declaration, applied to a model.
struct Parameter {
  const Declaration *declaration;
  std::string owner;
  std::vector<int64_t> extents = {};
  Knowledge knowledge = {};
  bool isGiven = false, isNeverLearned = false;
  bool isFixed = false; ///< For whatever reason.

  /// Such as "field/time/lengthscale".
  std::string path() const { return pathOf(declaration->key); }
  /// That of another of the owner's parameters. No key gives no path.
  std::string pathOf(std::string_view key) const {
    return key.empty() ? "" : owner + '/' + std::string(key);
  }
};

std::vector<Parameter> parametersOf(const Model &model);

/// That of a declaration, or nothing if the model lacks it there.
std::optional<Parameter> parameterAt(const Declaration &declaration, const Model &model,
                                     const Component &component);

/// The keys of an explicit component's matrices, which also name its parameters.
std::vector<std::string> matrixKeys();

/// Those of the real-valued parameters.
std::vector<std::string> parameterPaths(const Model &model);

/// The parameters at or below `name`, whose parts are separated by dots or slashes.
std::vector<std::string> parametersUnder(std::string_view name, const Model &model);

/// A path as the model file writes it: "field.time.lengthscale".
std::string dotted(std::string path);

/// The dotted parameter or group of parameters that `name` was probably meant to be.
std::optional<std::string> closestParameter(std::string_view name, const Model &model);

} // namespace cassmc::frontend
