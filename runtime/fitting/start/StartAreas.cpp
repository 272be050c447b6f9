#include "runtime/fitting/Spectrum.h"
#include "runtime/fitting/start/Starter.h"

#include <algorithm>

namespace cassmc::runtime {

std::vector<Latent> takeConfinedLatents(std::vector<Latent> &latents, std::span<const double> reach,
                                        int64_t columns) {
  using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
  // A pattern is an area's own if it has at least so many times the power there as elsewhere.
  constexpr double leastRatio = 8;
  const Index count = std::ssize(latents), channels = std::ssize(reach);
  MatrixXd loadings(channels, count);
  VectorXd logTimes(count);
  for (Index at = 0; const Latent &latent : latents) {
    loadings.col(at) = VectorXd::Map(latent.loadings.data(), channels);
    logTimes[at++] = std::log(latent.timescale);
  }
  const VectorXd inside = VectorXd::Map(reach.data(), channels);
  const double balance = inside.sum() / std::max(static_cast<double>(channels) - inside.sum(), 1.0);
  const VectorXd signs = inside.array() - leastRatio * balance * (1 - inside.array());
  MatrixXd turn = Spectrum(loadings.transpose() * MatrixXd(signs.asDiagonal() * loadings)).vectors;
  // What is left comes in the order of its power.
  if (const MatrixXd rest = turn.rightCols(count - columns); rest.size() > 0) {
    const MatrixXd left = loadings * rest;
    turn.rightCols(rest.cols()) = rest * Spectrum(left.transpose() * left).vectors;
  }

  const std::vector<Latent> unmixed = std::exchange(latents, {});
  std::vector<Latent> taken;
  for (Index at = 0; at < count; ++at) {
    VectorXd own = loadings * VectorXd(turn.col(at));
    own *= std::copysign(1, own.sum()); // An eigenvector's sign is left to rounding.
    Index chief = 0;
    turn.col(at).cwiseAbs().maxCoeff(&chief);
    (at < columns ? taken : latents)
        .push_back({{own.begin(), own.end()},
                    std::exp(turn.col(at).cwiseAbs2().dot(logTimes)),
                    unmixed[chief].rhythms});
  }
  return taken;
}

void confineToAreas(Starter &start) {
  for (const ComponentSettings &component : start.settings.components) {
    const std::vector<double> reach = reachOf(component, start.values, start.layout);
    for (cassmc_start_rule rule : {CASSMC_START_LOADINGS, CASSMC_START_LOADING_ERROR})
      if (const Slot *slot = start.layout.find(component.name, rule);
          slot && !component.areas.empty())
        for (int64_t at = 0; double &value : start.values.at(slot->name).values)
          value = reach[at++ / slot->shape[1]] > 0 ? value : 0;
  }
}

} // namespace cassmc::runtime
