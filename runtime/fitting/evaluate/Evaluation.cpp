#include "runtime/fitting/evaluate/Evaluation.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/fitting/evaluate/DecodedSamples.h"
#include "runtime/fitting/evaluate/InSample.h"
#include "runtime/fitting/evaluate/Psth.h"
#include "runtime/fitting/evaluate/Scores.h"
#include "runtime/fitting/optimize/Split.h"
#include "runtime/fitting/predict/PredictionFile.h"
#include "runtime/recording/Targets.h"

namespace cassmc::runtime {
namespace {

std::vector<Segment> validationPart(const Recording &recording, const Inputs &inputs) {
  if (!inputs.setAside)
    fail(Status::Data,
         "{} does not say what its training set aside; give a file that the fit command wrote, or "
         "leave out --validation",
         inputs.fitFile);
  const auto [share, seed] = *inputs.setAside;
  std::vector<Segment> validation = splitForValidation(recording, share, seed).validation;
  if (validation.empty())
    fail(Status::Data,
         "a fit with validation = {} sets nothing of {} aside; raise it, or score other data",
         share, recording.name);
  return validation;
}

Scored chooseScored(const EvaluationRequest &request, const Inputs &inputs, const Recording &raw) {
  Scored scored{request.validation ? validationPart(raw, inputs) : wholeTrials(raw),
                channelsToScore(inputs)};
  if (scored.entries(raw) == 0)
    fail(Status::Data, "{} has no value to score in the channels {}; hold out others", raw.name,
         request.input.holdOut.value_or(""));
  return scored;
}

/// The end of a trial is estimated together with what came before it.
std::vector<Segment> fromTrialStarts(std::vector<Segment> segments) {
  for (Segment &segment : segments)
    segment = {segment.trial, 0, segment.end()};
  return segments;
}

Recording preprocessed(const Recording &raw, const Preprocessing &preprocessing) {
  requireMemory(byteCount({std::ssize(raw.values)}, sizeof(double)), "scoring " + raw.name);
  Recording recording = raw;
  preprocess(recording, preprocessing);
  return recording;
}

Estimates estimateAsAsked(const EvaluationRequest &request, const FittedModel &model,
                          const Recording &recording, std::span<const Segment> segments) {
  return request.folds ? estimateByFolds(model, recording, segments, *request.folds)
                       : estimate(model, recording, segments);
}

/// Adds each family of scores to one list.
struct Evaluation {
  const EvaluationRequest &request;
  const FittedModel &model;
  const Inputs &inputs;
  const Recording &raw;
  const Scored &scored;
  std::vector<Segment> segments = fromTrialStarts(scored.segments);
  Estimates estimates = estimateAsAsked(request, model, inputs.recording, segments);
  std::vector<Score> scores = {};

  void add(const std::string &name, double score) {
    if (!std::isfinite(score))
      fail(Status::Numerical, "{} is not finite for {}; look for extreme values", name, raw.name);
    scores.push_back({name, score});
  }

  void scoreData() {
    scores.push_back({"entries", scored.entries(raw)});
    add("mse", meanSquaredError(estimates, raw, scored));
    add("nll", negativeLogLikelihood(estimates, model.likelihood,
                                     preprocessed(raw, inputs.preprocessing), scored));
    if (!model.likelihood.modelsCounts())
      return;
    if (const std::optional<double> bits = bitsPerSpike(estimates, raw, scored))
      add("co_bps", *bits);
    else
      warn("there is no co_bps, as what is scored of {} has no spike or a negative count",
           raw.name);
  }

  void addOverlap() {
    const TrainedShare overlap = findTrainedShare(inputs, raw, scored);
    scores.push_back({"in_sample", overlap.inSample()});
    if (overlap.inSample())
      warn("these scores are in-sample: {} was trained on {}, so even noise would seem to be "
           "predicted; score other trials, or use crossvalidate",
           inputs.fitFile, overlap.describe());
    else if (!overlap.isKnown)
      note("{} has no fingerprints of its training data, so in_sample may miss an overlap.",
           inputs.fitFile);
  }

