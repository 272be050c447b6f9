#include "runtime/cli/Commands.h"

#include "runtime/cli/Json.h"
#include "runtime/data/Assemble.h"
#include "runtime/evaluate/Submission.h"
#include "runtime/infer/Objective.h"
#include "runtime/predict/HostCall.h"
#include "runtime/predict/ParameterError.h"
#include "runtime/predict/Predict.h"
#include "runtime/predict/Simulate.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Stopwatch.h"
#include "runtime/support/Text.h"
#include "runtime/support/ThreadPool.h"
#include "runtime/train/Train.h"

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

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

void writeGradient(const std::string &path, const Program &program, const Parameters &gradient,
                   const std::map<std::string, Shape> &storedShapes, double loss) {
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writer.setAttribute("/", "loss", loss);
  for (const auto &[name, array] : gradient) {
    // One stored number that stood for a whole array has the sum of its derivatives.
    auto stored = storedShapes.find(name);
    if (stored != storedShapes.end() && stored->second != array.shape)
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
  if (read.channels != like.channels || read.binWidth != like.binWidth)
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

std::string runFit(const Options &options, const Program &program, Device &device) {
  const Stopwatch clock;
  const std::string output = options.output.value_or("");
  Inputs inputs = readInputs(options, program, device);
  TrainingSettings settings = program.settings().training;
  settings.epochs = options.epochs.value_or(settings.epochs);

  Trained trained = train(device, program, inputs.recording, settings, std::move(inputs.parameters),
                          options.seed);
  const History &history = trained.history;
  inputs.parameters = std::move(trained.parameters);
  inputs.layout = {program, inputs.recording.channels,
                   trendBinsOf(inputs.parameters, program).value_or(1)};
  auto save = [&] {
    writeFit(output, program, inputs.layout,
             {inputs.parameters,
              inputs.recording.binWidth,
              inputs.counts,
              inputs.unobservedChannels,
              {},
              inputs.evidence,
              {}},
             history);
  };
  if (history.bestEpoch > 0) {
    // The fit is saved first, so that it cannot be lost to a failure in what follows.
    inputs.evidence.reset();
    save();
    if (!trained.brokeDown && std::isfinite(trained.loss))
      inputs.evidence =
          weighEvidence(fittedModel(options, inputs, program, device), inputs.recording,
                        history.validationLoss.empty() ? 1 : 1 - settings.validation);
  }
  save();
  if (trained.brokeDown || !std::isfinite(trained.loss))
    fail(Status::Numerical,
         "training on {} broke down after epoch {}, and {} holds the best parameters until then; "
         "lower learning_rate, or compile the model with --precision f64",
         options.data, history.epochs(), output);

  note("{} after {} in {:.1f} s, with loss {:.5f}. Saved epoch {} in {}.",
       history.converged ? "Converged" : "Stopped", counted(history.epochs(), "epoch"),
       clock.seconds(), trained.loss, history.bestEpoch, output);
  if (!options.json)
    return "";
  Json result = {{"loss", trained.loss},       {"epochs", history.epochs()},
                 {"resumed_from", 0},          {"converged", history.converged},
                 {"seconds", clock.seconds()}, {"best_epoch", history.bestEpoch}};
  if (!history.validationLoss.empty())
    result["validation_loss"] = history.validationLoss[history.bestEpoch];
  return jsonLine(result);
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
  VectorSpace vectors(device, program, inputs.layout.length);
  Buffer gradient = vectors.zeros();
  // The objective keeps one more vector.
  DeviceData data = uploadWhole(
      device, program, inputs.recording,
      {.jobs = {Job::Gradient}, .reservedBytes = static_cast<double>(Region(gradient).bytes)});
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
    if (!allFinite(fetch(device, gradient)))
      failOnBreakdown("the gradient", options.data, options.fit.value_or(""));
    Parameters derivatives = parameters.readGradient(gradient);
    if (inputs.smoothingSlope)
      derivatives["observations/smoothing"] = Array::filled({}, *inputs.smoothingSlope);
    writeGradient(*options.output, program, derivatives, inputs.storedShapes, loss);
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
