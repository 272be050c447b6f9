#include "compiler/Frontend/SourceText.h"

#include "compiler/Frontend/Diagnostics.h"
#include "compiler/Frontend/ModelError.h"
#include "compiler/Frontend/Suggestion.h"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>

namespace cassmc::frontend {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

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
  if (std::optional<std::string> stem = closestMatch(path.stem().string(), models))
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

struct Encoding {
  const char *name;
  std::string_view mark;
};

Encoding detectEncoding(std::string_view bytes) {
  // The mark of UTF-32LE starts with that of UTF-16LE, so it comes first.
  constexpr std::array<Encoding, 5> marked{{{"UTF-8", "\xef\xbb\xbf"},
                                            {"UTF-32LE", "\xff\xfe\0\0"sv},
                                            {"UTF-32BE", "\0\0\xfe\xff"sv},
                                            {"UTF-16LE", "\xff\xfe"},
                                            {"UTF-16BE", "\xfe\xff"}}};
  for (const Encoding &encoding : marked)
    if (bytes.starts_with(encoding.mark))
      return encoding;
  return {"UTF-8", ""};
}

struct Decoded {
  std::string text; ///< Up to the first byte that is not valid.
  bool complete;
};

Decoded convertToUtf8(std::string bytes, const char *encoding, const std::string &path) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1)
    refuse(path, fmt::format("this system cannot read {}", encoding), "save the file as UTF-8");

  std::string text(2 * bytes.size(), '\0');
  char *input = bytes.data();
  char *output = text.data();
  size_t inputLeft = bytes.size();
  size_t outputLeft = text.size();
  iconv(converter, &input, &inputLeft, &output, &outputLeft);
  iconv_close(converter);
  text.resize(text.size() - outputLeft);
  return {std::move(text), inputLeft == 0};
}

std::string withLineFeeds(std::string_view text) {
  std::string result;
  for (size_t index = 0; index < text.size(); ++index)
    if (!text.substr(index).starts_with("\r\n"))
      result += text[index] == '\r' ? '\n' : text[index];
  return result;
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
  Encoding encoding = detectEncoding(bytes);
  if (encoding.mark.empty() && bytes.find('\0') != std::string_view::npos)
    refuse(path, "the file holds NUL bytes: it is binary, or UTF-16 without a byte-order mark",
           "a model file is TOML text; save it as UTF-8");
  if (bytes.size() > largestModelBytes)
    refuse(path,
           fmt::format("the file is over {} MiB, too large for a model", largestModelBytes >> 20U),
           passTheModel);

  Decoded decoded =
      convertToUtf8(std::string(bytes.substr(encoding.mark.size())), encoding.name, path);
  std::string text = withLineFeeds(decoded.text);
  if (!decoded.complete)
    Diagnostics(path, text)
        .fatal({endOf(text)}, fmt::format("the next character is not valid {}", encoding.name),
               {"help: save the file as UTF-8"});
  return text;
}

} // namespace cassmc::frontend
