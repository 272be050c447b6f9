// The evaluate command: what is scored, and against what.
#include "runtime/cli/Commands.h"
#include "runtime/cli/Json.h"
#include "runtime/data/Assemble.h"
#include "runtime/evaluate/Scores.h"
#include "runtime/support/Error.h"
#include "runtime/support/Log.h"
#include "runtime/support/Memory.h"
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

} // namespace

std::string runEvaluate(const Options &options, const Program &program, Device &device) {
  Inputs inputs = readInputs(options, program, device);
  if (!inputs.raw)
    fail(Status::Bug, "the recording was not kept as it was read");
  // So far, nothing has looked at the held-out channels, or at the bins that only they fill.
  Recording &raw = *inputs.raw;
  checkValues(raw);
  if (options.times)
    attachTimes(raw, readSource(*options.times));
  const Scored scored = chooseScored(options, inputs, raw);
  if (!options.holdOut && !options.folds)
    note("The estimates have seen the values that they are scored on; --hold-out or --folds "
         "scores predictions instead.");

  const FittedModel model = fittedModel(options, inputs, program, device);
  const std::vector<Segment> segments = fromTrialStarts(scored.segments);
  const Estimates estimates =
      options.folds ? estimateByFolds(model, inputs.recording, segments, *options.folds)
                    : estimate(model, inputs.recording, segments);

  Json scores = {{"mse", meanSquaredError(estimates, raw, scored)},
                 {"nll", negativeLogLikelihood(estimates, model.likelihood,
                                               onModelScale(raw, inputs.preprocessing), scored)},
                 {"entries", scored.entries(raw)}};
  for (const auto &[name, score] : scores.items())
    if (!std::isfinite(score.get<double>()))
      fail(Status::Numerical, "{} is not finite for {}; look for extreme values", name, raw.name);
  if (options.json)
    return jsonLine(scores);
  std::string text;
  for (const auto &[name, score] : scores.items())
    text += fmt::format("{:<20}{}\n", name,
                        score.is_number_float() ? fmt::format("{:.6g}", score.get<double>())
                                                : score.dump());
  return text;
}

} // namespace cassmc::runtime