  void scoreTruth(const Recording &truth) {
    if (scored.entries(truth) == 0)
      fail(Status::Data, "{} is NaN wherever {} is scored", truth.name, raw.name);
    add("truth_mse", meanSquaredError(estimates, truth, scored));
    add("coverage", coverage(estimates, model.likelihood, truth, scored));
  }

  void scoreAverages(std::span<const int64_t> conditions, const std::optional<Recording> &psth) {
    const double score = psth ? psthScoreAgainst(*psth, estimates.rate, scored.segments, conditions)
                              : psthScore(estimates.rate, raw, scored.segments, conditions);
    if (psth && std::isnan(score))
      fail(Status::Data, "{} has no average for the trials that are scored; check --conditions",
           psth->name);
    add("psth_r2", score);
  }

  Decoder decoderFromTraining(int64_t variables) const {
    const Inputs training =
        readAlike(request.input, request.train.value_or(""), inputs.recording, model.program);
    const Recording behavior = readBehavior(request.trainBehavior.value_or(""), request.input,
                                            training.recording, training.reshaping);
    if (behavior.channels != variables)
      fail(Status::Data, "{} has {}, but {} has {}", behavior.name,
           counted(behavior.channels, "variable"), request.targets.behavior.value_or(""),
           variables);
    const std::vector<Segment> trials = wholeTrials(training.recording);
    return Decoder(
        {estimateAsAsked(request, model, training.recording, trials).rate, behavior, trials});
  }

  /// Gives the arrays that -o saves.
  std::map<std::string, Array> scoreBehavior(const Recording &behavior) {
    const Examples examples(estimates.rate, behavior, scored.segments);
    if (!request.train)
      note("The decoder is fitted on the bins that behavior_r2 scores; behavior_r2_cv leaves them "
           "out in turn, and --train fits it on other trials.");
    const Decoder decoder =
        request.train ? decoderFromTraining(behavior.channels) : Decoder(examples);
    add("behavior_r2", decoder.score(examples));
    add("behavior_r2_cv", decoder.crossValidatedScore());
    add("behavior_penalty", decoder.penalty());

    std::map<std::string, Array> decoded;
    decoded["behavior"] = {{behavior.trials, behavior.bins, behavior.channels},
                           decoder.decode(estimates.rate)};
    if (request.samples > 0) {
      const Array &deviation = decoded["behavior_sd"] =
          decodedDeviation(decoder, model, inputs.recording, segments, estimates.mean,
                           request.samples, request.input.seed);
      const ErrorBars bars = summariseErrorBars(decoded["behavior"], deviation, examples);
      add("behavior_sd", bars.deviation);
      add("behavior_coverage", bars.coverage);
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

} // namespace

std::vector<Score> evaluate(const EvaluationRequest &request, const Program &program,
                            Device &device) {
  const Inputs inputs = onModelScale(readInputs(request.input, Use::Scoring, program));
  const Recording &raw = inputs.asRead();
  const Scored scored = chooseScored(request, inputs, raw);
  const Targets targets = readTargets(request.targets, request.input, raw, inputs.reshaping);
  if (!request.input.holdOut && !request.folds)
    note("The estimates have seen the values that they are scored on; --hold-out or --folds "
         "scores predictions instead.");

  const FittedModel model(device, program, inputs);
  Evaluation evaluation{request, model, inputs, raw, scored};
  evaluation.scoreData();
  evaluation.addOverlap();
  if (targets.truth)
    evaluation.scoreTruth(*targets.truth);
  if (request.targets.conditions)
    evaluation.scoreAverages(targets.conditions, targets.psth);
  std::map<std::string, Array> decoded;
  if (targets.behavior)
    decoded = evaluation.scoreBehavior(*targets.behavior);

  if (request.output)
    writeDecoded(*request.output, program, inputs.recording, decoded);
  return std::move(evaluation.scores);
}

} // namespace cassmc::runtime
