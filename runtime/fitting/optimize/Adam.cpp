#include "runtime/fitting/optimize/Optimizer.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

constexpr double firstDecay = 0.9;
constexpr double secondDecay = 0.99;

/// Between steps `gradient` is already that of the next one, so that without minibatches the loss
/// at the new point costs nothing more.
class Adam : public Optimizer {
public:
  Adam(Problem &problem, VectorSpace &vectors, double epsilon)
      : problem(problem), vectors(vectors), epsilon(epsilon), free(vectors.zeros()),
        gradient(vectors.zeros()), first(vectors.zeros()), second(vectors.zeros()) {}

  double restart(Region start, double learningRate) override {
    rate = learningRate;
    age = 0;
    step -= step % problem.stepsPerEpoch();
    vectors.assign(free, start);
    vectors.clear(first);
    vectors.clear(second);
    return trainingLoss(problem.minibatchGradient(step, free, gradient));
  }

  std::optional<double> runEpoch() override {
    double loss = 0;
    for (int64_t left = problem.stepsPerEpoch(); left > 0 && std::isfinite(loss); --left) {
      ++age;
      // The averages start at zero; scaling the rate and epsilon corrects for that.
      double firstWeight = 1 - std::pow(firstDecay, age);
      double secondWeight = std::sqrt(1 - std::pow(secondDecay, age));
      vectors.adam(
          free, first, second, gradient,
          {firstDecay, secondDecay, rate * secondWeight / firstWeight, epsilon * secondWeight});
      loss = problem.minibatchGradient(++step, free, gradient);
    }
    return trainingLoss(loss);
  }

  Region point() const override { return free; }

  void transfer(StateTransfer &state) override {
    state.carry("adam/point", vectors, free);
    state.carry("adam/gradient", vectors, gradient);
    state.carry("adam/first", vectors, first);
    state.carry("adam/second", vectors, second);
    state.carry("adam/rate", rate);
    state.carry("adam/step", step);
    state.carry("adam/age", age);
  }

private:
  double trainingLoss(double minibatchLoss) {
    bool settled = problem.stepsPerEpoch() == 1 || !std::isfinite(minibatchLoss);
    return settled ? minibatchLoss : problem.trainingLoss(free);
  }

  Problem &problem;
  VectorSpace &vectors;
  double epsilon;
  double rate = 0;
  int64_t step = 0;
  int64_t age = 0; ///< Steps since the restart.
  Buffer free, gradient, first, second;
};

} // namespace

std::unique_ptr<Optimizer> makeAdam(Problem &problem, VectorSpace &vectors, double epsilon) {
  return std::make_unique<Adam>(problem, vectors, epsilon);
}

} // namespace cassmc::runtime
