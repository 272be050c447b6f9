#include "compiler/Frontend/SourceText.h"

#include "compiler/Frontend/Diagnostics.h"
#include "compiler/Frontend/ModelError.h"
#include "runtime/base/Encoding.h"
#include "runtime/base/Suggestion.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>

namespace cassmc::frontend {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view passTheModel =
    "pass the .toml model to cassmc, and the data to the executable that it builds";

[[noreturn]] void refuse(const std::string &path, std::string_view cause, std::string_view help) {
  throw ModelError(fmt::format("{}: error: {}\n      = help: {}", path, cause, help));
}

std::string helpForMissingFile(const fs::path &path) {
  std::vector<std::string> models;
  std::error_code error;
  for (fs::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".", error);
       !error && entry != fs::directory_iterator(); entry.increment(error)) {
    std::error_code unreadable;
    if (entry->path().extension() == ".toml" && entry->is_regular_file(unreadable))
      models.push_back(entry->path().stem().string());
  }
  std::ranges::sort(models);
  if (std::optional<std::string> stem = runtime::closestMatch(path.stem().string(), models))
    return fmt::format("did you mean \"{}\"?", (path.parent_path() / (*stem + ".toml")).string());
  return "check the path; models/cassm.toml in the cassmc sources is a model to start from";
}

/// Files that get passed by mistake, known by their first bytes.
void refuseOtherFormats(std::string_view bytes, const std::string &path) {
  if (bytes.starts_with("\x89HDF"))
    refuse(path, "this is an HDF5 file, not a model file", passTheModel);
  if (bytes.starts_with("\x93NUMPY"))
    refuse(path, "this is a NumPy array, not a model file", passTheModel);
  if (bytes.starts_with("\177ELF"))
    refuse(path, "this is an executable, not a model file",
           "pass the .toml model first, and name the executable after -o");
  if (bytes.starts_with("{\\rtf"))
    refuse(path, "this is a rich text document, not a model file", "save it as plain text");
  if (bytes.starts_with("version https://git-lfs"))
    refuse(path, "this is a Git LFS pointer, not the model file itself", "run `git lfs pull`");
}

Position endOf(std::string_view text) {
  size_t lastBreak = text.rfind('\n');
  std::string_view lastLine =
      lastBreak == std::string_view::npos ? text : text.substr(lastBreak + 1);
  return {static_cast<unsigned>(std::ranges::count(text, '\n') + 1),
          static_cast<unsigned>(characters(lastLine).size() + 1)};
}

} // namespace

std::string readModelBytes(const std::string &path) {
  std::error_code error;
  fs::file_type type = fs::status(path, error).type();
  if (type == fs::file_type::not_found)
    refuse(path, "the model file does not exist", helpForMissingFile(path));
  if (type == fs::file_type::directory)
    refuse(path, "this is a folder, not a model file", "name a .toml file");

  auto refuseUnreadable = [&] {
    refuse(path, fmt::format("cannot read the model file: {}", std::strerror(errno)),
           "check the path and its permissions");
  };
  std::unique_ptr<std::FILE, int (*)(std::FILE *)> file(std::fopen(path.c_str(), "rb"),
                                                        std::fclose);
  if (!file)
    refuseUnreadable();
  std::string bytes(largestModelBytes + 1, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (std::ferror(file.get()) != 0)
    refuseUnreadable();
  return bytes;
}

std::string decodeModelText(std::string_view bytes, const std::string &path) {
  refuseOtherFormats(bytes, path);
  if (bytes.size() > largestModelBytes)
    refuse(path,
           fmt::format("the file is over {} MiB, too large for a model", largestModelBytes >> 20U),
           passTheModel);

  // Only comments can hold more than ASCII, so a wrong guess at a code page changes no model.
  runtime::DecodedText decoded = runtime::decodeText(std::string(bytes));
  if (!decoded.fault.empty())
    Diagnostics(path, decoded.text)
        .fatal({endOf(decoded.text)}, decoded.fault,
               {"help: a model file is TOML text; save it as UTF-8"});
  return std::move(decoded.text);
}

} // namespace cassmc::frontend
