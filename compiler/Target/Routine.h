// The ops that every target has a generator of its own for.
#pragma once

#include "dialects/LinOp/LinOp.h"

namespace cassmc::target {

struct Routine {
  enum Kind {
    Unknown,
    InverseRoot,
    Eigen,
    Group,
    Gather,
    Scatter,
    Project,
    BackProject,
    KernelBlocks,
    KernelBlocksAdjoint,
    KernelProduct,
    KernelProductAdjoint,
    SumOverRanks,
    GatherChannels,
    ScatterSums,
  };

  explicit Routine(nd::RoutineOp op);

  /// The runtime does these, for every target.
  bool isExchange() const {
    return kind == SumOverRanks || kind == GatherChannels || kind == ScatterSums;
  }

  Kind kind;
  /// Whether each rank does only a part of it.
  bool isShared;
  /// Of a product with a kernel matrix.
  linop::Profile profile = linop::Profile::Rbf;
  /// Of an inverse root.
  std::optional<double> cutoff;
};

} // namespace cassmc::target
