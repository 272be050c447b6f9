// What a generated executable is told about its model.
#pragma once

#include "compiler/Frontend/Model.h"

#include <string>

namespace cassmc::frontend {

struct CompilerSettings {
  std::string version;
  std::string target;
  std::string cpu;
  std::string precision;
  bool reduce = true;
  bool decouple = true;
};

/// The `settings` of a cassmc_program: the model with its defaults filled in, spelled as in a model
/// file, and under "compiler" how it was compiled. A value that is left to the data is null.
std::string settingsJson(const Model &model, const CompilerSettings &compiler);

} // namespace cassmc::frontend
