#include "runtime/fitting/Fit.h"

#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/Learning.h"
#include "runtime/fitting/errors/StandardErrors.h"
#include "runtime/fitting/optimize/Checkpointer.h"
#include "runtime/fitting/optimize/Limits.h"
#include "runtime/fitting/optimize/Split.h"
#include "runtime/fitting/predict/Misfit.h"
#include "runtime/fitting/predict/ParameterError.h"
#include "runtime/fitting/predict/Starvation.h"
#include "runtime/recording/fit/Conform.h"
#include "runtime/recording/fit/Recipe.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace cassmc::runtime {
namespace {

class Fitter {
public:
  Fitter(const FitRequest &request, const Program &program, Device &device)
      : request(request), program(program), device(device), output(request.output),
        settings(program.settings().training),
        checkpointer({output, request.checkpointEvery, request.timeLimit}, program, device),
        inputs(readInputs(request.input, Use::Training, program)) {
    settings.epochs = request.epochs.value_or(settings.epochs);
    // What --init was trained on has left its mark too.
    std::optional<Fingerprints> &prints = inputs.trainedOn.fingerprints;
    const std::vector<Segment> training =
        splitForValidation(inputs.recording, settings.validation, request.input.seed).training;
    prints = takeFingerprints(inputs.recording, training, prints.value_or(Fingerprints()));
    inputs.trainedOn.bins = binsIn(training);
    prepareToTrain(inputs, settings.epochs, device, program);
  }

  FitOutcome run() && {
    if (request.resume)
      keepVagueStarts();
    Provenance provenance =
        provenanceOf(inputs.recording, inputs.checksum, givenParameters(), request.input.seed);
    Checkpoint checkpoint = request.resume ? findCheckpoint(provenance) : Checkpoint{};
    const int64_t resumedFrom = checkpoint.history.epochs();
    if (isFinished(checkpoint)) {
      const Fit finished = readFit(output, program);
      countFactors(finished.parameters);
      if (request.errors && finished.standardErrors.empty()) {
        if (checkpoint.training)
          provenance["training"] = *checkpoint.training;
        checkpointer.describe(dataFacts(), provenance);
        checkpointer.beforeEpochs();
        addErrors({finished.parameters, checkpoint}, finished.evidence);
      }
    } else {
      if (ranks::isFirst())
        checkRoom(output, leastFileBytes());
      if (checkpoint.training)
        provenance["training"] = *checkpoint.training;
      checkpointer.describe(dataFacts(), provenance);
      checkpoint = trainAndSave(std::move(checkpoint));
    }
    const History &history = checkpoint.history;
    const double loss = checkpoint.loss.value_or(NAN);
    if (history.brokeDown || !std::isfinite(loss))
      fail(Status::Numerical,
           "training on {} broke down after epoch {}, and {} holds the best parameters until then; "
           "lower learning_rate, or compile the model with --precision f64",
           request.input.data, history.epochs(), output);
    return {history, loss, resumedFrom, !history.converged && history.epochs() < settings.epochs,
            dimension};
  }

private:
  /// Without a learned smoothing width, whose last bits may differ from machine to machine.
  Parameters givenParameters() const {
    Parameters given = inputs.parameters;
    const Slot *width = inputs.layout.find(CASSMC_START_SMOOTHING);
    if (width && !width->isFixed)
      given.erase(width->name);
    return given;
  }

  /// A checkpoint that began with large variances in place of a diffuse start goes on with them.
  void keepVagueStarts() {
    for (const ComponentSettings &component : program.settings().components) {
      const std::string name = component.name + "/initial_covariance";
      if (std::error_code absent;
          !component.startsDiffuse || std::filesystem::file_size(output, absent) == 0 || absent)
        continue;
      const Parameters saved = readFit(output, program).parameters;
      const auto slot = std::ranges::find(inputs.layout.slots, name, &Slot::name);
      if (slot->isFixed && saved.contains(name) && saved.at(name).shape == slot->shape)
        inputs.parameters[name] = saved.at(name);
    }
  }

  Fit dataFacts() const {
    Fit facts;
    facts.binWidth = inputs.recording.binWidth;
    facts.counts = inputs.counts;
    facts.unobservedChannels = inputs.unobservedChannels;
    facts.channelIds = inputs.recording.channelIds;
    facts.rebinning = inputs.rebinning;
    facts.recipe = recipeOf(request.input);
    facts.trainedOn = inputs.trainedOn;
    return facts;
  }

  /// The state of any optimiser has eight vectors or more, each as long as the parameters.
  int64_t leastFileBytes() const {
    constexpr int64_t structure = 16 << 10, realBytes = sizeof(double);
    return structure + (settings.epochs > 0 ? 9 : 1) * inputs.layout.length * realBytes;
  }

  bool isFinished(const Checkpoint &checkpoint) const {
    return checkpoint.loss &&
           (checkpoint.history.ended() || checkpoint.history.epochs() >= settings.epochs);
  }

