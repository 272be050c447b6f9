#include "runtime/fitting/Dimension.h"

#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/start/Dispersion.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// Looks at each factor in averages over as many bins as it stays the same for.
class FactorScales {
public:
  FactorScales(const BoundModel &model, const Recording &recording)
      : model(model), layout(model.parameters.layout()), recording(recording) {
    if (model.program.settings().logRates)
      counts.emplace(model);
  }

  double window(const std::string &owner, int64_t index) const {
    // The integral of a Matérn correlation is 2 to 2.5 lengthscales.
    constexpr double lengthscales = 2.3;
    const Slot *timescale = layout.find(owner, CASSMC_START_TIMESCALE);
    const auto trial = static_cast<double>(recording.bins);
    return timescale
               ? std::clamp(lengthscales * at(timescale, index) / recording.binWidth, 1.0, trial)
               : trial;
  }

  /// What else varies in a channel, as the variance of white noise that would be as large in such
  /// averages.
  Eigen::ArrayXd noise(double bins) const {
    Eigen::ArrayXd variances(model.channels);
    const Slot *white = layout.find(counts ? CASSMC_START_MEAN : CASSMC_START_NOISE);
    for (int64_t channel = 0; channel < model.channels; ++channel) {
      const double value = white ? at(white, channel) : 0;
      variances[channel] =
          counts ? counts->ratio(channel, std::exp(value)) / std::exp(value) : value;
    }
    for (const Slot &slot : layout.slots)
      if (slot.start == CASSMC_START_AMPLITUDE && !layout.find(slot.owner, CASSMC_START_POSITIONS))
        for (int64_t channel = 0; channel < model.channels; ++channel)
          variances[channel] +=
              std::pow(at(&slot, channel), 2) * std::min(bins, window(slot.owner, channel));
    return variances;
  }

private:
  /// One value may stand for all.
  double at(const Slot *slot, int64_t index) const {
    const std::vector<double> &values = model.values.at(slot->name).values;
    return values[index % values.size()];
  }

  const BoundModel &model;
  const ParameterLayout &layout;
  const Recording &recording;
  std::optional<CountNoise> counts;
};

} // namespace

Dimension findDimension(const BoundModel &model, const Recording &recording, double bins) {
  const ParameterLayout &layout = model.parameters.layout();
  Dimension dimension;
  int64_t learned = 0, ofDrifts = 0;
  for (const Slot &slot : layout.slots)
    if (slot.scale == CASSMC_SCALE_LOADING) {
      dimension.offered += slot.shape[1];
      learned += slot.isFixed ? 0 : slot.shape[1];
      ofDrifts += layout.isDrift(slot.owner) ? slot.shape[1] : 0;
    }
  if (dimension.offered == 0)
    return dimension;

  // The loadings, in units of the strongest pattern that noise makes by chance (Marchenko, Pastur).
  const FactorScales scales(model, recording);
  const double aspect = static_cast<double>(model.channels) / bins;
  Eigen::MatrixXd scaled(model.channels, dimension.offered);
  for (Eigen::Index column = 0; const Slot &slot : layout.slots) {
    if (slot.scale != CASSMC_SCALE_LOADING)
      continue;
    const auto loadings = Eigen::ArrayXXd::Map(model.values.at(slot.name).values.data(),
                                               slot.shape[1], model.channels);
    for (int64_t factor = 0; factor < slot.shape[1]; ++factor) {
      const double window = scales.window(slot.owner, factor);
      const double byChance = 2 * std::sqrt(aspect / window) + aspect;
      scaled.col(column++) =
          loadings.row(factor).transpose() * (byChance * scales.noise(window)).max(1e-300).rsqrt();
    }
  }
  // Spare factors follow the noise up to about 1. Loadings with a posterior shrink to under half.
  const bool isShrunk =
      layout.find(CASSMC_START_LOADING_ERROR) || layout.find(CASSMC_START_TYPICAL_ERROR);
  const Spectrum spectrum(scaled.transpose() * scaled);
  dimension.used = (spectrum.values.array() > (isShrunk ? 0.6 : 2)).count();
  dimension.isExhausted = learned > ofDrifts && dimension.used >= dimension.offered - ofDrifts &&
                          dimension.offered < model.channels;
  return dimension;
}

} // namespace cassmc::runtime
