// Finds the word that a user probably meant to type.
#pragma once

#include <cstddef>
#include <optional>

#include <string>
#include <string_view>
#include <vector>

namespace cassmc::runtime {

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn one word into
/// the other. Case does not count.
size_t editDistance(std::string_view from, std::string_view to);

/// The candidate nearest to `word`, the first one on a tie. There is none unless some candidate is
/// a plausible slip: about one edit in three letters away, or an extension or shortening of `word`.
std::optional<std::string> closestMatch(std::string_view word,
                                        const std::vector<std::string> &candidates);

/// "; did you mean 'x'?" for that candidate, or nothing if there is none.
std::string suggestion(std::string_view word, const std::vector<std::string> &candidates);

} // namespace cassmc::runtime
