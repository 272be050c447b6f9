#include "runtime/fitting/newton/Pruning.h"

#include "runtime/engine/calls/Narrowing.h"
#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/newton/Steps.h"

namespace cassmc::runtime::newton {

/// The lanes take the factors' posteriors to be independent, which suits loadings that the counts
/// see as orthogonal. That matters more than the start's parting of time scales once a single bin
/// measures a factor sharply. A new factor takes its lengthscale from the old by their shares in
/// it.
void orthogonalize(Factors &factors, const Vector &typical, const Parameters &known) {
  const ComponentSlots &slots = factors.components.front();
  if (factors.components.size() > 1 || slots.drives || known.contains(slots.loadings->name) ||
      slots.spreads->isFixed || slots.lengthscale->isConstrained())
    return;
  const Spectrum gram(factors.loadings.transpose() * (typical.asDiagonal() * factors.loadings));
  if (constexpr double sharp = 20; gram.values[0] < sharp)
    return;
  Matrix turn = gram.vectors;
  // The sign of an eigenvector is left to rounding, and the fit should not be.
  for (auto column : turn.colwise())
    column *= std::copysign(1, factors.loadings.colwise().sum().dot(column));
  factors.loadings = Matrix(factors.loadings * turn);
  const Matrix shares = turn.cwiseAbs2();
  factors.spreads = Matrix(factors.spreads.cwiseAbs2() * shares).cwiseSqrt();
  if (!known.contains(slots.lengthscale->name))
    factors.lengthscales =
        Vector(shares.transpose() * Vector(factors.lengthscales.array().log())).array().exp();
}

void dropFaintFactors(Factors &factors, const Vector &information, double samples,
                      const Parameters &known) {
  constexpr double faintShare = 2e-3;
  const auto channels = static_cast<double>(information.size());
  // Marchenko and Pastur's edge, which the long tails of counts push out.
  const double noise = 3 * samples * (std::pow(1 + std::sqrt(channels / samples), 2) - 1);
  const Vector powers = factors.powers(information);
  for (Eigen::Index j = 0; j < factors.count(); ++j)
    if (factors.isFree(j) && !known.contains(factors.slotsOf(j).loadings->name) &&
        powers[j] < std::min(noise, faintShare * powers.sum()))
      factors.drop(j);
}

std::vector<Eigen::Index> fadingFactors(const Factors &now, const Factors &before,
                                        const Vector &typical) {
  constexpr double fading = 0.75;
  const Vector powers = now.powers(typical), earlier = before.powers(typical);
  std::vector<Eigen::Index> found;
  for (Eigen::Index j = 0; j < now.count(); ++j)
    if (now.isFree(j) && powers[j] < std::min(tinyShare * powers.sum(), fading * earlier[j]))
      found.push_back(j);
  return found;
}

std::vector<Eigen::Index> narrowedFactors(const Factors &factors, const Program &program) {
  return factorsToKeep(program, factors.count(), [&](int64_t j) { return factors.isUsed(j); });
}

} // namespace cassmc::runtime::newton
