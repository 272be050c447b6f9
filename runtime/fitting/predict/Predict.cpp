#include "runtime/fitting/predict/Predict.h"

#include "runtime/base/Log.h"
#include "runtime/base/Memory.h"
#include "runtime/base/ThreadPool.h"
#include "runtime/fitting/predict/Forecast.h"
#include "runtime/fitting/predict/Latents.h"
#include "runtime/fitting/predict/ParameterError.h"
#include "runtime/fitting/predict/PredictionFile.h"
#include "runtime/fitting/predict/Samples.h"

#include <algorithm>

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

  MomentWriter(PredictionFile &file, const FittedModel &model, const ExactVariance &exact)
      : file(file), model(model), exact(exact), slices(names.size() - (exact.known() ? 0 : 2)) {
    for (size_t output = 0; output < slices.size(); ++output)
      file.createOfChannels(names[output]);
    if (exact.isBound()) {
      file.contents().setAttribute("exact_variance", "bound", std::string("upper"));
      file.contents().setAttribute("computational_variance", "bound", std::string("lower"));
    }
    for (const ComponentSettings &component : model.program.settings().components)
      if (component.kind == ComponentSettings::Kind::Explicit)
        for (const char *moment : {"mean", "variance"})
          file.create(fmt::format("states/{}/{}", component.name, moment), {component.states});
  }

  void add(const Posterior &posterior) {
    const std::span<const double> floor = exact.known() ? exact.of(posterior) : posterior.variance;
    const std::vector<double> added = parameterVariance(model, posterior.mean);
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
    for (const auto &[name, values] : posterior.states)
      file.write(std::string(name), posterior.segment, values);
  }

private:
  PredictionFile &file;
  const FittedModel &model;
  const ExactVariance &exact;
  std::vector<std::vector<double>> slices;
};

void requireRoomToPredict(const Recording &recording, const PredictionRequest &request,
                          const std::string &path) {
  const int64_t bins = recording.bins + request.forecastBins;
  const double trialBytes = byteCount({bins, recording.channels}, sizeof(double));
  const double arrayBytes = trialBytes * static_cast<double>(recording.trials);
  const double pieceBytes =
      std::min(trialBytes, byteCount({entriesPerPiece + recording.channels}, sizeof(double)));
  // Beside the slices, a piece of the posterior is on the host while it is written.
  requireMemory(pieceBytes * (MomentWriter::names.size() + 4) +
                    (request.samples > 0 ? arrayBytes : 0),
                "writing " + path);
  if (ranks::isFirst())
    requireDisk(arrayBytes * static_cast<double>(request.samples + MomentWriter::names.size() - 2),
                path, "ask for less, or choose another output with -o");
}

} // namespace

void writePrediction(const FittedModel &model, Recording recording,
                     const PredictionRequest &request, const std::string &path) {
  requireRoomToPredict(recording, request, path);
  PredictionFile file(path, model.program, recording, request.forecastBins, request.elsewhere);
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

  const ExactVariance exact(model, recording, segments, request.job, request.split);
  if (exact.wasTooSlow())
    note("Leaving out /exact_variance and /computational_variance, which would be slow at this "
         "size; --split-variance adds them.");
  if (exact.isBound())
    note("/computational_variance is a lower bound: what further local actions would remove.");
  MomentWriter moments(file, model, exact);
  Latents latents(model, recording, segments, request.forecastBins);
  std::vector<double> means(
      request.samples > 0 ? recording.trials * recording.bins * recording.channels : 0);
  Plan plan = planInference(model, recording, segments, request.job);
  note("{}", describePlan(plan, model.program));
  inferPosteriors(model, recording, std::move(plan), [&](const Posterior &posterior) {
    moments.add(posterior);
    latents.add(posterior);
    if (!means.empty())
      std::ranges::copy(
          posterior.mean,
          &means[(posterior.segment.trial * recording.bins + posterior.segment.first) *
                 recording.channels]);
  });

  file.writeChannelRows("latent_axes", latents.chooseAxes());
  file.create("latents", {latents.count()});
  latents.forEachPiece([&](const Segment &piece, std::span<const double> coordinates) {
    file.write("latents", piece, coordinates);
  });

  if (request.samples > 0) {
    file.createOfChannels("samples", request.samples);
    drawSamples(model, recording, segments, means, request.samples, request.seed,
                [&](const Sample &sample) {
                  file.writeOfChannels("samples", sample.segment, sample.signal, sample.index);
                });
  }
  file.contents().commit();
}

} // namespace cassmc::runtime
