// The evaluate command: what is scored, and against what.
#include "runtime/cli/Commands.h"
#include "runtime/cli/Json.h"
#include "runtime/cli/Targets.h"
#include "runtime/data/Assemble.h"
#include "runtime/evaluate/DecodedSamples.h"
#include "runtime/evaluate/Psth.h"
#include "runtime/evaluate/Scores.h"
#include "runtime/predict/PredictionFile.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"
#include "runtime/train/Split.h"

namespace cassmc::runtime {
namespace {

std::vector<Segment> validationPart(const Recording &recording, const Inputs &inputs,
                                    const std::string &fit) {
  if (!inputs.setAside)
    fail(Status::Data,
         "{} does not say what its training set aside; give a file that the fit command wrote, or "
         "leave out --validation",
         fit);
  const auto [share, seed] = *inputs.setAside;
  std::vector<Segment> validation = splitForValidation(recording, share, seed).validation;
  if (validation.empty())
    fail(Status::Data,
         "a fit with validation = {} sets nothing of {} aside; raise it, or score other data",
         share, recording.name);
  return validation;
}

Scored chooseScored(const Options &options, const Inputs &inputs, const Recording &raw) {
  Scored scored{
      options.validation ? validationPart(raw, inputs, options.fit.value_or("")) : wholeTrials(raw),
      options.holdOut ? parseChannelList(*options.holdOut, raw.channels) : allChannels(raw)};
  if (scored.entries(raw) == 0)
    fail(Status::Data, "{} has no value to score in the channels {}; hold out others", raw.name,
         options.holdOut.value_or(""));
  return scored;
}

/// The end of a trial is estimated together with what came before it.
std::vector<Segment> fromTrialStarts(std::vector<Segment> segments) {
  for (Segment &segment : segments)
    segment = {segment.trial, 0, segment.end()};
  return segments;
}

Recording onModelScale(const Recording &raw, const Preprocessing &preprocessing) {
  requireMemory(byteCount({std::ssize(raw.values)}, sizeof(double)), "scoring " + raw.name);
  Recording recording = raw;
  preprocess(recording, preprocessing);
  return recording;
}

Estimates estimateAsAsked(const Options &options, const FittedModel &model,
                          const Recording &recording, std::span<const Segment> segments) {
  return options.folds ? estimateByFolds(model, recording, segments, *options.folds)
                       : estimate(model, recording, segments);
}

/// Adds each family of scores to one object.
struct Evaluation {
  const Options &options;
  const FittedModel &model;
  const Inputs &inputs;
  const Recording &raw;
  const Scored &scored;
  std::vector<Segment> segments = fromTrialStarts(scored.segments);
  Estimates estimates = estimateAsAsked(options, model, inputs.recording, segments);
  Json scores = Json::object();

  void scoreData() {
    scores["entries"] = scored.entries(raw);
    scores["mse"] = meanSquaredError(estimates, raw, scored);
    scores["nll"] = negativeLogLikelihood(estimates, model.likelihood,
                                          onModelScale(raw, inputs.preprocessing), scored);
    if (!model.likelihood.modelsCounts())
      return;
    if (const std::optional<double> bits = bitsPerSpike(estimates, raw, scored))
      scores["co_bps"] = *bits;
    else
      warn("there is no co_bps, as what is scored of {} has no spike or a negative count",
           raw.name);
  }

  void scoreTruth(const Recording &truth) {
    if (scored.entries(truth) == 0)
      fail(Status::Data, "{} is NaN wherever {} is scored", truth.name, raw.name);
    scores["truth_mse"] = meanSquaredError(estimates, truth, scored);
    scores["coverage"] = coverage(estimates, model.likelihood, truth, scored);
  }

  void scoreAverages(std::span<const int64_t> conditions, const std::optional<Recording> &psth) {
    const double score = psth ? psthScoreAgainst(*psth, estimates.rate, scored.segments, conditions)
                              : psthScore(estimates.rate, raw, scored.segments, conditions);
    if (psth && std::isnan(score))
      fail(Status::Data, "{} has no average for the trials that are scored; check --conditions",
           psth->name);
    scores["psth_r2"] = score;
  }

