// What a model's inputs and conditions ask of Newton steps besides their own passes. All of it
// takes the entries for every factor, on the parameters as they stand.
#pragma once

#include "runtime/fitting/inputs/Regressors.h"
#include "runtime/fitting/newton/Steps.h"
#include "runtime/fitting/optimize/Departure.h"

namespace cassmc::runtime::newton {

class Experiment {
public:
  /// `initial` has the values that Newton steps leave alone, and any courses to start from.
  Experiment(Device &device, const Program &program, const Passes::Counts &counts,
             Departure &departure, const Parameters &initial);

  /// Makes ready for the first epoch.
  void begin(Factors &factors);
  /// Sets the trend to the one that was known, if the fit should start from that or keep it.
  bool adoptCourses(Factors &factors, Passes &passes) const;

  /// `information` is what all bins tell of each channel.
  InputInformation weighInputs(const Factors &factors, const Vector &information,
                               double bins) const;
  void stepWeights(Factors &factors, Passes &passes, const Named &prior, double length) const;

  /// Finds the conditions, or moves trials between them, if that is due after so many `epochs`.
  /// Says whether anything changed.
  bool revise(Factors &factors, const Passes &passes, int64_t epochs);
  /// Whether the fit may end.
  bool isSettled() const { return !departure.memberships || departure.memberships->haveBegun(); }

  void transfer(StateTransfer &state, Factors &factors);

private:
  Parameters valuesOf(const Factors &factors) const;
  void countTrials(Factors &factors) const;
  /// (Latents x courses) x sums of bins.
  Matrix knownCourses(int64_t summed) const;

  Device &device;
  const Program &program;
  const Passes::Counts &counts;
  Departure &departure;
  const Parameters &initial;
  std::optional<RegressorMoments> moments;
  bool trialsMove = true;
};

} // namespace cassmc::runtime::newton
