#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/Pipelines/Compile.h"
#include "compiler/tools/cassmc/Options.h"

namespace cassmc::driver {

/// Does what the compiler's flags ask with a model: prints, explains, and links.
class Builder {
public:
  /// Refuses a CPU or GPU that cannot be compiled for.
  explicit Builder(CompileCommand flags);

  void build(const frontend::Model &model) const;

private:
  CompileCommand command;
  CompileOptions target;
};

/// Reads a model file, and shows its warnings.
frontend::Model readModel(const std::string &path);

} // namespace cassmc::driver
