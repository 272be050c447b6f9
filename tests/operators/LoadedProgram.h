// A module of IR, compiled by the product's own pipeline and loaded into this process.
#pragma once

#include "compiler/Pipelines/Compile.h"
#include "tests/operators/Executable.h"

#include "llvm/ExecutionEngine/Orc/LLJIT.h"

namespace cassmc::test {

class LoadedProgram {
public:
  LoadedProgram(const std::string &module, Precision precision, CompileOptions options);

  const cassmc_program &code() const { return *program; }
  const cassmc_entry &entry(const std::string &name) const;

private:
  std::unique_ptr<llvm::orc::LLJIT> jit;
  const cassmc_program *program = nullptr;
};

cpu::Processor processorNamed(llvm::StringRef name);

/// With all of the channels as the one rank's own.
Sizes onOneRank(Sizes sizes);

/// Zeros in the shapes of an entry's arguments, inputs first.
Tensors tensorsFor(const cassmc_entry &entry, const Sizes &sizes);

} // namespace cassmc::test
