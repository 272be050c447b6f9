#include "runtime/base/Suggestion.h"

#include "runtime/base/Text.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace cassmc::runtime {
namespace {

/// "dim" for "dimensions", or "lengthscales_x" for "lengthscale".
bool oneStartsTheOther(std::string_view first, std::string_view second) {
  constexpr size_t shortestStem = 3;
  size_t stem = std::min(first.size(), second.size());
  return stem >= shortestStem &&
         lowerCase(first.substr(0, stem)) == lowerCase(second.substr(0, stem));
}

} // namespace

size_t editDistance(std::string_view from, std::string_view to) {
  const std::string source = lowerCase(from);
  const std::string target = lowerCase(to);

  // Three rows of the table of distances between prefixes; a swap looks two rows back.
  std::vector<size_t> beforeLast(target.size() + 1);
  std::vector<size_t> last(target.size() + 1);
  std::vector<size_t> row(target.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (size_t i = 1; i <= source.size(); ++i) {
    beforeLast.swap(last);
    last.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= target.size(); ++j) {
      size_t replacement = source[i - 1] == target[j - 1] ? 0 : 1;
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + replacement});
      if (i > 1 && j > 1 && source[i - 1] == target[j - 2] && source[i - 2] == target[j - 1])
        row[j] = std::min(row[j], beforeLast[j - 2] + 1);
    }
  }
  return row.back();
}

std::optional<std::string> closestMatch(std::string_view word,
                                        const std::vector<std::string> &candidates) {
  std::optional<std::string> best;
  size_t bestDistance = std::numeric_limits<size_t>::max();
  for (const std::string &candidate : candidates) {
    size_t distance = editDistance(word, candidate);
    bool plausible = distance <= std::max(word.size(), candidate.size()) / 3 ||
                     oneStartsTheOther(word, candidate);
    if (plausible && distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

std::string suggestion(std::string_view word, const std::vector<std::string> &candidates) {
  const std::optional<std::string> match = closestMatch(word, candidates);
  return match ? "; did you mean '" + *match + "'?" : "";
}

} // namespace cassmc::runtime
