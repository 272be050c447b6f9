#include "runtime/recording/choose/Companions.h"

#include "runtime/base/Error.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/recording/choose/Rows.h"

#include <algorithm>
#include <map>

namespace cassmc::runtime {
namespace {

using Entry = Archive::Entry;

/// With the separator that ends it, and empty at the top.
std::string groupOf(const Archive &archive, const Entry &entry) {
  return entry.name.substr(0, entry.name.rfind(archive.separator) + 1);
}

std::string plainName(const Archive &archive, const Entry &entry) {
  std::string name;
  for (unsigned char letter : entry.name.substr(entry.name.rfind(archive.separator) + 1))
    if (letter != '_')
      name += static_cast<char>(std::tolower(letter));
  return name;
}

bool hasExtent(const Entry &entry, int64_t extent) {
  return std::ranges::count(entry.shape, extent) > 0;
}

/// The length of an array that is a list, whichever way it lies, and 0 for any other.
int64_t listLength(const Entry &entry) {
  const int64_t longest = entry.shape.empty() ? 1 : std::ranges::max(entry.shape);
  return byteCount(entry.shape, 1) == static_cast<double>(longest) ? longest : 0;
}

/// It has two or three coordinates for each index along an axis of `recording`, which is larger.
bool placesChannelsOf(const Archive &archive, const Entry &entry, const Entry &recording) {
  return entry.kind == Entry::Kind::Numbers && entry.shape.size() == 2 && entry.shape[1] >= 2 &&
         entry.shape[1] <= 3 && hasExtent(recording, entry.shape[0]) &&
         byteCount(recording.shape, 1) > byteCount(entry.shape, 1) &&
         isNamedFor(archive, entry, Purpose::Positions) &&
         groupOf(archive, entry) == groupOf(archive, recording);
}

/// The array of this plain name in the group of `entry`, or else at the top.
const Entry *findBeside(const Archive &archive, const Entry &entry,
                        std::initializer_list<std::string_view> names) {
  for (const std::string &group : {groupOf(archive, entry), std::string()})
    for (const Entry &other : archive.entries)
      if (other.kind != Entry::Kind::Other && other.name != entry.name &&
          groupOf(archive, other) == group &&
          std::ranges::count(names, plainName(archive, other)) > 0)
        return &other;
  return nullptr;
}

std::vector<std::string> readIds(const Archive &archive, const Entry &entry,
                                 std::initializer_list<std::string_view> names) {
  const Entry *ids = findBeside(archive, entry, names);
  if (!ids || listLength(*ids) == 0 || !hasExtent(entry, listLength(*ids)))
    return {};
  return asTexts(archive.read(*ids));
}

void addClock(SourceArray &source, const Archive &archive, const Entry &entry) {
  // Only this spelling, as a binWidth in MATLAB is as often in milliseconds.
  const Entry *width = findBeside(archive, entry, {"binwidth"});
  if (width && width->name.ends_with("bin_width") && !source.binWidth &&
      width->kind == Entry::Kind::Numbers && listLength(*width) == 1)
    source.binWidth = archive.read(*width).array.values.front();

  const Entry *times = findBeside(archive, entry, {"times", "time", "timestamps"});
  if (!times || times->kind != Entry::Kind::Numbers)
    return;
  if (archive.vouchesFor(*times) && entry.shape.size() == 3 &&
      times->shape == Shape{entry.shape[0], entry.shape[1]})
    source.times = archive.read(*times).array.values;
  else if (!source.binWidth && listLength(*times) > 1 && hasExtent(entry, listLength(*times)))
    source.possibleTimes = shellQuoted(archive.labelOf(*times));
}

void addOwnPositions(SourceArray &source, const Archive &archive, const Entry &entry) {
  std::vector<const Entry *> found;
  for (const Entry &other : archive.entries)
    if (placesChannelsOf(archive, other, entry))
      found.push_back(&other);
  if (found.size() == 1) {
    source.positions = archive.read(*found.front()).array;
    source.positionsLabel = archive.labelOf(*found.front());
  }
}

} // namespace

bool isNamedFor(const Archive &archive, const Entry &entry, Purpose purpose) {
  static const std::multimap<Purpose, std::string_view> stems = {
      {Purpose::Positions, "pos"},   {Purpose::Positions, "coord"},  {Purpose::Positions, "xy"},
      {Purpose::Positions, "centr"}, {Purpose::Positions, "locat"},  {Purpose::Labels, "label"},
      {Purpose::Labels, "type"},     {Purpose::Labels, "region"},    {Purpose::Labels, "area"},
      {Purpose::Times, "time"},      {Purpose::Behavior, "behavio"}, {Purpose::Conditions, "cond"}};
  const std::string name = plainName(archive, entry);
  const auto [first, last] = stems.equal_range(purpose);
  return std::any_of(first, last,
                     [&](const auto &stem) { return name.find(stem.second) != std::string::npos; });
}

bool isCompanion(const Archive &archive, const Entry &entry) {
  const std::string name = plainName(archive, entry);
  if (name == "times" || name == "channelids" || name == "trialids" || name == "trialid")
    return true;
  return isNamedFor(archive, entry, Purpose::Positions) &&
         std::ranges::any_of(archive.entries, [&](const Entry &other) {
           return placesChannelsOf(archive, entry, other);
         });
}

void addCompanions(SourceArray &source, const Archive &archive, const Entry &entry,
                   Purpose purpose) {
  source.channelIds = readIds(archive, entry, {"channelids"});
  source.trialIds = readIds(archive, entry, {"trialids", "trialid"});
  if (purpose == Purpose::Recording) {
    addClock(source, archive, entry);
    addOwnPositions(source, archive, entry);
  }
}

} // namespace cassmc::runtime
