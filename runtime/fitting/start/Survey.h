#pragma once

#include "runtime/base/Random.h"
#include "runtime/engine/program/Parameters.h"
#include "runtime/fitting/start/SeparateLatents.h"

namespace cassmc::runtime {

/// What starting values take from the training data. A fact is worked out when it is first asked
/// for, so a start that is already known costs nothing.
class Survey {
public:
  Survey(Surveyor where, const ParameterLayout &layout, const Recording &recording,
         std::span<const Segment> training, std::span<const ChannelScale> scales, Random &random);

  bool usesPca() const { return pca; }
  double binWidth() const { return recording.binWidth; }
  int64_t longestTrial() const;
  const ChannelScale &scale(int64_t channel) const { return scales[channel]; }

  /// In bins, and without what a drift in the model takes.
  double timescale();
  /// Over how many time scales the data are averaged to find their principal components.
  double averaging();
  /// Whether those are of the logarithms of counts. A rate is a curved function of the factors,
  /// and so seems to have more of them.
  bool takesLogarithms();
  const std::vector<Rhythm> &rhythms();
  /// At most one for each column of the model's learned loadings. A random start has none.
  std::vector<Latent> latents();
  /// [channels, dimensions]: each channel's leading principal loadings at unit length, or zeros.
  Array directions(int64_t dimensions);

  /// How a channel's variance is dealt out. Each figure is a share of it.
  struct Shares {
    double correlated; ///< For each field with positions, and for all learned loadings together.
    double own;        ///< For each other component.
    double noise;
  };
  Shares shares(int64_t channel);
  /// How many take a `correlated` share.
  int64_t correlatedParts() const { return correlated; }

private:
  double meanRate() const;
  int64_t window();
  const Array &principal();
  std::span<const double> principalRow(int64_t channel);
  double explainedShare(int64_t channel);

  Surveyor where;
  const Recording &recording;
  std::span<const Segment> training;
  std::span<const ChannelScale> scales;
  Random &random;
  bool pca, logRates, inPatches, drifts = false;
  int64_t correlated = 0, others = 0, oscillators = 0;
  int64_t latentCount = 0, driftCount = 0, principalCount = 0;

  std::optional<double> knownTimescale;
  std::optional<bool> knownLogarithms;
  std::optional<std::vector<Rhythm>> knownRhythms;
  std::optional<Array> knownPrincipal;
  double meanShare = 0;
};

/// The parameter through which a component reaches the channels, if it starts from the data.
const Slot *learnedLoadings(const ComponentSettings &component, const ParameterLayout &layout);

} // namespace cassmc::runtime
