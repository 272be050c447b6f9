// The error in the signal that comes from the fitted parameters. docs/method.md has the formula.
#pragma once

#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/predict/FittedModel.h"

namespace cassmc::runtime {

/// Evenly spread trials, or pieces of very long ones, to show how the signal varies. Many channels
/// get fewer bins than `enoughBins`, but at least 100.
std::vector<Segment> someTrials(const FittedModel &model, const Recording &recording,
                                int64_t enoughBins);

/// From the recording that the model was fitted to, of which `share` was used for training. Nothing
/// if no channel has a learned parameter of its own.
std::optional<Evidence> weighEvidence(const FittedModel &model, const Recording &recording,
                                      double share);

/// [bins, channels], for a piece of a trial. It is zero for a fit without evidence.
std::vector<double> parameterVariance(const FittedModel &model, const Design &design,
                                      const Posterior &posterior);

/// Adds one draw of that error to a signal of the same shape. The same stream gives the same error
/// of the parameters in any trial.
void addParameterError(const FittedModel &model, const Design &design, const Posterior &posterior,
                       Random random, std::span<double> signal);

} // namespace cassmc::runtime
