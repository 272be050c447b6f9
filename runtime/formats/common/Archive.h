// Files that hold arrays by name.
#pragma once

#include "runtime/formats/common/SourceArray.h"

#include <memory>

namespace cassmc::runtime {

class Archive {
public:
  struct Entry {
    enum class Kind { Numbers, Texts, Other };

    std::string name;
    Shape shape;
    Kind kind = Kind::Numbers;
    bool stacked = false; ///< Its first axis runs over the elements of a cell or struct array.
  };

  Archive(std::string path, char separator) : path(std::move(path)), separator(separator) {}
  Archive(const Archive &) = delete;
  Archive &operator=(const Archive &) = delete;
  virtual ~Archive() = default;

  /// The entry's own spelling of a name that a user typed.
  virtual std::string canonical(std::string name) const { return name; }
  virtual std::optional<Entry> find(const std::string &name) const;
  /// Fails for an entry of neither numbers nor texts, saying what it holds.
  virtual SourceArray read(const Entry &entry) const = 0;
  /// The same for DATA, which may be left unread.
  virtual SourceArray readData(const Entry &entry) const { return read(entry); }
  /// Whether an array named `times` is known to go with the one beside it.
  virtual bool vouchesFor(const Entry & /*times*/) const { return false; }

  std::string labelOf(const Entry &entry) const { return path + ":" + entry.name; }

  const std::string path;
  const char separator; ///< Between a group's name and a member's.
  std::vector<Entry> entries;
  std::string omissions; ///< A sentence on what the file holds that cannot be listed.
};

inline std::optional<Archive::Entry> Archive::find(const std::string &name) const {
  for (const Entry &entry : entries)
    if (entry.name == name)
      return entry;
  return std::nullopt;
}

/// `columnMajor` reverses the axes of every array, as MATLAB does.
std::unique_ptr<Archive> openHdf5Archive(const std::string &path, bool columnMajor = false);
std::unique_ptr<Archive> openNpzArchive(const std::string &path);
std::unique_ptr<Archive> openMatArchive(const std::string &path);

} // namespace cassmc::runtime
