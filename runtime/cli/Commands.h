#pragma once

#include "runtime/cli/Inputs.h"
#include "runtime/predict/FittedModel.h"

namespace cassmc::runtime {

/// Each gives what goes to standard output.
std::string runFit(const Options &options, const Program &program, Device &device);
std::string runPredict(const Options &options, const Program &program, Device &device);
std::string runSubmission(const Options &options, const Program &program, Device &device);
std::string runEvaluate(const Options &options, const Program &program, Device &device);
std::string runReport(const Options &options, const Program &program, Device &device);
std::string runSimulate(const Options &options, const Program &program, Device &device);
std::string runLoss(const Options &options, const Program &program, Device &device);
std::string runInfo(const Options &options, const Program &program, Device &device);

/// The recording that --train names, with the same channels held out as in `like`.
Inputs readTraining(Options options, const Recording &like, const Program &program, Device &device);

/// It refers to `inputs`, which must outlive it.
FittedModel fittedModel(const Options &options, const Inputs &inputs, const Program &program,
                        Device &device);

} // namespace cassmc::runtime
