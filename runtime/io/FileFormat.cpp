#include "runtime/io/FileFormat.h"

#include "runtime/io/Hdf5Reader.h"
#include "runtime/io/Npy.h"
#include "runtime/support/Error.h"
#include "runtime/support/Text.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace cassmc::runtime {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void failOnMissing(const fs::path &path) {
  std::vector<std::string> neighbours;
  std::error_code error;
  for (fs::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error), end;
       entry != end; entry.increment(error))
    neighbours.push_back(entry->path().filename());
  std::ranges::sort(neighbours);
  if (fs::is_symlink(path, error))
    fail(Status::Data, "{} is a link to a file that does not exist; fetch that file first",
         path.string());
  std::string hint = suggestion(path.filename().string(), neighbours);
  fail(Status::Data, "{} does not exist{}", path.string(),
       hint.empty() ? "; check the path" : hint);
}

[[noreturn]] void failOnFolder(const fs::path &path) {
  for (const char *marker : {".zarray", ".zgroup", "zarr.json"})
    if (std::error_code error; fs::exists(path / marker, error))
      fail(Status::Data, "{} is a Zarr store, which cannot be read; save the array as HDF5 or NPY",
           path.string());
  fail(Status::Data, "{} is a folder; name an HDF5 or NPY file", path.string());
}

bool looksLikeText(std::string_view start) {
  return std::ranges::all_of(
      start, [](unsigned char letter) { return letter >= ' ' || std::isspace(letter) != 0; });
}

/// What a file of an unsupported format seems to be.
std::string_view describeContents(std::string_view start) {
  if (start.starts_with("PK"))
    return "a ZIP or NPZ archive";
  if (start.starts_with("MATLAB"))
    return "a MATLAB file older than version 7.3";
  if (start.starts_with("\x1f\x8b"))
    return "compressed with gzip";
  return looksLikeText(start) ? "a text file" : "of an unknown format";
}

} // namespace

FileFormat detectFormat(const std::string &path, bool acceptsText) {
  std::error_code error;
  fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found)
    failOnMissing(path);
  if (fs::is_directory(status))
    failOnFolder(path);
  if (!error && !fs::is_regular_file(status))
    fail(Status::Data, "{} is a pipe or a device; save its contents to a file first", path);

  std::ifstream file(path, std::ios::binary);
  if (!file)
    fail(Status::Data, "cannot read {}: {}", path, std::strerror(errno));
  std::string start(64, '\0');
  start.resize(file.read(start.data(), std::ssize(start)).gcount());

  if (start.empty())
    fail(Status::Data, "{} is empty; copy or export it again", path);
  if (start.starts_with("version https://git-lfs"))
    fail(Status::Data, "{} is a Git LFS pointer, not the data; fetch it with 'git lfs pull'", path);
  if (start.starts_with(npySignature.substr(0, start.size())))
    return FileFormat::Npy;
  if (start.starts_with("\x89HDF") || isHdf5(path))
    return FileFormat::Hdf5;
  if (acceptsText && looksLikeText(start) && !start.starts_with("MATLAB 5"))
    return FileFormat::Text;
  fail(Status::Data, "{} is {}, not HDF5 or NPY; save the array with numpy.save or h5py", path,
       describeContents(start));
}

} // namespace cassmc::runtime
