#include "runtime/fitting/start/Survey.h"

#include "runtime/fitting/start/Pca.h"
#include "runtime/fitting/start/Timescale.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

/// Shares are kept away from 0 and 1, from which a logarithmic coordinate takes long to return.
constexpr double leastNoiseShare = 0.1;
constexpr double leastOwnShare = 0.05;

double squaredLength(std::span<const double> values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

} // namespace

const Slot *learnedLoadings(const ComponentSettings &component, const ParameterLayout &layout) {
  const Slot *loadings = layout.find(component.name, CASSMC_START_LOADINGS);
  return loadings && loadings->stated.empty() ? loadings : nullptr;
}

Survey::Survey(Surveyor where, const ParameterLayout &layout, const Recording &recording,
               std::span<const Segment> training, std::span<const ChannelScale> scales,
               Random &random)
    : where(where), recording(recording), training(training), scales(scales), random(random) {
  const Settings &settings = where.program.settings();
  pca = settings.training.start == TrainingSettings::Start::Pca;
  logRates = settings.logRates;
  inPatches = settings.trainsOnPatches;
  for (const ComponentSettings &component : settings.components) {
    drifts |= layout.isDrift(component.name);
    if (const Slot *periods = layout.find(component.name, CASSMC_START_PERIOD))
      oscillators += periods->size();
    if (const Slot *positions = layout.find(component.name, CASSMC_START_POSITIONS)) {
      ++correlated;
      principalCount = std::max(principalCount, positions->shape[1]);
    } else if (const Slot *loadings = learnedLoadings(component, layout)) {
      latentCount += loadings->shape[1];
      driftCount += layout.isDrift(component.name) ? loadings->shape[1] : 0;
    } else if (!component.isIdle) {
      ++others;
    }
  }
  correlated += latentCount > 0;
  constexpr int64_t enoughToGroupChannels = 3;
  principalCount = correlated > 0 ? std::max(principalCount, latentCount) : enoughToGroupChannels;
}

int64_t Survey::longestTrial() const { return longestOf(training); }

double Survey::timescale() {
  if (!knownTimescale)
    knownTimescale = (drifts ? decayBins : correlationBins)(recording, training, scales);
  return *knownTimescale;
}

double Survey::averaging() {
  // Half the correlation time removes much noise and little signal. Sparse counts need longer,
  // until a channel has about one.
  constexpr double least = 0.5, most = 3;
  if (!logRates)
    return least;
  const double bins = std::min(1 / meanRate(), static_cast<double>(longestTrial()) / 3);
  return std::clamp(bins / timescale(), least, most);
}

double Survey::meanRate() const {
  double rate = 0;
  for (const ChannelScale &scale : scales)
    rate += scale.mean / static_cast<double>(scales.size());
  return rate;
}

int64_t Survey::window() {
  double bins = timescale() * averaging();
  // A drift's time scale would average away the rhythms that the oscillators are there for.
  for (int64_t at = 0; at < oscillators && at < std::ssize(rhythms()); ++at)
    bins = std::min(bins, rhythms()[at].period / 4);
  return std::max<int64_t>(1, std::llround(bins));
}

bool Survey::takesLogarithms() {
  constexpr double fewestCounts = 2;
  if (!knownLogarithms)
    knownLogarithms = logRates && pca && meanRate() * static_cast<double>(window()) >= fewestCounts;
  return *knownLogarithms;
}

const std::vector<Rhythm> &Survey::rhythms() {
  if (!knownRhythms)
    knownRhythms = findRhythms(recording, training, scales);
  return *knownRhythms;
}

const Array &Survey::principal() {
  if (!knownPrincipal) {
    knownPrincipal = principalLoadings(where, recording, training, scales, window(),
                                       takesLogarithms(), principalCount, random);
    meanShare = squaredLength(knownPrincipal->values) / static_cast<double>(recording.channels);
  }
  return *knownPrincipal;
}

std::span<const double> Survey::principalRow(int64_t channel) {
  return std::span(principal().values).subspan(channel * principalCount, principalCount);
}

std::vector<Latent> Survey::latents() {
  if (!pca)
    return {};
  return separateLatents(where, recording, training, scales, principal(), latentCount, driftCount,
                         std::llround(timescale()));
}

Array Survey::directions(int64_t dimensions) {
  Array result = Array::filled({recording.channels, dimensions}, 0);
  for (int64_t channel = 0; channel < recording.channels; ++channel) {
    const auto row = principalRow(channel).first(std::min(dimensions, principalCount));
    if (const double length = std::sqrt(squaredLength(row)); length > 0)
      std::ranges::transform(row, result.values.begin() + channel * dimensions,
                             [&](double loading) { return loading / length; });
  }
  return result;
}

double Survey::explainedShare(int64_t channel) {
  double share = squaredLength(principalRow(channel));
  if (!scales[channel].varies) // Nothing is known of it, so it starts as a typical one.
    share = meanShare;
  return std::clamp(std::max(share, meanShare / 10), 1e-3, 1 - leastNoiseShare);
}

Survey::Shares Survey::shares(int64_t channel) {
  // Patches see what a few principal components miss.
  if (!pca || inPatches) {
    const double each = 0.5 / static_cast<double>(correlated + others);
    return {each, each, 0.5};
  }
  const double explained = correlated > 0 ? explainedShare(channel) : 0;
  // What carries over to the next bin is signal, whether or not other channels have it too.
  const double own =
      others > 0 ? std::max(1 - scales[channel].roughness - explained, leastOwnShare) : 0;
  return {explained / static_cast<double>(std::max<int64_t>(correlated, 1)),
          own / static_cast<double>(std::max<int64_t>(others, 1)),
          std::max(1 - explained - own, leastNoiseShare)};
}

} // namespace cassmc::runtime
