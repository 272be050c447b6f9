#include "runtime/recording/choose/Selection.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"
#include "runtime/formats/Source.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/recording/choose/Companions.h"

#include <algorithm>

namespace cassmc::runtime {
namespace {

using Entries = std::vector<Archive::Entry>;

double sizeOf(const Archive::Entry &entry) { return byteCount(entry.shape, 1); }

/// Whether it, or each element that it is stacked from, is more than a list.
bool isTable(const Archive::Entry &entry) {
  return std::count_if(entry.shape.begin() + entry.stacked, entry.shape.end(),
                       [](int64_t extent) { return extent > 1; }) > 1;
}

bool takesTexts(Purpose purpose) {
  return purpose == Purpose::Labels || purpose == Purpose::Conditions;
}

/// The arrays in a group that could be named for the purpose at all.
Entries usableEntries(const Archive &archive, const std::string &group, Purpose purpose) {
  Entries usable;
  for (const Archive::Entry &entry : archive.entries)
    if ((group.empty() || entry.name.starts_with(group + archive.separator)) &&
        !entry.shape.empty() &&
        (entry.kind == Archive::Entry::Kind::Numbers ||
         (entry.kind == Archive::Entry::Kind::Texts && takesTexts(purpose))))
      usable.push_back(entry);
  return usable;
}

/// The largest come first if they cannot all be shown.
std::vector<Choice> asChoices(Entries entries) {
  if (entries.size() > mostChoicesShown)
    std::ranges::sort(entries, {}, [](const Archive::Entry &entry) {
      return std::pair(-sizeOf(entry), entry.name);
    });
  std::vector<Choice> choices;
  for (const Archive::Entry &entry : entries)
    choices.push_back({entry.name, describeShape(entry.shape) +
                                       (entry.kind == Archive::Entry::Kind::Texts ? " text" : "")});
  return choices;
}

Entries sensibleEntries(Entries entries, const Archive &archive, Purpose purpose) {
  auto prefer = [&entries](auto test) {
    if (std::ranges::any_of(entries, test))
      std::erase_if(entries, std::not_fn(test));
  };
  using Entry = Archive::Entry;
  prefer([](const Entry &entry) { return sizeOf(entry) > 1; });
  if (takesTexts(purpose))
    prefer([](const Entry &entry) { return !isTable(entry) && entry.shape.size() < 3; });
  prefer([&](const Entry &entry) { return isNamedFor(archive, entry, purpose); });
  prefer([&](const Entry &entry) { return !isCompanion(archive, entry); });
  if (purpose == Purpose::Recording && !entries.empty() &&
      isTable(std::ranges::max(entries, {}, sizeOf)))
    prefer(isTable);
  return entries;
}

[[noreturn]] void failOnNothing(const Archive &archive) {
  // Reading such an array says what is wrong with it.
  for (const Archive::Entry &entry : archive.entries)
    if (entry.kind == Archive::Entry::Kind::Other)
      archive.read(entry);
  fail(Status::Data, "{} holds no numeric array. {}", archive.path,
       archive.omissions.empty() ? "Save the recording in it." : archive.omissions);
}

SourceArray readEntry(const Archive &archive, const Archive::Entry &entry,
                      const ReadOptions &options) {
  const Purpose purpose = options.purpose;
  if (entry.kind == Archive::Entry::Kind::Texts && !takesTexts(purpose))
    fail(Status::Data, "{} holds text, not numbers; name one of these:{}", archive.labelOf(entry),
         describeChoices(archive.path, asChoices(usableEntries(archive, "", purpose))));
  SourceArray source = options.isData ? archive.readData(entry) : archive.read(entry);
  addCompanions(source, archive, entry, purpose);
  return source;
}

SourceArray readNamed(const Archive &archive, const std::string &typed,
                      const ReadOptions &options) {
  const Purpose purpose = options.purpose;
  const std::string name = archive.canonical(typed);
  if (const std::optional<Archive::Entry> entry = name.empty() ? std::nullopt : archive.find(name))
    return readEntry(archive, *entry, options);

  const Entries usable = usableEntries(archive, name, purpose);
  if (usable.empty() && name.empty())
    failOnNothing(archive);
  if (usable.empty() && !archive.omissions.empty())
    warn("{}: {}", archive.path, archive.omissions);
  if (usable.empty())
    failOnUnknownName(archive.path, "array", name, asChoices(usableEntries(archive, "", purpose)));
  const Entries sensible = sensibleEntries(usable, archive, purpose);
  if (sensible.size() > 1)
    fail(Status::Data, "{} {} {} arrays; name one:{}",
         name.empty() ? archive.path : archive.path + ":" + name,
         name.empty() ? "holds" : "is a group of", usable.size(),
         describeChoices(archive.path, asChoices(usable)));
  SourceArray source = readEntry(archive, sensible.front(), options);
  if (usable.size() > 1)
    source.remarks.insert(source.remarks.begin(),
                          fmt::format("Of {} arrays, {} is the one that suits, so it is taken.",
                                      usable.size(), source.label));
  return source;
}

} // namespace

std::vector<SourceArray> readSelection(const Archive &archive, const std::string &selection,
                                       const ReadOptions &options) {
  const bool joins =
      selection.find('+') != std::string::npos && !archive.find(archive.canonical(selection));
  std::vector<SourceArray> sources;
  for (const std::string &name :
       joins ? splitJoined(archive.path, selection) : std::vector{selection})
    sources.push_back(readNamed(archive, name, options));
  return sources;
}

} // namespace cassmc::runtime
