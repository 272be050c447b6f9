// What one patch sees of a model, inside a scan over the patches.
#pragma once

#include "compiler/Transforms/Filters/Filtering.h"

namespace cassmc::filtering {

/// The patch's block of a selection. All patches are gathered at once, ahead of the scan, so that
/// neither they nor their adjoint meet an array of all channels within it. Padding gives zeros.
class PatchChannels {
public:
  PatchChannels(ScanBuilder &scan, Operator selection) : scan(scan), selection(selection) {}

  /// Of an array [..., n] of any precision.
  mlir::Value entriesOf(mlir::Value array) const;
  Operator rowsOf(Operator matrix) const;
  mlir::Value diagonalOf(Operator matrix) const;

  /// The entries of a covariance between these channels and others, from its structure.
  Operator between(Operator covariance, const PatchChannels &others) const;

private:
  mlir::Value pick(llvm::function_ref<mlir::Value()> rows) const;

  ScanBuilder &scan;
  Operator selection;
};

/// The actions A that all patches share, with A' noise A diagonal and of ones and zeros.
struct SharedActions {
  explicit SharedActions(const System &system);

  Operator actions;
  Operator noise;          ///< A' noise A
  mlir::Value projections; ///< A' r: [T, B, q]

  struct OfProcess {
    Operator basis;     ///< K A for a field, and else the loadings.
    Operator projected; ///< A' basis
  };
  llvm::SmallVector<OfProcess, 2> processes;
};

/// A patch's actions Z: what the shared ones add to the singles, and then the singles. Their noise
/// is white, or zero for an action that sees nothing.
class PatchActions {
public:
  /// Without `shared`, there are only the singles.
  PatchActions(const System &system, const PatchChannels &singles, const SharedActions *shared);

  int64_t count() const { return fromSingles.rows().front(); }

  /// Z' K Z for a field, and else Z' times the loadings.
  Operator projected(size_t process) const;
  /// At some channels: K Z for a field, and else the loadings.
  Operator basis(size_t process, const PatchChannels &at) const;

  /// `turn` Z' r: [T, B, k]
  mlir::Value values(Operator turn) const;

  /// Which actions are seen in each bin, [T, k], from that for the bins and for the singles.
  mlir::Value seen(mlir::Value bins, mlir::Value ofSingles) const;

private:
  /// Z' X, from A' X and the singles' rows of X.
  Operator see(llvm::function_ref<Operator()> byShared, Operator bySingles) const;

  Builder &b;
  const System &system;
  const PatchChannels &singles;
  const SharedActions *shared;
  Operator fromShared, fromSingles;
};

} // namespace cassmc::filtering
