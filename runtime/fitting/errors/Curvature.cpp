// The other coordinates are too many to take one by one. Only the combinations that the directions
// pull on matter, and those that these pull on in turn, so the Hessian is inverted in that Krylov
// space. The variances grow towards the true ones as it does.

#include "runtime/fitting/errors/Curvature.h"

#include "runtime/fitting/Spectrum.h"

#include <utility>

namespace cassmc::runtime {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

/// Finite differences cannot tell a lower eigenvalue of a matrix with a unit diagonal from 0.
constexpr double flatness = 1e-4;

class KrylovSpace {
public:
  KrylovSpace(const HessianProduct &times, const VectorXd &others) : times(times), others(others) {
    constexpr double mostBytes = 1e9, mostVectors = 600;
    room = static_cast<size_t>(std::min(
        {others.sum(), mostVectors, mostBytes / (8 * static_cast<double>(others.size()))}));
  }

  /// Says whether the loss curves along it. All directions come before any `deepen`.
  bool add(const Direction &direction) {
    VectorXd vector = VectorXd::Zero(others.size());
    vector[direction.place] = vector[direction.twin] = 1;
    const VectorXd product = times(vector);
    if (const double own = product.dot(vector); std::isnan(own) || own < direction.leastCurvature)
      return false;
    directions.push_back(direction);
    record(product);
    return true;
  }

  /// Takes in the vectors that the last ones gave, and says whether there were any.
  bool deepen() {
    const size_t first = explored, last = basis.size();
    while (explored < last)
      record(times(basis[explored++]));
    return last > first;
  }

  bool isCutShort() const { return wasFull; }

  VectorXd variances() const {
    constexpr double leastShare = 1e-3;
    const Index size = std::ssize(columns), named = std::ssize(directions);
    MatrixXd matrix(size, size);
    for (Index j = 0; j < size; ++j)
      for (Index i = 0; i <= j; ++i)
        matrix(i, j) = matrix(j, i) = columns[j][i];
    const VectorXd scales =
        matrix.diagonal().cwiseAbs().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
    const Spectrum spectrum(scales.asDiagonal() * matrix * scales.asDiagonal());
    const Eigen::ArrayXd sizes = spectrum.values.array().abs();
    const MatrixXd shares = spectrum.vectors.topRows(named).cwiseAbs2();
    const VectorXd inverses = (sizes > flatness).select(sizes.inverse(), 0),
                   flat = (sizes <= flatness).cast<double>();
    return (shares.lazyProduct(flat).array() > leastShare)
        .select(HUGE_VAL,
                shares.lazyProduct(inverses).array() * scales.head(named).array().square());
  }

private:
  void record(VectorXd product) {
    std::vector<double> &column = columns.emplace_back();
    for (const auto &[place, twin, least] : directions)
      column.push_back(product[place] + (twin == place ? 0 : product[twin]));
    for (size_t at = 0; at < explored; ++at)
      column.push_back(basis[at].dot(product));

    const double length = product.norm();
    product.array() *= others.array();
    for (int pass = 0; pass < 2; ++pass)
      for (const VectorXd &earlier : basis)
        product -= earlier.dot(product) * earlier;
    if (constexpr double rounding = 1e-7;
        !product.allFinite() || product.norm() <= rounding * length)
      return;
    if (basis.size() < room)
      basis.push_back(product.normalized());
    else
      wasFull = static_cast<double>(room) < others.sum();
  }

  const HessianProduct &times;
  const VectorXd &others;
  size_t room, explored = 0;
  bool wasFull = false;
  std::vector<Direction> directions;
  std::vector<VectorXd> basis;              ///< Orthonormal, among the others.
  std::vector<std::vector<double>> columns; ///< Of the projected Hessian's upper triangle.
};

} // namespace

Variances invertAlong(const HessianProduct &times, std::span<const Direction> directions,
                      const VectorXd &others) {
  constexpr double negligible = 0.004, tolerable = 0.04;
  constexpr int patience = 3;
  KrylovSpace space(times, others);
  std::vector<Index> curved;
  for (Index at = 0; at < std::ssize(directions); ++at)
    if (space.add(directions[at]))
      curved.push_back(at);
  Variances result{VectorXd::Constant(std::ssize(directions), HUGE_VAL), true};
  if (curved.empty())
    return result;

  VectorXd variances = space.variances();
  double change = 0;
  for (int calm = 0; calm < patience && space.deepen(); calm = change < negligible ? calm + 1 : 0) {
    const Eigen::ArrayXd before = std::exchange(variances, space.variances());
    change = (before == variances.array())
                 .select(0, (before / variances.array()).log().abs())
                 .maxCoeff();
  }
  for (Index at = 0; Index place : curved)
    result.values[place] = variances[at++];
  result.settled = !space.isCutShort() || change < tolerable;
  return result;
}

} // namespace cassmc::runtime
