// The optimisers, and what they see of a fit. All their vectors stay on the device.
#pragma once

#include "runtime/engine/calls/StateTransfer.h"
#include "runtime/engine/device/VectorSpace.h"

namespace cassmc::runtime {

/// Of any coordinate in one step. Noisy curvature can ask for a lengthscale a billion times longer,
/// where rounding swamps the loss.
constexpr double longestMove = 5;

/// A loss in unconstrained coordinates. It is not finite where it or its gradient breaks down.
class Problem {
public:
  virtual ~Problem() = default;

  virtual double trainingLoss(Region free) = 0;
  /// Nothing if there is no validation data.
  virtual std::optional<double> validationLoss(Region free) = 0;

  /// With 1, every minibatch is all of the training data.
  virtual int64_t stepsPerEpoch() const = 0;
  /// On the minibatch of a step, counted from the start of the fit.
  virtual double minibatchGradient(int64_t step, Region free, Buffer &gradient) = 0;

  /// The runs of a device's vector along which to look for a way out of a stall.
  virtual std::vector<ranks::Share> parts() const { return {}; }
};

class Optimizer {
public:
  virtual ~Optimizer() = default;

  /// Forgets its past and goes to `free`. Gives the training loss there.
  virtual double restart(Region free, double learningRate) = 0;
  /// Gives the training loss at the new point, or nothing if no step lowers it.
  virtual std::optional<double> runEpoch() = 0;
  /// Valid until the next call.
  virtual Region point() const = 0;

  /// All that the next epoch takes from earlier ones.
  virtual void transfer(StateTransfer &state) = 0;
};

/// `epsilon` is the size of gradient below which steps shrink.
std::unique_ptr<Optimizer> makeAdam(Problem &problem, VectorSpace &vectors, double epsilon);

/// An epoch is one iteration on all the training data. `compliance` is the diagonal of the first
/// guess at the inverse Hessian, and the learning rate sets the length of the first step.
std::unique_ptr<Optimizer> makeLbfgs(Problem &problem, VectorSpace &vectors,
                                     std::span<const double> compliance);

} // namespace cassmc::runtime
