#include "compiler/tools/cassmc/explain/Explain.h"

#include <fmt/format.h>

#include <regex>

namespace cassmc::driver {
namespace {

/// Whether a gradient's entry takes single gaps. Nothing for one that training seldom calls.
std::optional<bool> takesGaps(const std::string &entry) {
  if (entry == "separable.gradient" || entry == "patches.gradient" || entry == "sites.gradient")
    return false;
  if (entry == "scattered.gradient" || entry == "steady.gradient" || entry == "gapped.gradient")
    return true;
  return std::nullopt;
}

constexpr std::array<std::string_view, CASSMC_SIZE_COUNT> meanings{
    "the channels",
    "the bins in a trial",
    "the trials",
    "the patches, tiles or trials that run at once",
    "the channels of all ranks",
    "the patches",
    "the patches or channels with single gaps",
    "the bytes of a count",
    "the regressors of the channels",
    "the regressors of the factors",
    "the conditions, and one more"};

} // namespace

void PassRemarks::add(const std::string &remark) {
  const size_t colon = remark.find(": ");
  if (const std::optional<bool> gaps = takesGaps(remark.substr(0, colon)))
    lines[*gaps].push_back(remark.substr(colon + 2));
}

void PassRemarks::add(const std::string &entry, const Cost &cost) {
  if (const std::optional<bool> gaps = takesGaps(entry))
    costs.emplace(*gaps, cost);
}

const Cost &PassRemarks::cost() const { return costs.begin()->second; }

bool PassRemarks::mention(std::string_view words, bool withGaps) const {
  return std::ranges::any_of(
      (withGaps ? lines.rbegin()->second : lines.begin()->second),
      [&](const std::string &line) { return line.find(words) != std::string::npos; });
}

std::string PassRemarks::str(bool triesSubspace) const {
  std::string text;
  if (!triesSubspace)
    text += "The closed-subspace rewrite was not tried, because of --no-reduce.\n";
  for (const auto &[gaps, remarks] : lines) {
    text += lines.size() == 1 ? "With any data:\n"
            : gaps            ? "With single entries missing:\n"
                              : "With whole bins or channels missing, or nothing:\n";
    for (const std::string &line : remarks)
      text += "  - " + line + "\n";
  }
  std::string symbols;
  for (unsigned index = 0; index < meanings.size(); ++index)
    if (std::regex_search(text, std::regex(fmt::format("costs .* {}[ ^]", nd::sizeName(index)))))
      symbols += fmt::format("  {}  {}\n", nd::sizeName(index), meanings[index]);
  return "For the compiler's writers: one step, which is a loss and its gradient\n" + text +
         "A number in brackets says how often a rule of the operators' algebra fired. A flop is an "
         "addition\n"
         "or a multiplication, a kernel value the correlation of two places, and a rank a process "
         "of mpirun.\n" +
         symbols;
}

} // namespace cassmc::driver
