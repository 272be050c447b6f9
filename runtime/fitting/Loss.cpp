#include "runtime/fitting/Loss.h"

#include "runtime/base/Log.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/HostCall.h"
#include "runtime/engine/calls/Objective.h"
#include "runtime/engine/calls/Posterior.h"
#include "runtime/fitting/start/Smoothing.h"
#include "runtime/recording/Ids.h"
#include "runtime/recording/Inputs.h"
#include "runtime/recording/Transform.h"
#include "runtime/recording/fit/StoredWeights.h"

namespace cassmc::runtime {
namespace {

DeviceData uploadWhole(Device &device, const Program &program, const Recording &recording,
                       const Demand &demand) {
  Plan plan = makePlan(device, program, recording, wholeTrials(recording), demand);
  note("{}", describePlan(plan, program));
  return {device, program, recording, std::move(plan)};
}

void writeGradient(const std::string &path, const Program &program, const Parameters &gradient,
                   const Inputs &inputs, double loss) {
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writer.setAttribute("/", "loss", loss);
  writeIds(writer, "channel_ids", inputs.recording.channelIds);
  for (const auto &[name, array] : storedGradient(gradient, inputs.codings, program)) {
    // One stored number that stood for a whole array has the sum of its derivatives.
    auto stored = inputs.storedShapes.find(name);
    if (stored != inputs.storedShapes.end() && stored->second != array.shape)
      writer.write("gradient/" + name,
                   Array::filled(stored->second,
                                 std::accumulate(array.values.begin(), array.values.end(), 0.0)));
    else
      writer.write("gradient/" + name, array);
  }
  writer.commit();
}

} // namespace

TimedLoss measureLoss(const LossRequest &request, const Program &program, Device &device) {
  Inputs inputs = readInputs(request.input, Use::Inference, program);
  // A learned width has an objective of its own, on the data before smoothing.
  const Slot *width = inputs.layout.find(CASSMC_START_SMOOTHING);
  std::optional<double> slope;
  if (width && request.gradientFile)
    slope = SmoothingObjective(device, program, inputs.recording)
                .at(inputs.parameters.at(width->name).values.front())
                .slope;
  preprocess(inputs.recording, inputs.preprocessing);

  // That of training, in which each trial has one condition and its course is known.
  if (program.settings().hasConditions) {
    const Weighing weighing =
        weighConditions({device, program, inputs.layout, inputs.parameters, inputs.fitFile},
                        inputs.recording, wholeTrials(inputs.recording));
    inputs.recording.design.assignment = std::make_shared<Assignment>(
        Assignment::certain(likeliestCourses(weighing), inputs.layout.widths.courses));
  }

  const DeviceParameters parameters(device, inputs.layout, inputs.parameters);
  VectorSpace vectors(device, program, inputs.layout);
  Buffer gradient = vectors.zeros();
  // The objective keeps one more vector.
  DeviceData data =
      uploadWhole(device, program, inputs.recording,
                  {.jobs = {Job::Gradient},
                   .reservedBytes = static_cast<double>(Region(gradient).bytes),
                   .memory = forgets(program.settings(), inputs.layout)
                                 ? std::optional(memoryOf(inputs.parameters, inputs.layout))
                                 : std::nullopt,
                   .places = positionsOf(inputs.parameters, inputs.layout)});
  Objective objective(device, data, parameters, vectors);
  const Batch everything = objective.selectAll();

  double loss = 0;
  std::vector<double> seconds(request.repeats);
  for (double &duration : seconds) {
    const Stopwatch clock;
    loss = objective.lossAndGradient(everything, parameters.initial(), gradient);
    duration = clock.seconds();
    if (!std::isfinite(loss))
      failOnBreakdown("the loss", request.input.data, inputs.fitFile);
  }
  if (request.gradientFile) {
    if (!allFinite(vectors.read(gradient)))
      failOnBreakdown("the gradient", request.input.data, inputs.fitFile);
    Parameters derivatives = parameters.readGradient(gradient);
    if (slope)
      derivatives[width->name] = Array::filled({}, *slope);
    writeGradient(*request.gradientFile, program, derivatives, inputs, loss);
  }
  return {loss, median(seconds)};
}

} // namespace cassmc::runtime
