#include "runtime/cli/Commands.h"

#include "runtime/cli/Json.h"
#include "runtime/data/Assemble.h"
#include "runtime/data/Ids.h"
#include "runtime/data/Statistics.h"
#include "runtime/data/Times.h"
#include "runtime/evaluate/Submission.h"
#include "runtime/infer/Objective.h"
#include "runtime/predict/HostCall.h"
#include "runtime/predict/Predict.h"
#include "runtime/predict/Simulate.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Stopwatch.h"
#include "runtime/support/Text.h"
#include "runtime/support/ThreadPool.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

std::string sizesAndSeconds(const Options &options, const Shape &shape, const Stopwatch &clock) {
  return options.json ? jsonLine({{"trials", shape[0]},
                                  {"bins", shape[1]},
                                  {"channels", shape[2]},
                                  {"seconds", clock.seconds()}})
                      : "";
}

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
  for (const auto &[name, array] : gradient) {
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

/// The shape of each parameter, with a word for each extent that the data decides.
Json parameterShapes(const Program &program) {
  Json shapes = Json::object();
  for (const Slot &slot : ParameterLayout(program, 1).slots) {
    Json &shape = shapes[slot.name] = Json::array();
    for (int64_t extent : slot.extents)
      shape.push_back(extent >= 0                      ? Json(extent)
                      : extent == -1 - CASSMC_CHANNELS ? Json("channels")
                                                       : Json("bins"));
  }
  return shapes;
}

} // namespace

Inputs readTraining(Options options, const Recording &like, const Program &program,
                    Device &device) {
  options.data = options.train.value_or("");
  Inputs training = readInputs(options, program, device);
  const Recording &read = training.recording;
  if (read.channels != like.channels || !sameWidth(read.binWidth, like.binWidth))
    fail(Status::Data,
         "{} has {} in bins {:g} apart, and {} has {} in bins {:g} apart; give recordings that "
         "agree",
         read.name, counted(read.channels, "channel"), read.binWidth, like.name, like.channels,
         like.binWidth);
  return training;
}

FittedModel fittedModel(const Options &options, const Inputs &inputs, const Program &program,
                        Device &device) {
  return {device,
          program,
          inputs.layout,
          inputs.parameters,
          Likelihood(inputs.preprocessing, inputs.counts, inputs.parameters),
          inputs.evidence,
          options.fit.value_or("")};
}

std::string runPredict(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  const bool poisson = program.settings().poisson;
  if (poisson && options.filter)
    fail(Status::Usage,
         "a Poisson model has no filter, as its posterior is found for whole trials at once; "
         "leave out --filter, or use a Gaussian model such as models/cassm.toml");
  if (poisson && options.splitVariance.value_or(false))
    fail(Status::Usage,
         "a Poisson model has no exact variance to compare with; leave out --split-variance");
  Inputs inputs = readInputs(options, program, device);
  const Shape shape{inputs.recording.trials, inputs.recording.bins, inputs.recording.channels};
  if (options.filter && inputs.preprocessing.smoothing)
    warn("this model smooths the data first, so even the filter sees a little of later bins");

  const FittedModel model = fittedModel(options, inputs, program, device);
  writePrediction(model, std::move(inputs.recording),
                  {.job = options.filter ? Job::Filter : Job::Smoother,
                   .forecastBins = options.forecast,
                   .samples = options.samples,
                   .seed = static_cast<uint64_t>(options.seed),
                   .splitVariance = poisson ? std::optional(false) : options.splitVariance},
                  output);
  note("Saved the {}'s estimates in {}.", options.filter ? "filter" : "smoother", output);
  return sizesAndSeconds(options, shape, clock);
}

std::string runSubmission(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or(""), group = options.nlb.value_or("");
  Inputs inputs = readInputs(options, program, device);
  const Shape shape{inputs.recording.trials, inputs.recording.bins, inputs.recording.channels};
  Inputs training = readTraining(options, inputs.recording, program, device);
  const std::vector<int64_t> heldOut = parseChannelList(options.holdOut.value_or(""), shape[2]);

  const FittedModel model = fittedModel(options, inputs, program, device);
  Hdf5Writer writer(output);
  stampOutput(writer, program);
  writeSubmittedRates(writer, group + "/eval_rates", model, std::move(inputs.recording), heldOut,
                      options.forecast);
  writeSubmittedRates(writer, group + "/train_rates", model, std::move(training.recording), heldOut,
                      0);
  writer.commit();
  note("Saved the submission for {} in {}.", group, output);
  return sizesAndSeconds(options, shape, clock);
}

