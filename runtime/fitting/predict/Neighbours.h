// A channel without data of its own takes its parameters from those around it.
#pragma once

#include "runtime/base/PointTree.h"
#include "runtime/recording/fit/FitFile.h"

namespace cassmc::runtime {

/// Whether every field that has positions was given them, and there is one.
bool placesChannels(const ParameterLayout &layout);

class Neighbourhoods {
public:
  /// For a model that places its channels. The `unfit` ones neither take nor lend. Both lists are
  /// ascending, and leave at least one channel.
  Neighbourhoods(const Parameters &parameters, const ParameterLayout &layout,
                 std::span<const int64_t> lacking, std::span<const int64_t> unfit = {});

  /// The lacking channels whose nearest neighbour is more than so many lengthscales away.
  int64_t countFurtherThan(double distance) const;

  /// Replaces the lacking channels' rows by means of their neighbours', weighted by one over the
  /// squared distance. What is not real comes from the nearest.
  void fill(Array &rows, bool isReal = true) const;

  /// Sets how well their means are known: as well as their neighbours' would be, if those too were
  /// taken from the channels around them.
  void fill(Evidence &evidence, const Parameters &parameters) const;

private:
  struct Share {
    int64_t channel;
    double weight;
  };
  using Shares = std::vector<Share>;
  /// From other channels than itself.
  Shares sharesOf(int64_t channel) const;

  Array places;
  PointTree donors;
  std::vector<int64_t> lacking;
  std::vector<Shares> shares;
};

} // namespace cassmc::runtime
