#include "runtime/formats/table/Heading.h"

#include "runtime/formats/table/Cell.h"

#include <array>
#include <cctype>
#include <vector>

namespace cassmc::runtime {
namespace {

/// `list` has a space between its words.
bool isAmong(std::string_view word, std::string_view list) {
  for (size_t start = 0; start < list.size();) {
    const size_t end = std::min(list.find(' ', start), list.size());
    if (list.substr(start, end - start) == word)
      return true;
    start = end + 1;
  }
  return false;
}

constexpr std::array<std::pair<Meaning, std::string_view>, 6> namesByMeaning{{
    {Meaning::Time, "time times t timestamp timestamps spiketime spiketimes eventtime frametime "
                    "bintime binstart elapsedtime date datetime"},
    {Meaning::Trial, "trial trials trialid trialindex trialidx trialnumber trialnum trialno"},
    {Meaning::Index, "index idx unnamed0 frame frames frameindex framenumber bin sample"},
    {Meaning::Channel, "unit units unitid unitindex neuron neurons neuronid cluster clusters "
                       "clusterid spikecluster spikeclusters cell cellid cellname channel "
                       "channelid roi roiid name id"},
    {Meaning::Count, "count counts spikes spikecount spikecounts nspikes"},
    {Meaning::Label, "label labels region regions area brainarea brainregion location layer type "
                     "celltype class group condition conditions cond trialtype stimulus length "
                     "lengths triallen triallength triallengths"},
}};

constexpr std::string_view coordinateStems =
    "centroid center centre com pos position coord coordinate loc location rel";
constexpr std::string_view lengthUnits = "px pixel pixels um micron microns mm cm m km";
constexpr std::string_view otherUnits = "au dff hz v mv uv pa na deg zscore";

bool isUnit(std::string_view word) {
  return findTimeUnit(word) || isClockTick(word) || isAmong(word, lengthUnits);
}

/// In lower case, split at punctuation and where a capital follows a small letter.
std::vector<std::string> wordsOf(std::string_view name) {
  std::vector<std::string> words;
  unsigned char previous = ' ';
  for (size_t at = 0; at < name.size(); ++at) {
    const std::string_view rest = name.substr(at);
    const bool micro = rest.starts_with("µ") || rest.starts_with("μ");
    const unsigned char letter = micro ? 'u' : name[at];
    auto inWord = [](unsigned char byte) { return byte >= 0x80 || std::isalnum(byte) != 0; };
    if (inWord(letter)) {
      if (!inWord(previous) || (std::islower(previous) != 0 && std::isupper(letter) != 0))
        words.emplace_back();
      words.back() += static_cast<char>(std::tolower(letter));
    }
    previous = letter;
    at += micro ? 1 : 0;
  }
  return words;
}

Meaning meaningOf(std::string_view key) {
  for (const auto &[meaning, names] : namesByMeaning)
    if (isAmong(key, names))
      return meaning;
  for (const auto &[meaning, axis] :
       {std::pair{Meaning::X, 'x'}, {Meaning::Y, 'y'}, {Meaning::Z, 'z'}})
    if ((key.starts_with(axis) && (key.size() == 1 || isAmong(key.substr(1), coordinateStems))) ||
        (key.ends_with(axis) && isAmong(key.substr(0, key.size() - 1), coordinateStems)))
      return meaning;
  return Meaning::Other;
}

} // namespace

std::string headingKey(std::string_view name) {
  std::string key;
  for (const std::string &word : wordsOf(name))
    key += word;
  return key;
}

Heading readHeading(std::string_view name) {
  const size_t open = std::min(name.find_first_of("(["), name.size());
  std::string unit = headingKey(name.substr(open, name.find_first_of(")]", open) - open));
  std::vector<std::string> words = wordsOf(name.substr(0, open));
  if (words.size() == 1 && words.front().size() > 1 && findTimeUnit(words.front()) &&
      !isAmong(words.front(), "min us"))
    return {Meaning::Time, words.front()};
  if (unit.empty() && words.size() > 1 && isUnit(words.back())) {
    unit = words.back();
    words.resize(words.size() - (words[words.size() - 2] == "in" ? 2 : 1));
  }
  std::string key;
  for (const std::string &word : words)
    key += word;
  return {meaningOf(key), unit};
}

std::optional<std::string> readUnit(std::string_view cell) {
  std::string key = headingKey(cell);
  const bool bracketed = cell.starts_with('(') || cell.starts_with('[');
  if (bracketed || key.empty() || isUnit(key) || isAmong(key, otherUnits))
    return key;
  return std::nullopt;
}

std::optional<TimeUnit> findTimeUnit(std::string_view unit) {
  static constexpr std::array<std::pair<std::string_view, TimeUnit>, 6> known{{
      {"s sec secs second seconds", {1, 1}},
      {"ms msec millisecond milliseconds", {1e3, 1}},
      {"us usec microsecond microseconds", {1e6, 1}},
      {"ns nanosecond nanoseconds", {1e9, 1}},
      {"min minutes", {1, 60}},
      {"h hours", {1, 3600}},
  }};
  for (const auto &[names, length] : known)
    if (isAmong(unit, names))
      return length;
  return std::nullopt;
}

bool isClockTick(std::string_view unit) {
  return isAmong(unit, "sample samples frame frames ticks");
}

} // namespace cassmc::runtime
