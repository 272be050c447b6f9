#include "runtime/fitting/Fit.h"

#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/fitting/Learning.h"
#include "runtime/fitting/errors/StandardErrors.h"
#include "runtime/fitting/inputs/WeightErrors.h"
#include "runtime/fitting/optimize/Checkpointer.h"
#include "runtime/fitting/optimize/Limits.h"
#include "runtime/fitting/predict/Misfit.h"
#include "runtime/fitting/predict/ParameterError.h"
#include "runtime/fitting/predict/Starvation.h"
#include "runtime/fitting/sessions/Join.h"
#include "runtime/fitting/sessions/Sessions.h"
#include "runtime/recording/fit/Conform.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

namespace cassmc::runtime {
namespace {

class Fitter {
public:
  Fitter(const FitRequest &request, const Program &program, Device &device)
      : request(request), program(program), device(device), output(request.output),
        settings(withEpochs(program.settings().training)),
        checkpointer({output, request.checkpointEvery, request.timeLimit}, program, device),
        sessions(request.sessions, request.adds, settings, device, program),
        inputs(sessions.whole()) {}

  FitOutcome run() && {
    if (request.resume)
      keepVagueStarts();
    Provenance provenance = provenanceOf(inputs.recording, inputs.checksum, givenParameters(),
                                         request.sessions.front().seed);
    Checkpoint checkpoint = request.resume ? findCheckpoint(provenance) : Checkpoint{};
    const int64_t resumedFrom = checkpoint.history.epochs();
    if (checkpoint.training)
      provenance["training"] = *checkpoint.training;
    checkpointer.describe([this](const Parameters &values) { return sessions.compose(values); },
                          provenance);
    if (isFinished(checkpoint)) {
      reviewFinished(checkpoint);
    } else {
      if (ranks::isFirst())
        checkRoom(output, leastFileBytes());
      checkpoint = trainAndSave(std::move(checkpoint));
    }
    const History &history = checkpoint.history;
    const double loss = checkpoint.loss.value_or(NAN);
    if (history.brokeDown || !std::isfinite(loss))
      fail(Status::Numerical,
           "training on {} broke down after epoch {}, and {} holds the best parameters until then; "
           "lower learning_rate, or compile the model with --precision f64",
           inputs.recording.name, history.epochs(), output);
    return {history, loss, resumedFrom, !history.converged && history.epochs() < settings.epochs,
            dimension};
  }

private:
  TrainingSettings withEpochs(TrainingSettings stated) const {
    stated.epochs = request.epochs.value_or(stated.epochs);
    return stated;
  }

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

  /// Its parameters stay, and it gains only standard errors that it lacks.
  void reviewFinished(const Checkpoint &checkpoint) {
    std::vector<Fit> saved = readSessions(output, program);
    const Fit &first = saved[sessions.firstNumber()];
    countFactors(first.parameters);
    if (!request.errors || first.standardErrors.size() > first.codings.size())
      return;
    checkpointer.beforeEpochs();
    std::vector<Parameters> values;
    for (Inputs &session : sessions.fresh()) {
      values.push_back(saved[sessions.firstNumber() + values.size()].parameters);
      adoptParameters(session, values.back(), program);
      if (program.settings().hasConditions)
        std::ranges::copy(likeliestCourses(weighConditions(
                              {device, program, session.layout, session.parameters, output},
                              session.recording, wholeTrials(session.recording))),
                          std::back_inserter(courses));
    }
    addErrors(saved,
              values.size() > 1 ? joinParameters(values, sessions.fresh(), program)
                                : values.front(),
              checkpoint);
  }

  Checkpoint trainAndSave(Checkpoint resumed) {
    Outset outset = sessions.outset(settings);
    outset.resumed = std::move(resumed);
    Snapshot trained =
        train(device, program, inputs.recording, settings, std::move(outset), checkpointer);
    Checkpoint &checkpoint = trained.checkpoint;
    courses = std::move(trained.courses);
    countFactors(sessions.partOf(trained.parameters, 0));
    if (isSound(checkpoint))
      warnOfBounds(trained.parameters, inputs.layout);
    requireUnchanged(trained);
    if (checkpoint.history.ended())
      checkpoint.state.clear();

    std::vector<Fit> fits = sessions.compose(trained.parameters);
    for (int64_t number = sessions.firstNumber(), firstTrial = 0;
         Inputs &session : sessions.fresh()) {
      finishSession(fits[number++], session, trained, firstTrial);
      firstTrial += session.recording.trials;
    }
    checkpointer.save(fits, checkpoint);
    if (request.errors)
      addErrors(fits, sessions.fresh().size() > 1 ? trained.parameters : fits.back().parameters,
                checkpoint);
    checkpoint.state.clear();
    checkpoint.settled.reset();
    // Until training has run its course, the residuals also hold what it has yet to learn.
    if (isSound(checkpoint) && (checkpoint.history.converged ||
                                checkpoint.history.epochs() >= program.settings().training.epochs))
      for (const Inputs &session : sessions.fresh())
        checkResiduals(session, checkpoint.history);
    return std::move(checkpoint);
  }

