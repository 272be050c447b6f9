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

/// One value may stand for all.
Eigen::ArrayXd valuesOf(const BoundModel &model, const Slot &slot, int64_t count) {
  const std::vector<double> &values = model.values.at(slot.name).values;
  return Eigen::ArrayXd::Map(values.data(), std::ssize(values))
      .replicate(count / std::ssize(values), 1);
}

/// For how many bins each of a component's processes stays the same.
Eigen::ArrayXd windowsOf(const BoundModel &model, const std::string &owner, int64_t count,
                         const Recording &recording) {
  // The integral of a Matérn correlation is 2 to 2.5 lengthscales.
  constexpr double lengthscales = 2.3;
  const auto trial = static_cast<double>(recording.bins);
  const Slot *timescale = model.parameters.layout().find(owner, CASSMC_START_TIMESCALE);
  if (!timescale)
    return Eigen::ArrayXd::Constant(count, trial);
  return (lengthscales / recording.binWidth * valuesOf(model, *timescale, count)).max(1).min(trial);
}

/// Of a log rate that is read from one count, at the channel's mean rate.
Eigen::ArrayXd varianceOfCounts(const BoundModel &model) {
  constexpr double mostAdded = 3; // Beyond that, a log-normal mean is no guide.
  Eigen::ArrayXd logMeans = Eigen::ArrayXd::Zero(model.channels), powers = logMeans;
  for (const Slot &slot : model.parameters.layout().slots)
    if (slot.start == CASSMC_START_MEAN)
      logMeans = valuesOf(model, slot, model.channels);
    else if (slot.scale == CASSMC_SCALE_LOADING)
      powers += loadingsOf(model, slot).square().colwise().sum().transpose();
  const CountNoise noise(model);
  Eigen::ArrayXd variances = (logMeans + (powers / 2).min(mostAdded)).exp();
  for (int64_t channel = 0; double &rate : variances)
    rate = noise.ratio(channel++, rate) / rate;
  return variances;
}

/// What varies in each channel alone.
class PrivateVariance {
public:
  PrivateVariance(const BoundModel &model, const Recording &recording) {
    const ParameterLayout &layout = model.parameters.layout();
    white = model.program.settings().logRates
                ? varianceOfCounts(model)
                : valuesOf(model, *layout.find(CASSMC_START_NOISE), model.channels);
    for (const Slot &slot : layout.slots)
      if (slot.start == CASSMC_START_AMPLITUDE && !layout.find(slot.owner, CASSMC_START_POSITIONS))
        processes.emplace_back(valuesOf(model, slot, model.channels).square(),
                               windowsOf(model, slot.owner, model.channels, recording));
  }

  /// As that of white noise which would be as large in averages over so many bins.
  Eigen::ArrayXd over(double bins) const {
    Eigen::ArrayXd all = white;
    for (const auto &[variances, windows] : processes)
      all += variances * windows.min(bins);
    return all;
  }

private:
  Eigen::ArrayXd white;
  std::vector<std::pair<Eigen::ArrayXd, Eigen::ArrayXd>> processes;
};

} // namespace

Dimension findDimension(const BoundModel &model, const Recording &recording, double bins) {
  const ParameterLayout &layout = model.parameters.layout();
  // A drift's few slow patterns are no dimensions of the activity.
  std::vector<Slot> slots = layout.slots;
  std::erase_if(slots, [&](const Slot &slot) {
    return slot.scale != CASSMC_SCALE_LOADING || layout.isDrift(slot.owner) ||
           model.program.settings().components.front().isIdle;
  });
  Dimension dimension;
  for (const Slot &slot : slots)
    dimension.offered += slot.shape[1];
  if (dimension.offered == 0)
    return dimension;

  // The loadings, in units of the strongest pattern that noise makes by chance (Marchenko, Pastur).
  // Each factor is seen in averages over as many bins as it stays the same for.
  const PrivateVariance noise(model, recording);
  // Few channels often pass that edge, by about as much as the 1 adds.
  const double aspect = std::pow(std::sqrt(model.channels) + 1, 2) / bins;
  // Margins, from simulations. Spare factors follow the noise up to that edge, unless their
  // loadings have a posterior, which shrinks them.
  const bool isShrunk =
      layout.find(CASSMC_START_LOADING_ERROR) || layout.find(CASSMC_START_TYPICAL_ERROR);
  const auto [ofRoot, ofAspect] = isShrunk ? std::pair(1.0, 0.9) : std::pair(3.6, 1.8);
  Eigen::MatrixXd scaled(model.channels, dimension.offered);
  for (Eigen::Index column = 0; const Slot &slot : slots) {
    for (int64_t factor = 0;
         double window : windowsOf(model, slot.owner, slot.shape[1], recording)) {
      const double byChance = ofRoot * std::sqrt(aspect / window) + ofAspect * aspect;
      scaled.col(column++) = loadingsOf(model, slot).row(factor++).transpose() *
                             (byChance * noise.over(window)).max(1e-300).rsqrt();
    }
  }
  const Spectrum spectrum(scaled.transpose() * scaled);
  dimension.used = (spectrum.values.array() > 1).count();
  auto isOpen = [&](const Slot &slot) {
    return !slot.isFixed && !layout.find(slot.owner, CASSMC_START_PERIOD);
  };
  dimension.isExhausted = dimension.used == dimension.offered && dimension.used < model.channels &&
                          std::ranges::any_of(slots, isOpen);
  return dimension;
}

} // namespace cassmc::runtime
