// Variational inference for counts. docs/counts.md derives the equations.
//
// The log rate is mean + L f + remainder. In each trial, each latent's posterior is its prior times
// a Gaussian site in every bin. Arrays over the latents are [T, B, k].
#pragma once

#include "compiler/IRGen/IRGen.h"
#include "compiler/IRGen/LatentLanes.h"
#include "dialects/SSM/Scan.h"

namespace cassmc::irgen {

/// A site is exp(h f - c f^2 / 2) with h = pull + c mean, where `mean` is the posterior's. In this
/// form a step can move the mean and the precision c apart from each other.
struct Sites {
  mlir::Value mean, pull, precision;

  template <typename Visit>
  void forEach(Visit visit) {
    visit("mean", mean);
    visit("pull", pull);
    visit("precision", precision);
  }
};

struct LatentPosterior {
  Sites sites; ///< With the mean that they give under the entry's parameters.
  mlir::Value variance;
  mlir::Value divergence; ///< From the prior.
  /// Its derivative in the prior's parameters is that of the loss, once the sites are the best.
  mlir::Value surprise;
  mlir::Value logVolumes;
};

/// An entry that takes counts and their sites.
class CountEntry : public ModelEntry {
public:
  CountEntry(mlir::ModuleOp module, const llvm::Twine &name, const frontend::Model &model,
             Options options, Told told = toldAll, bool differentiates = false);

  /// Those that were handed in, moved by `step` times the change that came with them.
  Sites movedSites();
  LatentPosterior infer(const Sites &sites, mlir::Value priorMean);
  /// The state for the next call.
  void outputSites(Sites reached, Sites towards);

  /// One trial in a pass over the counts, in their precision.
  struct Trial {
    ssm::ScanBuilder &scan;
    mlir::Value mean, variance; ///< Of the latents: [T, k]
    mlir::Value logRateVariance;
    /// Of the expected log-likelihood in the log rates, [T, n]: itself, its slope, and minus its
    /// second derivative.
    mlir::Value value, slope, curvature;
  };

  /// What every pass finds.
  struct Fit {
    mlir::Value misfit;    ///< Minus the expected log-likelihood, with the loadings' uncertainty.
    mlir::Value exposure;  ///< [T, B]: how many bins of all channels a bin is worth.
    mlir::Value shrinkage; ///< [T, B, k]: the precision about 0 that this uncertainty adds.
  };

  /// It goes a trial at a time, so that the rates stay in the cache.
  Fit passOverCounts(mlir::Value mean, mlir::Value variance,
                     llvm::function_ref<void(const Trial &)> gather = nullptr);

  /// [n]: what a bin tells of a channel's log rate, at its mean count.
  mlir::Value typicalInformation();

  mlir::Value narrow(mlir::Value array) { return nd::convert(b, array, nd::elementOf(digits)); }
  mlir::Value widen(mlir::Value array) { return nd::convert(b, array, b.getF64Type()); }
  /// Between [T, B, k] and what a pass slices or stacks.
  mlir::Value byTrial(mlir::Value array) { return narrow(nd::einsum(b, "tbk->btk", array)); }
  mlir::Value byBin(mlir::Value array) { return widen(nd::einsum(b, "btk->tbk", array)); }

  mlir::Value data, digits, centre, steps;
  ModelTerms terms;
  LatentLanes latents;
  mlir::Value regressors; ///< Those of `terms`, in the counts' precision.

private:
  /// `rows` are a trial's counts and exposures: [T, 2, n].
  Trial approximate(ssm::ScanBuilder &scan, mlir::Value means, mlir::Value variances,
                    mlir::Value rows);

  mlir::Value step;
  Sites given, change;
};

} // namespace cassmc::irgen
