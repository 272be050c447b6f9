// Each command turns its options into a request, calls the library, and gives what goes to standard
// output.
#pragma once

#include "runtime/app/Options.h"
#include "runtime/engine/device/Device.h"

namespace cassmc::runtime {

std::string runFit(const Options &options, const Program &program, Device &device);
std::string runPredict(const Options &options, const Program &program, Device &device);
std::string runSubmission(const Options &options, const Program &program, Device &device);
std::string runEvaluate(const Options &options, const Program &program, Device &device);
std::string runCrossValidate(const Options &options, const Program &program, Device &device);
std::string runReport(const Options &options, const Program &program, Device &device);
std::string runSimulate(const Options &options, const Program &program, Device &device);
std::string runLoss(const Options &options, const Program &program, Device &device);
std::string runInfo(const Options &options, const Program &program, Device &device);
std::string runInspect(const Options &options, const Program &program);

} // namespace cassmc::runtime
