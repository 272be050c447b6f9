// A model to machine code, stage by stage.
#pragma once

#include "compiler/Frontend/Model.h"
#include "compiler/Target/CPU/Processor.h"
#include "compiler/Target/CudaCode.h"
#include "compiler/Transforms/Fusion/Cost.h"

#include "llvm/Support/raw_ostream.h"

#include <functional>
#include <span>
#include <stdexcept>

namespace cassmc {

struct Stage {
  std::string_view name, extension;
  bool isCudaOnly;
};

/// In the order in which they are reached.
inline constexpr Stage stages[] = {{"ssm", "ssm.mlir", false},
                                   {"linop", "linop.mlir", false},
                                   {"adjoint", "adjoint.mlir", false},
                                   {"fused", "fused.mlir", false},
                                   {"gpu", "gpu.mlir", true},
                                   {"nvvm", "nvvm.ll", true},
                                   {"ptx", "ptx", true},
                                   {"linalg", "linalg.mlir", false},
                                   {"vector", "vector.mlir", false},
                                   {"llvm", "llvm.ll", false}};

struct CompileOptions {
  bool mixedPrecision = true;
  bool reduce = true;
  /// Whether a single field runs as a small filter for each action, where it can.
  bool decouple = true;
  /// Whether printed IR shows the line of the model that each op comes from.
  bool locations = false;
  cpu::Processor processor;
  /// If set, CUDA code is generated too, and this turns its PTX into machine code. It runs on
  /// another thread, beside the generation of the CPU's code.
  std::function<target::MachineCode(const std::string &ptx, std::span<const target::CudaKernel>)>
      assemble;
  /// Embedded for the runtime.
  std::string settings;

  /// Called at the end of each stage with a way to print it. Returning false ends the compilation.
  std::function<bool(const std::string &stage, std::function<void(llvm::raw_ostream &)> print)>
      atStage;
  /// If set, it receives what the passes did and what the result costs, as "entry: remark".
  std::function<void(const std::string &)> explain;
  /// If set, it receives the name and cost of each entry.
  std::function<void(const std::string &, const Cost &)> atCost;
};

/// A pass failed on a model that the front end had accepted.
class CompileError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The contents of the object files to link with the runtime; none if `atStage` ended it early.
std::vector<std::string> compile(const frontend::Model &model, const CompileOptions &options);

/// The same for functions that are written as IR, at the `ssm` stage or a later one before `fused`.
std::vector<std::string> compileText(const std::string &ir, const CompileOptions &options);

} // namespace cassmc
