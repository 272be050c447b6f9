#include "runtime/fitting/predict/Predict.h"

#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/engine/calls/Conditions.h"
#include "runtime/engine/calls/Drive.h"
#include "runtime/fitting/predict/Forecast.h"
#include "runtime/fitting/predict/Latents.h"
#include "runtime/fitting/predict/ParameterError.h"
#include "runtime/fitting/predict/PredictionFile.h"
#include "runtime/fitting/predict/Samples.h"
#include "runtime/recording/fit/StoredWeights.h"

#include <algorithm>
#include <set>

namespace cassmc::runtime {
namespace {

/// The arrays that follow from a posterior.
class MomentWriter {
public:
  /// The last two split the variance.
  static constexpr std::array names = {"mean",
                                       "variance",
                                       "predictive_variance",
                                       "rate",
                                       "lower",
                                       "upper",
                                       "parameter_variance",
                                       "exact_variance",
                                       "computational_variance"};

  MomentWriter(PredictionFile &file, const FittedModel &model, const Design &design,
               const ExactVariance &exact, const PredictionRequest &request, bool isNwb)
      : file(file), model(model), design(design), exact(exact),
        slices(names.size() - (exact.known() ? 0 : 2)) {
    for (size_t output = 0; output < slices.size(); ++output)
      file.createOfChannels(names[output]);
    for (const auto &[name, side] :
         {std::pair{"exact_variance", "upper"}, {"computational_variance", "lower"}})
      if (exact.isBound() && request.form.wants(name))
        file.contents().setAttribute(isNwb ? NwbOutput::dataOf(name) : name, "bound",
                                     std::string(side));
  }

  void add(const Posterior &posterior) {
    const std::span<const double> floor = exact.known() ? exact.of(posterior) : posterior.variance;
    const std::vector<double> added = parameterVariance(model, design, posterior);
    for (std::vector<double> &slice : slices)
      slice.resize(posterior.mean.size());
    parallelRanges(std::ssize(posterior.mean), 4096, [&](int64_t first, int64_t last) {
      for (int64_t i = first; i < last; ++i) {
        const double mean = posterior.mean[i], variance = posterior.variance[i];
        const Rate rate = model.likelihood.rate(mean, variance, added[i]);
        const std::array<double, names.size()> values = {
            mean,
            variance,
            model.likelihood.predictiveVariance(i % model.channels, mean, variance),
            rate.estimate,
            rate.lower,
            rate.upper,
            added[i],
            exact.isBound() ? std::min(floor[i], variance) : floor[i],
            std::max(variance - floor[i], 0.0)};
        for (size_t output = 0; output < slices.size(); ++output)
          slices[output][i] = values[output];
      }
    });
    for (size_t output = 0; output < slices.size(); ++output)
      file.writeOfChannels(names[output], posterior.segment, slices[output]);
    for (const auto &[name, values] : posterior.states) {
      if (made.emplace(name).second)
        file.create(std::string(name), {std::ssize(values) / posterior.segment.bins});
      file.write(std::string(name), posterior.segment, values);
    }
  }