std::string runSimulate(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  const Inputs inputs = readInputs(options, program, device);
  const Recording &recording = inputs.recording;
  if (inputs.preprocessing.smoothing && !inputs.counts)
    note("This model smooths its data first, and what it draws stands for data after smoothing.");

  writeSimulation(fittedModel(options, inputs, program, device), recording, options.seed, output);
  note("Saved {} of {} and {} in {}:data.", counted(recording.trials, "trial"),
       counted(recording.channels, "channel"), counted(recording.bins, "bin"), output);
  return sizesAndSeconds(options, {recording.trials, recording.bins, recording.channels}, clock);
}

std::string runLoss(const Options &options, const Program &program, Device &device) {
  const Inputs inputs = readInputs(options, program, device);
  const DeviceParameters parameters(device, inputs.layout, inputs.parameters);
  VectorSpace vectors(device, program, inputs.layout);
  Buffer gradient = vectors.zeros();
  // The objective keeps one more vector.
  DeviceData data =
      uploadWhole(device, program, inputs.recording,
                  {.jobs = {Job::Gradient},
                   .reservedBytes = static_cast<double>(Region(gradient).bytes),
                   .memory = forgets(program.settings())
                                 ? std::optional(memoryOf(inputs.parameters, inputs.layout))
                                 : std::nullopt});
  Objective objective(device, data, parameters, vectors);
  const Batch everything = objective.selectAll();

  double loss = 0;
  std::vector<double> seconds(options.repeat);
  for (double &duration : seconds) {
    const Stopwatch clock;
    loss = objective.lossAndGradient(everything, parameters.initial(), gradient);
    duration = clock.seconds();
    if (!std::isfinite(loss))
      failOnBreakdown("the loss", options.data, options.fit.value_or(""));
  }
  if (options.output) {
    if (!allFinite(vectors.read(gradient)))
      failOnBreakdown("the gradient", options.data, options.fit.value_or(""));
    Parameters derivatives = parameters.readGradient(gradient);
    if (inputs.smoothingSlope)
      derivatives["observations/smoothing"] = Array::filled({}, *inputs.smoothingSlope);
    writeGradient(*options.output, program, derivatives, inputs, loss);
  }
  return options.json ? jsonLine({{"loss", loss}, {"seconds", median(seconds)}})
                      : fmt::format("loss     {}\nseconds  {:.3g}\n", loss, median(seconds));
}

std::string runInfo(const Options &options, const Program &program, Device &device) {
  const CompilerSettings &compiler = program.settings().compiler;
  std::vector<std::string> methods;
  for (const cassmc_entry &entry : program.entries())
    if (*entry.method != '\0' && std::ranges::count(methods, entry.method) == 0)
      methods.emplace_back(entry.method);
  const Json shapes = parameterShapes(program);
  if (options.json)
    return jsonLine({{"version", compiler.version},
                     {"target", compiler.target},
                     {"precision", compiler.precision},
                     {"cpu_features", program.cpuFeatures()},
                     {"methods", methods},
                     {"device", device.name()},
                     {"threads", sharedPool().size()},
                     {"parameters", shapes},
                     {"settings", Json::parse(program.settingsJson())},
                     {"model", program.modelText()}});

  std::string text = fmt::format(
      "model      {}\ncompiler   cassmc {}\ntarget     {} ({})\nprecision  {}\nmethods    {}\n"
      "device     {}, {}\n\nParameters:\n",
      compiler.modelFile, compiler.version, compiler.target, compiler.cpu, compiler.precision,
      joined(methods), device.name(), device.description());
  for (const auto &[name, shape] : shapes.items()) {
    std::string extents = shape.dump();
    std::erase(extents, '"');
    text += fmt::format("  {:<28}{}\n", name, extents);
  }
  const std::string model = program.modelText();
  return fmt::format("{}\nModel file:\n{}{}", text, model, model.ends_with('\n') ? "" : "\n");
}

} // namespace cassmc::runtime
