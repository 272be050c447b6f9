#include "runtime/recording/Artefacts.h"

#include "runtime/base/Log.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cmath>

namespace cassmc::runtime {
namespace {

/// How many units each bin observes, and how many of them are silent.
class Silences {
public:
  explicit Silences(const Recording &recording)
      : bins(recording.bins), observed(recording.trials * bins), silent(observed.size()) {
    forEachRow(recording, [&](const BinValues &row, int64_t trial, int64_t bin) {
      double seen = 0, zeros = 0;
      for (double count : row) {
        seen += std::isnan(count) ? 0 : 1;
        zeros += count == 0 ? 1 : 0;
      }
      observed[trial * bins + bin] = seen;
      silent[trial * bins + bin] = zeros;
    });
    recording.pool(observed);
    recording.pool(silent);
  }

  bool isArtefact(int64_t row) const {
    constexpr double mostSilent = 0.15, leastRatio = 4, falseAlarms = 1e-3;
    if (observed[row] == 0 || share(row) > mostSilent)
      return false;
    const double usual = usualShare(row);
    // Chernoff's bound on the chance that so few are silent, were the units independent.
    auto term = [](double p, double q) { return p > 0 ? p * std::log(p / q) : 0; };
    const double surprise = term(share(row), usual) + term(1 - share(row), 1 - usual);
    return usual > leastRatio * share(row) && observed[row] >= fewestUnits &&
           observed[row] * surprise > std::log(static_cast<double>(observed.size()) / falseAlarms);
  }

private:
  static constexpr double fewestUnits = 10;

  double share(int64_t row) const { return silent[row] / observed[row]; }

  /// The median of the bins nearby.
  double usualShare(int64_t row) const {
    constexpr int64_t reach = 5;
    const int64_t first = row - row % bins;
    std::vector<double> shares;
    for (int64_t at = std::max(first, row - reach); at < std::min(first + bins, row + reach + 1);
         ++at)
      if (observed[at] > 0)
        shares.push_back(share(at));
    std::ranges::sort(shares);
    return shares[shares.size() / 2];
  }

  int64_t bins;
  std::vector<double> observed, silent;
};

} // namespace

void warnOfArtefacts(const Recording &recording) {
  constexpr int64_t mostNamed = 3;
  const Silences silences(recording);
  std::vector<std::string> places;
  int64_t found = 0;
  for (int64_t row = 0; row < recording.trials * recording.bins; ++row)
    if (silences.isArtefact(row) && ++found <= mostNamed)
      places.push_back(fmt::format("trial {}, bin {}", row / recording.bins, row % recording.bins));
  if (found > mostNamed)
    places.push_back(fmt::format("and {} more", found - mostNamed));
  if (found > 0)
    warn("{}: nearly every unit fires at once in {} ({}), which is likely an artefact; set such "
         "bins to NaN to leave them out",
         recording.name, counted(found, "bin"), joined(places, "; "));
}

} // namespace cassmc::runtime
