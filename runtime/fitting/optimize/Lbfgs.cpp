#include "runtime/fitting/optimize/Optimizer.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr size_t memory = 10;
constexpr int mostBacktracks = 12;
constexpr double sufficientDecrease = 1e-4;

class Lbfgs : public Optimizer {
public:
  Lbfgs(Problem &problem, VectorSpace &vectors, std::span<const double> compliance)
      : problem(problem), vectors(vectors),
        moving(std::ranges::count_if(compliance, [](double value) { return value > 0; })),
        compliance(vectors.make(compliance)), free(vectors.zeros()), gradient(vectors.zeros()),
        direction(vectors.zeros()), next(vectors.zeros()), nextGradient(vectors.zeros()) {
    for (Pair &pair : pairs)
      pair = {vectors.zeros(), vectors.zeros()};
  }

  double restart(Region start, double learningRate) override {
    firstStep = learningRate;
    remembered = 0;
    vectors.assign(free, start);
    return loss = problem.minibatchGradient(0, free, gradient);
  }

  std::optional<double> runEpoch() override {
    // If the remembered curvature misleads, the gradient alone gets a turn.
    if (searchLine() || (std::exchange(remembered, 0) > 0 && searchLine()))
      return loss;
    return std::nullopt;
  }

  Region point() const override { return free; }

  void transfer(StateTransfer &state) override {
    state.carry("lbfgs/point", vectors, free);
    state.carry("lbfgs/gradient", vectors, gradient);
    state.carry("lbfgs/loss", loss);
    state.carry("lbfgs/first_step", firstStep);
    state.carry("lbfgs/remembered", remembered);
    for (size_t i = 0; i < remembered; ++i) {
      Pair &pair = pairs.at(i);
      state.carry("lbfgs/moves", vectors, pair.move);
      state.carry("lbfgs/changes", vectors, pair.change);
      state.carry("lbfgs/curvatures", pair.curvature);
    }
  }

private:
  struct Pair {
    Buffer move;
    Buffer change; ///< Of the gradient.
    double curvature = 0;
  };

  /// The two-loop recursion: direction = H gradient, which points uphill.
  void findDirection() {
    std::array<double, memory> weights{};
    vectors.assign(direction, gradient);
    for (size_t i = 0; i < remembered; ++i) {
      weights[i] = vectors.dot(pairs[i].move, direction) / pairs[i].curvature;
      vectors.combine(direction, 1, direction, -weights[i], pairs[i].change);
    }
    vectors.multiply(direction, compliance, direction);
    vectors.combine(direction, initialScale(), direction, 0, direction);
    for (size_t i = remembered; i-- > 0;) {
      double back = vectors.dot(pairs[i].change, direction) / pairs[i].curvature;
      vectors.combine(direction, 1, direction, weights[i] - back, pairs[i].move);
    }
  }

  double initialScale() {
    if (remembered == 0)
      return firstStep * std::sqrt(static_cast<double>(moving) / vectors.dot(direction, direction));
    vectors.multiply(next, compliance, pairs[0].change);
    return pairs[0].curvature / vectors.dot(next, pairs[0].change);
  }

  /// Backtracks until Armijo's condition holds, and moves there.
  bool searchLine() {
    findDirection();
    const double slope = vectors.dot(gradient, direction);
    double length = std::min(1.0, longestMove / vectors.boundOnEntries(direction, next));
    for (int attempt = 0; attempt < mostBacktracks && slope > 0; ++attempt) {
      vectors.combine(next, 1, free, -length, direction);
      double nextLoss = problem.minibatchGradient(0, next, nextGradient);
      if (std::isfinite(nextLoss) && nextLoss < loss - sufficientDecrease * length * slope) {
        accept(nextLoss);
        return true;
      }
      double parabolaMinimum = slope * length / (2 * (nextLoss - loss + slope * length));
      length *= std::isfinite(parabolaMinimum) ? std::clamp(parabolaMinimum, 0.1, 0.5) : 0.1;
    }
    return false;
  }

  void accept(double nextLoss) {
    Pair &fresh = pairs.back();
    vectors.combine(fresh.move, 1, next, -1, free);
    vectors.combine(fresh.change, 1, nextGradient, -1, gradient);
    fresh.curvature = vectors.dot(fresh.move, fresh.change);
    if (fresh.curvature > 0) { // Otherwise H would not stay positive definite.
      std::rotate(pairs.begin(), pairs.end() - 1, pairs.end());
      remembered = std::min(remembered + 1, memory);
    } else {
      remembered = 0;
    }
    std::swap(free, next);
    std::swap(gradient, nextGradient);
    loss = nextLoss;
  }

  Problem &problem;
  VectorSpace &vectors;
  int64_t moving; ///< The coordinates that are not fixed.
  Buffer compliance, free, gradient, direction, next, nextGradient;
  std::array<Pair, memory> pairs; ///< The newest first.
  size_t remembered = 0;
  double firstStep = 0;
  double loss = 0;
};

} // namespace

std::unique_ptr<Optimizer> makeLbfgs(Problem &problem, VectorSpace &vectors,
                                     std::span<const double> compliance) {
  return std::make_unique<Lbfgs>(problem, vectors, compliance);
}

} // namespace cassmc::runtime
