// Poisson counts. A channel whose counts vary more than their mean, by its dispersion, has that
// much less weight.

#include "compiler/IRGen/Counts/Likelihood.h"

namespace cassmc::irgen {

constexpr CountLikelihood poissonLikelihood{
    .parameter = "observations/dispersion",
    .expectedLogDensity =
        [](Expr mean, Expr variance, Expr count, Expr exposure, Expr dispersion) {
          return (count * mean - exposure * exp(mean + 0.5 * variance)) * (1 / dispersion);
        },
    .normalizer = [](Expr count, Expr dispersion) { return logGamma(count + 1) / dispersion; },
    .noise = [](Expr dispersion) { return CountLikelihood::Noise{dispersion, dispersion.like(0)}; },
    .matching = [](Expr ratio, Expr /*rate*/) { return ratio; }};

} // namespace cassmc::irgen
