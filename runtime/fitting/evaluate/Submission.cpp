#include "runtime/fitting/evaluate/Submission.h"

#include "runtime/fitting/evaluate/Estimates.h"
#include "runtime/fitting/predict/Forecast.h"
#include "runtime/recording/Ids.h"

#include <algorithm>

namespace cassmc::runtime {

/// Writes PREFIX_heldin and PREFIX_heldout for every bin of the recording, padding included, and
/// with `forwardBins` the same for that many later bins, with _forward after their names.
static void writeSubmittedRates(Hdf5Writer &writer, const std::string &prefix,
                                const FittedModel &model, Recording recording,
                                std::span<const int64_t> heldOut, int64_t forwardBins) {
  const int64_t recordedBins = recording.bins;
  std::vector<Segment> segments(recording.trials);
  for (int64_t trial = 0; trial < recording.trials; ++trial)
    segments[trial] = {trial, 0, recordedBins};
  if (forwardBins > 0)
    appendMissingBins(recording, segments, forwardBins);
  const std::vector<double> rates = estimate(model, recording, segments).rate;

  auto writePart = [&](const std::string &name, std::span<const int64_t> channels, int64_t first,
                       int64_t bins) {
    Array part{{recording.trials, bins, std::ssize(channels)}, {}};
    for (int64_t trial = 0; trial < recording.trials; ++trial)
      for (int64_t bin = first; bin < first + bins; ++bin)
        for (int64_t channel : channels)
          part.values.push_back(
              rates[(trial * recording.bins + bin) * recording.channels + channel]);
    writer.write(name, part);
  };
  writeIds(writer, prefix + "_trial_ids", recording.trialIds);
  std::vector<int64_t> heldIn;
  std::ranges::set_difference(allChannels(recording), heldOut, std::back_inserter(heldIn));
  for (const auto &[name, channels] :
       {std::pair{prefix + "_heldin", std::span<const int64_t>(heldIn)},
        {prefix + "_heldout", heldOut}}) {
    writePart(name, channels, 0, recordedBins);
    writeIds(writer, name + "_channel_ids", idsOf(recording, channels));
    if (forwardBins > 0)
      writePart(name + "_forward", channels, recordedBins, forwardBins);
  }
}

void writeSubmission(const FittedModel &model, Recording evaluation, Recording training,
                     const SubmissionRequest &request, const std::string &path) {
  Hdf5Writer writer(path);
  stampOutput(writer, model.program);
  writeSubmittedRates(writer, request.name + "/eval_rates", model, std::move(evaluation),
                      request.heldOut, request.forwardBins);
  writeSubmittedRates(writer, request.name + "/train_rates", model, std::move(training),
                      request.heldOut, 0);
  writer.commit();
}

} // namespace cassmc::runtime
