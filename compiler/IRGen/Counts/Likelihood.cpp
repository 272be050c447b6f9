#include "compiler/IRGen/Counts/Likelihood.h"

#include "compiler/IRGen/Entries.h"

#include <numbers>

using namespace mlir;

namespace cassmc::irgen {

const CountLikelihood &likelihoodOf(const frontend::Model &model) {
  switch (model.observations.likelihood) {
  case frontend::Likelihood::Poisson:
    return poissonLikelihood;
  case frontend::Likelihood::NegativeBinomial:
    return negativeBinomialLikelihood;
  case frontend::Likelihood::Gaussian:
    break;
  }
  llvm_unreachable("Gaussian noise needs no approximation");
}

Value likelihoodParameter(ModelEntry &entry) {
  Value own = entry.parameter(likelihoodOf(entry.model).parameter);
  return own ? own : nd::fill(entry.b, nd::channelAxis, 1);
}

/// Stirling's series, taken far enough to the right to converge.
Expr logGamma(Expr x) {
  constexpr int shift = 8;
  Expr skipped = x;
  for (int step = 1; step < shift; ++step)
    skipped = skipped * (x + step);
  Expr far = x + shift, inverseSquare = 1 / (far * far), series = x.like(1.0 / 1188);
  for (double coefficient : {-1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12})
    series = series * inverseSquare + coefficient;
  return (far - 0.5) * log(far) - far + 0.5 * std::log(2 * std::numbers::pi) + series / far -
         log(skipped);
}

void addLikelihoodEntries(ModuleOp module, const frontend::Model &model) {
  const CountLikelihood &likelihood = likelihoodOf(model);

  ModelEntry normalizer(module, "likelihood.normalizer", model, /*differentiates=*/true);
  const nd::Shape tally{nd::flatAxis, nd::channelAxis};
  normalizer.output("loss",
                    nd::map(normalizer.b, "li,li,i->",
                            {normalizer.input("counts", tally), normalizer.input("times", tally),
                             likelihoodParameter(normalizer)},
                            [&](Expr count, Expr times, Expr own) {
                              return times * likelihood.normalizer(count, own);
                            }));

  ModelEntry noise(module, "likelihood.noise", model);
  noise.output("linear", nd::elementwise(noise.b, likelihoodParameter(noise),
                                         [&](Expr own) { return likelihood.noise(own).linear; }));
  noise.output("quadratic", nd::elementwise(noise.b, likelihoodParameter(noise), [&](Expr own) {
                 return likelihood.noise(own).quadratic;
               }));

  EntryBuilder matching(module, "likelihood.matching", noise.b.getLoc());
  matching.output("parameter", nd::elementwise(matching.b,
                                               {matching.input("ratio", nd::channelAxis),
                                                matching.input("rate", nd::channelAxis)},
                                               [&](Expr ratio, Expr rate) {
                                                 return likelihood.matching(ratio, rate);
                                               }));
}

} // namespace cassmc::irgen
