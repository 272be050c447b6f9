#include "runtime/fitting/Dimension.h"

#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/start/Dispersion.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// [factors, channels]
Eigen::Map<const Eigen::ArrayXXd> loadingsOf(const BoundModel &model, const Slot &slot) {
  return {model.values.at(slot.name).values.data(), slot.shape[1], model.channels};
}

/// Looks at each factor in averages over as many bins as it stays the same for.
class FactorScales {
public:
  FactorScales(const BoundModel &model, const Recording &recording)
      : model(model), layout(model.parameters.layout()), recording(recording) {
    if (model.program.settings().logRates)
      counts.emplace(model);
    for (const Slot &slot : layout.slots)
      if (slot.scale == CASSMC_SCALE_LOADING)
        powers += loadingsOf(model, slot).square().colwise().sum().transpose();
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
      const double rate = counts ? std::exp(value + std::min(powers[channel] / 2, 3.0)) : 0;
      variances[channel] = counts ? counts->ratio(channel, rate) / rate : value;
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
  Eigen::ArrayXd powers = Eigen::ArrayXd::Zero(model.channels); ///< The factors' variance in each.
};

} // namespace

Dimension findDimension(const BoundModel &model, const Recording &recording, double bins) {
  const ParameterLayout &layout = model.parameters.layout();
  // A drift's few slow patterns are no dimensions of the activity.
  std::vector<Slot> slots = layout.slots;
  std::erase_if(slots, [&](const Slot &slot) {
    return slot.scale != CASSMC_SCALE_LOADING || layout.isDrift(slot.owner);
  });
  Dimension dimension;
  for (const Slot &slot : slots)
    dimension.offered += slot.shape[1];
  if (dimension.offered == 0)
    return dimension;

  // The loadings, in units of the strongest pattern that noise makes by chance (Marchenko, Pastur).
  const FactorScales scales(model, recording);
  // Few channels often pass that edge, by about as much as the 1 adds.
  const double aspect = std::pow(std::sqrt(model.channels) + 1, 2) / bins;
  // Margins, from simulations. Spare factors follow the noise up to that edge, unless their
  // loadings have a posterior, which shrinks them.
  const bool isShrunk =
      layout.find(CASSMC_START_LOADING_ERROR) || layout.find(CASSMC_START_TYPICAL_ERROR);
  const auto [ofRoot, ofAspect] = isShrunk ? std::pair(1.0, 0.9) : std::pair(3.6, 1.8);
  Eigen::MatrixXd scaled(model.channels, dimension.offered);
  for (Eigen::Index column = 0; const Slot &slot : slots) {
    for (int64_t factor = 0; factor < slot.shape[1]; ++factor) {
      const double window = scales.window(slot.owner, factor);
      const double byChance = ofRoot * std::sqrt(aspect / window) + ofAspect * aspect;
      scaled.col(column++) = loadingsOf(model, slot).row(factor).transpose() *
                             (byChance * scales.noise(window)).max(1e-300).rsqrt();
    }
  }
  const Spectrum spectrum(scaled.transpose() * scaled);
  dimension.used = (spectrum.values.array() > 1).count();
  dimension.isExhausted =
      dimension.used == dimension.offered && dimension.used < model.channels &&
      std::ranges::any_of(
          slots,
          [&](const Slot &slot) {
            return !slot.isFixed && !layout.find(slot.owner, CASSMC_START_PERIOD);
          });
  return dimension;
}

} // namespace cassmc::runtime
