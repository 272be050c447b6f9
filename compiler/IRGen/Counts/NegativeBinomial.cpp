// Poisson counts whose rate is multiplied, in each bin, by a gamma variable of mean 1:
//
//     log p = count log(rate / shape) - (count + shape) log(1 + rate / shape)
//             + log Gamma(count + shape) - log Gamma(shape) - log count!

#include "compiler/IRGen/Counts/Likelihood.h"

namespace cassmc::irgen {

/// By Gauss-Hermite quadrature with three nodes, which is exact to the fifth degree.
static Expr expectedNegativeBinomial(Expr mean, Expr variance, Expr count, Expr exposure,
                                     Expr shape) {
  // Adding 1 in single precision would lose a low rate.
  auto softplus = [&](Expr logRate) {
    return log(1 + (exp(logRate) / shape).to(mean.builder().getF64Type())).to(mean.type());
  };
  // The curvature is a difference between the outer nodes, so they may not meet.
  Expr reach = sqrt(3 * variance + (mean.element().isF32() ? 1e-7 : 1e-13));
  Expr average = (4 * softplus(mean) + softplus(mean - reach) + softplus(mean + reach)) * (1.0 / 6);
  return count * mean - (count + exposure * shape) * average;
}

constexpr CountLikelihood negativeBinomialLikelihood{
    .parameter = "observations/shape",
    .expectedLogDensity = expectedNegativeBinomial,
    .normalizer =
        [](Expr count, Expr shape) {
          return logGamma(count + 1) + logGamma(shape) - logGamma(count + shape) +
                 count * log(shape);
        },
    .noise = [](Expr shape) { return CountLikelihood::Noise{shape.like(1), 1 / shape}; },
    // Within a hundredth, counts are as good as Poisson.
    .matching = [](Expr ratio, Expr rate) { return max(rate, 0.01) / max(ratio - 1, 0.01); }};

} // namespace cassmc::irgen