  Decoder decoderFromTraining(int64_t variables) const {
    const Inputs training = readTraining(options, inputs.recording, model.program, model.device);
    const Recording behavior = readBehavior(options.trainBehavior.value_or(""), options,
                                            training.recording, training.reshaping);
    if (behavior.channels != variables)
      fail(Status::Data, "{} has {}, but {} has {}", behavior.name,
           counted(behavior.channels, "variable"), options.behavior.value_or(""), variables);
    const std::vector<Segment> trials = wholeTrials(training.recording);
    return Decoder(
        {estimateAsAsked(options, model, training.recording, trials).rate, behavior, trials});
  }

  /// Gives the arrays that -o saves.
  std::map<std::string, Array> scoreBehavior(const Recording &behavior) {
    const Examples examples(estimates.rate, behavior, scored.segments);
    if (!options.train)
      note("The decoder is fitted on the bins that behavior_r2 scores; behavior_r2_cv leaves them "
           "out in turn, and --train fits it on other trials.");
    const Decoder decoder =
        options.train ? decoderFromTraining(behavior.channels) : Decoder(examples);
    scores["behavior_r2"] = decoder.score(examples);
    scores["behavior_r2_cv"] = decoder.crossValidatedScore();
    scores["behavior_penalty"] = decoder.penalty();

    std::map<std::string, Array> decoded;
    decoded["behavior"] = {{behavior.trials, behavior.bins, behavior.channels},
                           decoder.decode(estimates.rate)};
    if (options.samples > 0) {
      const Array &deviation = decoded["behavior_sd"] =
          decodedDeviation(decoder, model, inputs.recording, segments, estimates.mean,
                           options.samples, options.seed);
      const ErrorBars bars = summariseErrorBars(decoded["behavior"], deviation, examples);
      scores["behavior_sd"] = bars.deviation;
      scores["behavior_coverage"] = bars.coverage;
    }
    return decoded;
  }
};

void writeDecoded(const std::string &path, const Program &program, const Recording &recording,
                  const std::map<std::string, Array> &arrays) {
  Hdf5Writer writer(path);
  stampOutput(writer, program);
  writeAxes(writer, recording);
  for (const auto &[name, array] : arrays)
    writer.write(name, array);
  writer.commit();
}

std::string listScores(const Json &scores) {
  std::string text;
  for (const auto &[name, score] : scores.items())
    text += fmt::format("{:<20}{}\n", name,
                        score.is_number_float() ? fmt::format("{:.6g}", score.get<double>())
                                                : score.dump());
  return text;
}

} // namespace

std::string runEvaluate(const Options &options, const Program &program, Device &device) {
  Inputs inputs = readInputs(options, program, device);
  const Recording &raw = inputs.asRead();
  const Scored scored = chooseScored(options, inputs, raw);
  const Targets targets = readTargets(options, raw, inputs.reshaping);
  if (!options.holdOut && !options.folds)
    note("The estimates have seen the values that they are scored on; --hold-out or --folds "
         "scores predictions instead.");

  const FittedModel model = fittedModel(options, inputs, program, device);
  Evaluation evaluation{options, model, inputs, raw, scored};
  evaluation.scoreData();
  if (targets.truth)
    evaluation.scoreTruth(*targets.truth);
  if (options.conditions)
    evaluation.scoreAverages(targets.conditions, targets.psth);
  std::map<std::string, Array> decoded;
  if (targets.behavior)
    decoded = evaluation.scoreBehavior(*targets.behavior);

  for (const auto &[name, score] : evaluation.scores.items())
    if (!std::isfinite(score.get<double>()))
      fail(Status::Numerical, "{} is not finite for {}; look for extreme values", name, raw.name);
  if (options.output)
    writeDecoded(*options.output, program, inputs.recording, decoded);
  return options.json ? jsonLine(evaluation.scores) : listScores(evaluation.scores);
}

} // namespace cassmc::runtime