  void requireUnchanged(Snapshot &trained) {
    try {
      for (const Inputs &session : sessions.fresh())
        if (session.recording.onDisk)
          session.recording.onDisk->file->requireUnchanged();
    } catch (const Error &change) {
      // Training saw only the old values, so a checkpoint of it is sound.
      trained.checkpoint.loss.reset();
      checkpointer.save(trained);
      fail(change.status(), "{}. If its values are the same, --resume goes on from {}",
           change.what(), output);
    }
  }

  /// The trials keep the conditions that training gave them.
  void adopt(Inputs &some, const Parameters &values, int64_t firstTrial) const {
    adoptParameters(some, values, program);
    if (!courses.empty())
      some.recording.design.assignment = std::make_shared<Assignment>(
          Assignment::certain(std::span(courses).subspan(firstTrial, some.recording.trials),
                              some.layout.widths.courses));
  }

  /// Adds how well the session has determined its own parameters.
  void finishSession(Fit &fit, Inputs &session, const Snapshot &trained, int64_t firstTrial) const {
    const History &history = trained.checkpoint.history;
    const std::optional<Neighbourhoods> unseen = fillUnseenChannels(fit.parameters, session);
    if (history.bestEpoch == 0 && session.evidence) // The parameters are still those of --init.
      fit.evidence = session.evidence;
    // A regression may start at its best.
    else if (isSound(trained.checkpoint) || (!fit.codings.empty() && history.converged)) {
      adopt(session, fit.parameters, firstTrial);
      session.evidence.reset();
      const FittedModel model(device, program, session);
      fit.evidence = trained.evidence
                         ? trained.evidence
                         : weighEvidence(model, session.recording, trainedShare(history));
      fit.standardErrors =
          weighInputs(model, session.recording, fit.codings, trainedShare(history), fit.evidence);
    }
    if (fit.evidence && unseen)
      unseen->fill(*fit.evidence, fit.parameters);
  }

  /// The fit is saved already, so a failure here loses nothing.
  void addErrors(std::vector<Fit> &fits, const Parameters &values, const Checkpoint &checkpoint) {
    const History &history = checkpoint.history;
    if (history.brokeDown || !std::isfinite(checkpoint.loss.value_or(NAN)))
      return;
    if (!history.ended() && history.epochs() < settings.epochs)
      return note("The standard errors are left for the run that finishes the fit.");
    adopt(inputs, values, 0);
    for (Slot &slot : inputs.layout.slots)
      slot.isFixed = slot.isFixed || (sessions.keepsShared() && !slot.perChannel());
    Parameters errors = findStandardErrors(device, program, inputs, trainedShare(history));
    // They are of baselines at the inputs' means, which the file does not have.
    if (const Slot *mean = inputs.layout.find(CASSMC_START_MEAN);
        mean && mean->knowledge.empty() && inputs.recording.design.regressors.rank() > 0)
      errors.erase(mean->name);
    for (size_t session = 0; session < sessions.fresh().size(); ++session)
      fits[sessions.firstNumber() + session].standardErrors.merge(sessions.partOf(errors, session));
    checkpointer.save(fits, checkpoint);
  }

  double trainedShare(const History &history) const {
    return history.validationLoss.empty() ? 1 : 1 - settings.validation;
  }

  void countFactors(Parameters values) {
    const Inputs &first = sessions.fresh().front();
    const ParameterLayout layout(program, first.recording.channels, values);
    addLackingValues(values, layout);
    dimension = findDimension({device, program, layout, values, output}, first.recording,
                              first.trainedOn.bins.value_or(1));
  }

  /// Whether training improved on the start, and came to no harm.
  static bool isSound(const Checkpoint &checkpoint) {
    return checkpoint.history.bestEpoch > 0 && !checkpoint.history.brokeDown &&
           std::isfinite(checkpoint.loss.value_or(NAN));
  }

  void checkResiduals(const Inputs &session, const History &history) const {
    try {
      const std::optional<std::string> starvation =
          findStarvation(device, program, session, history);
      for (const std::optional<std::string> &finding :
           {starvation, findLastingResiduals(device, program, session, starvation.has_value())})
        if (finding)
          warn("{}", *finding);
    } catch (const Error &obstacle) {
      if (obstacle.status() != Status::Resource || ranks::areSeveral())
        throw;
      warn("the fit is saved, but its residuals could not be checked: {}", obstacle.what());
    }
  }

  const FitRequest &request;
  const Program &program;
  Device &device;

  std::string output;
  TrainingSettings settings;
  Checkpointer checkpointer; ///< Before the inputs, so that a signal can cut their reading short.
  Sessions sessions;
  Inputs &inputs;
  std::vector<int64_t> courses; ///< Of all trials, with conditions.
  Dimension dimension;
};

} // namespace

FitOutcome fitToFile(const FitRequest &request, const Program &program, Device &device) {
  return Fitter(request, program, device).run();
}

} // namespace cassmc::runtime
