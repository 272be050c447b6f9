#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Log.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/predict/Simulate.h"

namespace cassmc::runtime {

std::string runSimulate(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  const Inputs inputs = inputsToSimulate(options.input, options.trials, options.bins, program);
  const Recording &recording = inputs.recording;
  if (inputs.preprocessing.smoothing && !inputs.counts)
    note("This model smooths its data first, and what it draws stands for data after smoothing.");

  writeSimulation({device, program, inputs}, recording, options.input.seed, output);
  note("Saved {} of {} and {} in {}:data.", counted(recording.trials, "trial"),
       counted(recording.channels, "channel"), counted(recording.bins, "bin"), output);
  return options.json ? jsonLine(withSeconds(sizesOf(recording), clock.seconds())) : "";
}

} // namespace cassmc::runtime
