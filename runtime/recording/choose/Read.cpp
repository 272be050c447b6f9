#include "runtime/recording/choose/Read.h"

#include "runtime/base/Error.h"
#include "runtime/base/Text.h"
#include "runtime/formats/Format.h"
#include "runtime/formats/Source.h"
#include "runtime/formats/common/Choices.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/formats/npy/Npy.h"
#include "runtime/formats/nwb/Nwb.h"
#include "runtime/formats/phy/Phy.h"
#include "runtime/formats/suite2p/Suite2p.h"
#include "runtime/formats/table/Table.h"
#include "runtime/recording/choose/Selection.h"

#include <algorithm>
#include <filesystem>

namespace cassmc::runtime {
namespace {

using Sources = std::vector<SourceArray>;

/// A braced list would copy it.
Sources only(SourceArray source) {
  Sources sources;
  sources.push_back(std::move(source));
  return sources;
}

SourceArray readLoneArray(const std::string &file, const std::string &selection,
                          const ReadOptions &options) {
  const Purpose purpose = options.purpose;
  if (!selection.empty())
    fail(Status::Data, "{} is an NPY file, whose one array has no name; leave out ':{}'", file,
         selection);
  std::ifstream stream = openInput(file);
  NpyReader reader(stream, static_cast<int64_t>(std::filesystem::file_size(file)), file);
  if (reader.holdsTexts() && (purpose == Purpose::Labels || purpose == Purpose::Conditions))
    return {.label = file, .texts = reader.readTexts()};
  SourceArray source{file, {reader.shape(), {}}};
  if (options.isData && isBestLeftUnread(reader.shape()))
    source.unread = reader.leaveUnread();
  if (!source.unread)
    source.array = reader.readNumbers();

  const std::filesystem::path path(file);
  const std::string folder = path.has_parent_path() ? path.parent_path() : ".";
  if (purpose == Purpose::Recording && (path.stem() == "F" || path.stem() == "spks") &&
      isSuite2pFolder(folder))
    source.remarks.push_back(fmt::format("{} has every ROI; {} reads only those that are cells.",
                                         file, shellQuoted(folder + ":" + path.stem().string())));
  if (purpose == Purpose::Recording && path.stem() == "spike_times" && isPhyFolder(folder))
    fail(Status::Data, "{} holds the times of spikes, not a recording; name its folder, {}", file,
         shellQuoted(folder));
  return source;
}

Sources readEach(decltype(readNwb) &read, const std::string &path, const std::string &selection,
                 const ReadOptions &options) {
  Sources sources;
  for (const std::string &name : splitJoined(path, selection))
    sources.emplace_back(read(path, name, options)).axesAreFixed = true;
  return sources;
}

/// The path of a dataset in an NWB file reads it as it is stored.
bool isReadAsNwb(const std::string &file, const std::string &selection) {
  const Hdf5Reader reader(file);
  const std::string first = split(selection, '+').front();
  return isNwb(reader) && (first.empty() || !reader.hasArray(first));
}

/// Flags that the format has no use for would otherwise be ignored without a word.
void refuseIdleFlags(const std::string &file, const ReadOptions &options) {
  for (auto [given, flag] : {std::pair{options.trials.has_value(), "--trials"},
                             {options.align.has_value(), "--align"},
                             {options.window.has_value(), "--window"},
                             {options.sampleRate.has_value(), "--sample-rate"}})
    if (given)
      fail(Status::Usage,
           "{} has no meaning for {}, which is read as an array of bins; leave it out, and use "
           "--bin-width for their width or --trial-length to cut them into trials",
           flag, file);
}

} // namespace

Sources readSources(const std::string &argument, const ReadOptions &options) {
  const std::string file = sourceFile(argument), selection = sourceSelection(argument);
  if (file.empty())
    fail(Status::Usage, "'{}' names no file; write FILE or FILE:NAME", argument);
  const Format format = formatOf(file);
  if (format == Format::Text)
    return only(readTable(file, selection, options));
  if (format == Format::Phy)
    return readEach(readPhy, file, selection, options);
  if (format == Format::Suite2p)
    return readEach(readSuite2p, file, selection, options);
  if (format == Format::Hdf5 && isReadAsNwb(file, selection))
    return readEach(readNwb, file, selection, options);

  if (options.isData)
    refuseIdleFlags(file, options);
  if (format == Format::Npy)
    return only(readLoneArray(file, selection, options));
  const std::unique_ptr<Archive> archive = format == Format::Npz   ? openNpzArchive(file)
                                           : format == Format::Mat ? openMatArchive(file)
                                                                   : openHdf5Archive(file);
  return readSelection(*archive, selection, options);
}

SourceArray readSource(const std::string &argument, const ReadOptions &options) {
  Sources sources = readSources(argument, options);
  if (sources.size() != 1)
    fail(Status::Usage, "{}: only recordings can be joined with '+'; name one array", argument);
  return std::move(sources.front());
}

} // namespace cassmc::runtime
