#include "runtime/app/commands/Commands.h"

#include "runtime/app/commands/Json.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Stopwatch.h"
#include "runtime/fitting/evaluate/Submission.h"
#include "runtime/fitting/predict/Predict.h"
#include "runtime/formats/Source.h"

namespace cassmc::runtime {

static VarianceSplit splitOf(const Options &options) {
  const OutputForm form{options.arrays};
  if (!form.wants("exact_variance") && !form.wants("computational_variance"))
    return VarianceSplit::Never;
  if (options.boundVariance)
    return VarianceSplit::Bounded;
  if (!options.splitVariance)
    return options.arrays.empty() ? VarianceSplit::WhereQuick : VarianceSplit::Always;
  return *options.splitVariance ? VarianceSplit::Always : VarianceSplit::Never;
}

std::string runPredict(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  const bool logRates = program.settings().logRates;
  if (logRates && options.filter)
    fail(Status::Usage,
         "a model of counts has no filter, as its posterior is found for whole trials at once; "
         "leave out --filter, or use a Gaussian model such as models/cassm.toml");
  if (logRates && (options.splitVariance.value_or(false) || options.boundVariance))
    fail(Status::Usage,
         "a model of counts has no exact variance to compare with; leave out --{}-variance",
         options.boundVariance ? "bound" : "split");
  if (logRates && splitOf(options) == VarianceSplit::Always)
    fail(Status::Usage,
         "a model of counts has no exact variance to compare with; leave that out of --arrays");
  Inputs inputs = onModelScale(readInputs(options.input, Use::Inference, program));
  const Json sizes = sizesOf(inputs.recording);
  if (options.filter && inputs.preprocessing.smoothing)
    warn("this model smooths the data first, so even the filter sees a little of later bins");

  Elsewhere elsewhere;
  if (options.atPositions)
    elsewhere.positions = addPlaces(inputs, program, *options.atPositions);
  if (options.atTimes)
    elsewhere.times = addTimes(inputs.recording, program.settings(), *options.atTimes);

  const FittedModel model(device, program, inputs);
  writePrediction(model, std::move(inputs.recording),
                  {.job = options.filter ? Job::Filter : Job::Smoother,
                   .forecastBins = options.forecast,
                   .samples = options.samples,
                   .samplesHaveParameterError = options.parameterError,
                   .seed = static_cast<uint64_t>(options.input.seed),
                   .split = logRates ? VarianceSplit::Never : splitOf(options),
                   .elsewhere = std::move(elsewhere),
                   .form = {options.arrays, options.float32, sourceFile(options.input.data)},
                   .codings = inputs.codings,
                   .conditions = inputs.conditions},
                  output);
  note("Saved the {}'s estimates in {}.", options.filter ? "filter" : "smoother", output);
  return options.json ? jsonLine(withSeconds(sizes, clock.seconds())) : "";
}

std::string runSubmission(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or(""), name = options.nlb.value_or("");
  Inputs inputs = onModelScale(readInputs(options.input, Use::Inference, program));
  Inputs training = readAlike(options.input, options.train.value_or(""), inputs.recording, program);
  const Json sizes = sizesOf(inputs.recording);

  const FittedModel model(device, program, inputs);
  writeSubmission(model, std::move(inputs.recording), std::move(training.recording),
                  {.name = name, .heldOut = inputs.heldOut, .forwardBins = options.forecast},
                  output);
  note("Saved the submission for {} in {}.", name, output);
  return options.json ? jsonLine(withSeconds(sizes, clock.seconds())) : "";
}

} // namespace cassmc::runtime