  bool hasMade(const std::string &group) const {
    return std::ranges::any_of(made, [&](auto &name) { return name.starts_with(group); });
  }

private:
  PredictionFile &file;
  const FittedModel &model;
  const Design &design;
  const ExactVariance &exact;
  std::vector<std::vector<double>> slices;
  std::set<std::string> made; ///< Of the components' arrays.
};

/// Each takes a pass of its own, so that no more is in memory than for the mean.
void writeComponents(PredictionFile &file, const FittedModel &model, const Recording &recording,
                     std::span<const Segment> segments, Job job) {
  for (size_t index = 0; const ComponentSettings &component : model.program.settings().components) {
    if (component.isIdle)
      break;
    const std::string name = "components/" + component.name + "/mean";
    file.createOfChannels(name);
    inferComponent(model, recording, planInference(model, recording, segments, job), index++,
                   [&](const Segment &piece, std::span<const double> part) {
                     file.writeOfChannels(name, piece, part);
                   });
  }
}

/// Of the inputs that drive the channels. It is 0 where they are, as the stored baselines take
/// them.
void writeInputParts(PredictionFile &file, const FittedModel &model, const Recording &recording,
                     std::span<const Segment> segments, const Codings &codings) {
  const Parameters stored = storedForm(model.values, codings, model.program);
  for (const InputCoding &coding : codings) {
    if (!coding.input.drivesChannels())
      continue;
    const ranks::Share place = placeOf(codings, coding);
    Array weights = model.values.at(
        model.parameters.layout().at(coding.input.owner, CASSMC_START_REGRESSION).name);
    for (int64_t at = 0; double &weight : weights.values)
      if (const int64_t column = at++ % weights.shape[1];
          column < place.first || column >= place.end())
        weight = 0;
    std::vector<double> atMeans(model.channels);
    for (int64_t at = 0; double weight : stored.at(coding.input.name + "/weights").values) {
      atMeans[at % model.channels] += weight * coding.means[at / model.channels % coding.columns()];
      ++at;
    }
    const std::string name = "components/" + coding.input.name + "/mean";
    file.createOfChannels(name);
    for (const Segment &piece : cutIntoPieces(segments, entriesPerPiece / model.channels + 1)) {
      std::vector<double> part = driveOf(weights, recording.design.regressors, piece);
      for (size_t at = 0; at < part.size(); ++at)
        part[at] += atMeans[at % atMeans.size()];
      file.writeOfChannels(name, piece, part);
    }
  }
}

/// From here on, the recording has them.
void writeConditions(PredictionFile &file, const FittedModel &model, Recording &recording,
                     std::span<const Segment> segments, const PredictionRequest &request,
                     bool isNwb) {
  const Weighing weighing = weighConditions(model, recording, segments);
  recording.design.assignment = weighing.assignment;
  file.writeTrialRows("condition_probability", weighing.probabilities);
  file.writeTrialRows("novelty", weighing.novelty);
  if (!request.conditions.empty() && request.form.wants("condition_probability") && !isNwb)
    file.contents().writeTexts("conditions", request.conditions);
}

void requireRoomToPredict(const Settings &settings, const Recording &recording,
                          const PredictionRequest &request, const std::string &path) {
  const int64_t bins = recording.bins + request.forecastBins;
  const double trialBytes = byteCount({bins, recording.channels}, sizeof(double));
  const double arrayBytes = trialBytes * static_cast<double>(recording.trials);
  const double pieceBytes =
      std::min(trialBytes, byteCount({entriesPerPiece + recording.channels}, sizeof(double)));
  // Beside the slices, a piece of the posterior is on the host while it is written.
  requireMemory(pieceBytes * (MomentWriter::names.size() + 4) +
                    (request.samples > 0 ? arrayBytes : 0),
                "writing " + path);
  const int64_t arrays = request.samples +
                         (request.form.names("components")
                              ? std::ssize(settings.components) + std::ssize(settings.inputs)
                              : 0) +
                         std::count_if(MomentWriter::names.begin(), MomentWriter::names.end() - 2,
                                       [&](const char *name) { return request.form.wants(name); });
  if (ranks::isFirst())
    requireDisk(arrayBytes * static_cast<double>(arrays) / (request.form.float32 ? 2 : 1), path,
                "ask for less with --arrays or --float32, or choose another output with -o");
}

} // namespace

std::vector<std::string> namesOfPredictedArrays() {
  std::vector<std::string> all(MomentWriter::names.begin(), MomentWriter::names.end());
  all.insert(all.end(), {"latents", "latent_axes", "factors", "states", "components", "samples",
                         "condition_probability", "novelty"});
  return all;
}

void writePrediction(const FittedModel &model, Recording recording,
                     const PredictionRequest &request, const std::string &path) {
  requireRoomToPredict(model.program.settings(), recording, request, path);
  PredictionFile file(path, model.program, recording, request.forecastBins, request.elsewhere,
                      request.form);
  std::vector<Segment> segments = wholeTrials(recording);
  if (const std::optional<Elsewhere::Times> &times = request.elsewhere.times)
    for (Segment &segment : segments)
      if (const std::vector<int64_t> &wanted = times->bins[segment.trial]; !wanted.empty())
        segment.bins = std::max(segment.bins, wanted.back() + 1);
  if (request.forecastBins > 0) {
    appendMissingBins(recording, segments, request.forecastBins);
    if (!recording.knownTimes().empty())
      file.contents().write("forecast/times",
                            forecastTimes(recording, segments, request.forecastBins));
  }

  if (model.program.settings().hasConditions)
    writeConditions(file, model, recording, segments, request, isNwbName(path));
  else if (request.form.names("condition_probability") || request.form.names("novelty"))
    warn(R"(--arrays names the trials' conditions, which take mean = "conditions")");

  const ExactVariance exact(model, recording, segments, request.job, request.split);
  if (exact.wasTooSlow())
    note("Leaving out /exact_variance and /computational_variance, which would be slow at this "
         "size; --split-variance adds them.");
  if (exact.isBound())
    note("/computational_variance is a lower bound: what further local actions would remove.");
  MomentWriter moments(file, model, recording.design, exact, request, isNwbName(path));
  std::optional<Latents> latents;
  if (request.form.wants("latents") || request.form.wants("latent_axes"))
    latents.emplace(model, recording, segments, request.forecastBins);
  std::vector<double> means(
      request.samples > 0 ? recording.trials * recording.bins * recording.channels : 0);
  Plan plan = planInference(model, recording, segments, request.job);
  note("{}", describePlan(plan, model.program));
  inferPosteriors(model, recording, std::move(plan), [&](const Posterior &posterior) {
    moments.add(posterior);
    if (latents)
      latents->add(posterior);
    if (!means.empty())
      std::ranges::copy(
          posterior.mean,
          &means[(posterior.segment.trial * recording.bins + posterior.segment.first) *
                 recording.channels]);
  });

  for (const char *group : {"factors", "states"})
    if (request.form.names(group) && !moments.hasMade(group))
      warn("--arrays names {}, of which this model has none", group);
  if (request.form.names("components")) {
    writeComponents(file, model, recording, segments, request.job);
    writeInputParts(file, model, recording, segments, request.codings);
  }
  if (latents) {
    file.writeChannelRows("latent_axes", latents->chooseAxes());
    file.create("latents", {latents->count()});
    latents->forEachPiece([&](const Segment &piece, std::span<const double> coordinates) {
      file.write("latents", piece, coordinates);
    });
  }
  if (request.samples > 0) {
    file.createOfChannels("samples", request.samples);
    drawSamples(model, recording, segments, means, request.samples, request.seed,
                [&](const Sample &sample) {
                  std::vector<double> signal(sample.signal.begin(), sample.signal.end());
                  if (request.samplesHaveParameterError)
                    addParameterError(
                        model, recording.design,
                        {sample.segment,
                         std::span(means).subspan(
                             (sample.segment.trial * recording.bins + sample.segment.first) *
                                 recording.channels,
                             signal.size()),
                         {},
                         {}},
                        Random(request.seed, Random::Stream::ParameterError, sample.index), signal);
                  file.writeOfChannels("samples", sample.segment, signal, sample.index);
                });
  }
  file.commit();
}

} // namespace cassmc::runtime
