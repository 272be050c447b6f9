#include "runtime/cli/Commands.h"

#include "runtime/cli/Json.h"
#include "runtime/predict/ParameterError.h"
#include "runtime/support/Log.h"
#include "runtime/support/Text.h"
#include "runtime/train/Checkpointer.h"

#include <cmath>

namespace cassmc::runtime {
namespace {

class FitCommand {
public:
  FitCommand(const Options &options, const Program &program, Device &device)
      : options(options), program(program), device(device), output(options.output.value_or("")),
        settings(program.settings().training),
        checkpointer({output, options.checkpointEvery, options.timeLimit}, program, device),
        inputs(readInputs(options, program, device)) {
    settings.epochs = options.epochs.value_or(settings.epochs);
  }

  std::string run() && {
    const Provenance provenance =
        provenanceOf(inputs.recording, inputs.checksum, givenParameters(), options.seed);
    Checkpoint checkpoint = options.resume ? findCheckpoint(provenance) : Checkpoint{};
    const int64_t resumedFrom = checkpoint.history.epochs();
    if (!isFinished(checkpoint)) {
      if (ranks::isFirst())
        checkRoom(output, leastFileBytes());
      checkpointer.describe(dataFacts(), provenance);
      checkpoint = trainAndSave(std::move(checkpoint));
    }
    return report(checkpoint.history, checkpoint.loss.value_or(NAN), resumedFrom);
  }

private:
  /// Without a learned smoothing width, whose last bits may differ from machine to machine.
  Parameters givenParameters() const {
    Parameters given = inputs.parameters;
    const Slot *width = inputs.layout.find("observations", Role::Smoothing);
    if (width && !isFixed(*width, program.settings()))
      given.erase(width->name);
    return given;
  }

  Fit dataFacts() const {
    Fit facts;
    facts.binWidth = inputs.recording.binWidth;
    facts.counts = inputs.counts;
    facts.unobservedChannels = inputs.unobservedChannels;
    facts.channelIds = inputs.recording.channelIds;
    facts.rebinning = inputs.rebinning;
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

  Checkpoint findCheckpoint(const Provenance &provenance) const {
    std::optional<Checkpoint> found = readCheckpoint(output, program, provenance);
    if (!found) {
      // Even a quiet run says so, as a mistyped name would otherwise pass for a resumed fit.
      if (ranks::isFirst())
        logLine(fmt::format("There is no checkpoint in {} yet, so the fit starts afresh.", output));
      return {};
    }
    const int64_t done = found->history.epochs();
    if (done > settings.epochs)
      warn("{} has already run {}, more than the {} asked for", output, counted(done, "epoch"),
           settings.epochs);
    if (isFinished(*found))
      note("{} is finished, and stays as it is.", output);
    else
      note("Resuming {} after {}.", output, counted(done, "epoch"));
    return std::move(*found);
  }

  Checkpoint trainAndSave(Checkpoint resumed) {
    Snapshot trained =
        train(device, program, inputs.recording, settings,
              {std::move(inputs.parameters), options.seed, std::move(resumed)}, checkpointer);
    Checkpoint &checkpoint = trained.checkpoint;
    if (checkpoint.history.ended())
      checkpoint.state.clear();
    checkpointer.save(trained, evidenceFor(trained));
    return std::move(checkpoint);
  }

  std::optional<Evidence> evidenceFor(const Snapshot &trained) {
    const History &history = trained.checkpoint.history;
    if (history.bestEpoch == 0) // The parameters are still those of --init.
      return inputs.evidence;
    if (history.brokeDown || !std::isfinite(trained.checkpoint.loss.value_or(NAN)))
      return std::nullopt;
    inputs.parameters = trained.parameters;
    inputs.layout = {program, inputs.recording.channels,
                     trendBinsOf(inputs.parameters, program).value_or(1)};
    inputs.evidence.reset();
    return weighEvidence(fittedModel(options, inputs, program, device), inputs.recording,
                         history.validationLoss.empty() ? 1 : 1 - settings.validation);
  }

  std::string report(const History &history, double loss, int64_t resumedFrom) const {
    if (history.brokeDown || !std::isfinite(loss))
      fail(Status::Numerical,
           "training on {} broke down after epoch {}, and {} holds the best parameters until then; "
           "lower learning_rate, or compile the model with --precision f64",
           options.data, history.epochs(), output);

    note("{} after {} in {:.1f} s, with loss {:.5f}. Saved epoch {} in {}.",
         history.converged ? "Converged" : "Stopped", counted(history.epochs(), "epoch"),
         clock.seconds(), loss, history.bestEpoch, output);
    if (!history.converged && history.epochs() < settings.epochs)
      note("The time limit was reached; --resume goes on from here.");
    if (!options.json)
      return "";
    Json result = {{"loss", loss},
                   {"epochs", history.epochs()},
                   {"resumed_from", resumedFrom},
                   {"converged", history.converged},
                   {"seconds", clock.seconds()},
                   {"best_epoch", history.bestEpoch}};
    if (!history.validationLoss.empty())
      result["validation_loss"] = history.validationLoss[history.bestEpoch];
    return jsonLine(result);
  }

  const Options &options;
  const Program &program;
  Device &device;
  Stopwatch clock;
  std::string output;
  TrainingSettings settings;
  Checkpointer checkpointer; ///< Before the inputs, so that a signal can cut their reading short.
  Inputs inputs;
};

} // namespace

std::string runFit(const Options &options, const Program &program, Device &device) {
  return FitCommand(options, program, device).run();
}

} // namespace cassmc::runtime
