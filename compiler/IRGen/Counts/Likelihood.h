// All that varies from one likelihood for counts to another. The signal is always the log rate.
#pragma once

#include "compiler/IRGen/ModelEntry.h"

namespace cassmc::irgen {

/// `own` is the value of `parameter` for the count's channel.
struct CountLikelihood {
  /// The path of its one parameter, which is 1 in a model that lacks it.
  llvm::StringLiteral parameter;

  /// E log p(count) for a normal log rate, without the terms that the rate does not enter. The
  /// count is the sum of `exposure` bins, and is 0 if that is.
  Expr (*expectedLogDensity)(Expr mean, Expr variance, Expr count, Expr exposure, Expr own);
  /// Minus those terms, for one bin.
  Expr (*normalizer)(Expr count, Expr own);

  /// Given the rate, a count has the variance `linear` rate + `quadratic` rate^2. Bins may be
  /// summed only without the second.
  struct Noise {
    Expr linear, quadratic;
  };
  Noise (*noise)(Expr own);
  /// The parameter that gives a ratio of variance to mean, which is at least 1, at some rate.
  Expr (*matching)(Expr ratio, Expr rate);
};

extern const CountLikelihood poissonLikelihood, negativeBinomialLikelihood;

const CountLikelihood &likelihoodOf(const frontend::Model &model);

/// Its parameter for each channel.
mlir::Value likelihoodParameter(ModelEntry &entry);

/// For positive numbers, to 1e-12.
Expr logGamma(Expr x);

} // namespace cassmc::irgen