  Checkpoint findCheckpoint(const Provenance &provenance) {
    std::optional<Checkpoint> found = readCheckpoint(output, program, provenance);
    if (!found) {
      // Even a quiet run says so, as a mistyped name would otherwise pass for a resumed fit.
      if (ranks::isFirst())
        logLine(fmt::format("There is no checkpoint in {} yet, so the fit starts afresh.", output));
      return {};
    }
    if (found->training) {
      settings = parseTrainingSettings(*found->training);
      settings.epochs = request.epochs.value_or(settings.epochs);
    }
    const int64_t done = found->history.epochs();
    if (done > settings.epochs)
      warn("{} has already run {}, more than the {} asked for", output, counted(done, "epoch"),
           settings.epochs);
    if (isFinished(*found))
      note("{} is finished, and {}.", output,
           request.errors ? "keeps its parameters" : "stays as it is");
    else
      note("Resuming {} after {}.", output, counted(done, "epoch"));
    return std::move(*found);
  }

  Checkpoint trainAndSave(Checkpoint resumed) {
    Snapshot trained = train(
        device, program, inputs.recording, settings,
        {inputs.parameters, request.input.seed, std::move(resumed), inputs.copies}, checkpointer);
    countFactors(trained.parameters);
    if (isSound(trained.checkpoint))
      warnOfBounds(trained.parameters, inputs.layout);
    Checkpoint &checkpoint = trained.checkpoint;
    const std::optional<Neighbourhoods> unseen = fillUnseenChannels(trained.parameters, inputs);
    try {
      if (inputs.recording.onDisk)
        inputs.recording.onDisk->file->requireUnchanged();
    } catch (const Error &change) {
      // Training saw only the old values, so a checkpoint of it is sound.
      checkpoint.loss.reset();
      checkpointer.save(trained, std::nullopt);
      fail(change.status(), "{}. If its values are the same, --resume goes on from {}",
           change.what(), output);
    }
    if (checkpoint.history.ended())
      checkpoint.state.clear();
    std::optional<Evidence> evidence = evidenceFor(trained);
    if (evidence && unseen)
      unseen->fill(*evidence, trained.parameters);
    checkpointer.save(trained, evidence);
    if (request.errors)
      addErrors(trained, evidence);
    checkpoint.state.clear();
    checkpoint.settled.reset();
    // Until training has run its course, the residuals also hold what it has yet to learn.
    if (isSound(checkpoint) && (checkpoint.history.converged ||
                                checkpoint.history.epochs() >= program.settings().training.epochs))
      checkResiduals(checkpoint.history);
    return std::move(checkpoint);
  }

  /// The fit is saved already, so a failure here loses nothing.
  void addErrors(const Snapshot &trained, const std::optional<Evidence> &evidence) {
    const History &history = trained.checkpoint.history;
    if (history.brokeDown || !std::isfinite(trained.checkpoint.loss.value_or(NAN)))
      return;
    if (!history.ended() && history.epochs() < settings.epochs)
      return note("The standard errors are left for the run that finishes the fit.");
    adoptParameters(inputs, trained.parameters, program);
    checkpointer.save(trained, evidence,
                      findStandardErrors(device, program, inputs, trainedShare(history)));
  }

  double trainedShare(const History &history) const {
    return history.validationLoss.empty() ? 1 : 1 - settings.validation;
  }

  void countFactors(Parameters values) {
    const ParameterLayout layout(program, inputs.recording.channels,
                                 trendBinsOf(values, program).value_or(1));
    addLackingValues(values, layout);
    dimension = findDimension({device, program, layout, values, output}, inputs.recording,
                              inputs.trainedOn.bins.value_or(1));
  }

  /// Whether training improved on the start, and came to no harm.
  static bool isSound(const Checkpoint &checkpoint) {
    return checkpoint.history.bestEpoch > 0 && !checkpoint.history.brokeDown &&
           std::isfinite(checkpoint.loss.value_or(NAN));
  }

  void checkResiduals(const History &history) const {
    try {
      const std::optional<std::string> starvation =
          findStarvation(device, program, inputs, history);
      for (const std::optional<std::string> &finding :
           {starvation, findLastingResiduals(device, program, inputs, starvation.has_value())})
        if (finding)
          warn("{}", *finding);
    } catch (const Error &obstacle) {
      if (obstacle.status() != Status::Resource || ranks::areSeveral())
        throw;
      warn("the fit is saved, but its residuals could not be checked: {}", obstacle.what());
    }
  }

  std::optional<Evidence> evidenceFor(const Snapshot &trained) {
    const History &history = trained.checkpoint.history;
    if (history.bestEpoch == 0) // The parameters are still those of --init.
      return inputs.evidence;
    if (!isSound(trained.checkpoint))
      return std::nullopt;
    adoptParameters(inputs, trained.parameters, program);
    inputs.evidence.reset();
    if (trained.evidence)
      return trained.evidence;
    return weighEvidence({device, program, inputs}, inputs.recording, trainedShare(history));
  }

  const FitRequest &request;
  const Program &program;
  Device &device;

  std::string output;
  TrainingSettings settings;
  Checkpointer checkpointer; ///< Before the inputs, so that a signal can cut their reading short.
  Inputs inputs;
  Dimension dimension;
};

} // namespace

FitOutcome fitToFile(const FitRequest &request, const Program &program, Device &device) {
  return Fitter(request, program, device).run();
}

} // namespace cassmc::runtime
