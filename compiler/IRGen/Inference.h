// An ssm.filter of a whole model, and the entries that read it.
#pragma once

#include "compiler/IRGen/IRGen.h"
#include "compiler/IRGen/ModelTerms.h"

namespace cassmc::irgen {

enum class Job { Loss, Gradient, Filter, Smoother };

inline bool predicts(Job job) { return job == Job::Filter || job == Job::Smoother; }

/// A family of entries that take the same inputs.
struct Pattern {
  llvm::StringRef name;
  bool separable = false;
  /// Whether the downdate is a square matrix, and so is never truncated.
  bool square = false;
  /// Whether some channels lack single entries besides, and the actions stay as they are.
  bool steady = false;

  std::string entryFor(Job job) const;
};

struct Moments {
  mlir::Value mean, variance;
};

class Inference {
public:
  /// On the entry's data.
  Inference(ModelEntry &entry, const Pattern &pattern, Options options);

  /// On zeros, for variances. The means are removed as unused.
  enum class Actions { Own, All };
  Inference(ModelEntry &entry, const Pattern &pattern, Actions actions);

  mlir::Value loss() const;

  /// Smooths `filtered`, or what was made of it, if that is the job.
  mlir::Value conditioned(mlir::Value posterior, Job job) const;
  /// The mean is about the prior's.
  Moments marginals(mlir::Value posterior, mlir::Value shares = {}) const;
  void outputSignal(const Moments &signal, mlir::Value shares) const;
  /// Those of the filter and of the smoother.
  void outputVariances(mlir::Value posterior) const;
  void outputStates(mlir::Value posterior) const;

  mlir::Value filtered;

private:
  struct Data {
    mlir::Value values, centre;
    bool isGiven;
  };
  Inference(ModelEntry &entry, const Pattern &pattern, Data data, Actions actions);

  ModelEntry &entry;
  Builder &b;
  mlir::Value steps;
  Operator observed;
  ModelTerms terms;
  llvm::SmallVector<mlir::Value> processes;
};

} // namespace cassmc::irgen
