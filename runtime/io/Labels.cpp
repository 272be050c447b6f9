#include "runtime/io/Labels.h"

#include "runtime/io/FileFormat.h"
#include "runtime/io/Hdf5Reader.h"
#include "runtime/io/Npy.h"
#include "runtime/io/Source.h"
#include "runtime/support/Error.h"
#include "runtime/support/Text.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>

namespace cassmc::runtime {
namespace {

using Names = std::vector<std::string>;

template <typename Label>
std::vector<int64_t> numbered(const std::vector<Label> &labels) {
  std::map<Label, int64_t> seen;
  std::vector<int64_t> numbers;
  numbers.reserve(labels.size());
  for (const Label &label : labels)
    numbers.push_back(seen.try_emplace(label, std::ssize(seen)).first->second);
  return numbers;
}

Names readLines(const std::string &file) {
  constexpr std::string_view byteOrderMark = "\xef\xbb\xbf", blanks = " \t\r";
  std::ifstream stream(file, std::ios::binary);
  Names lines;
  for (std::string line; std::getline(stream, line);) {
    if (lines.empty() && line.starts_with(byteOrderMark))
      line.erase(0, byteOrderMark.size());
    line.erase(line.find_last_not_of(blanks) + 1);
    lines.push_back(line.erase(0, line.find_first_not_of(blanks)));
  }
  while (!lines.empty() && lines.back().empty())
    lines.pop_back();
  if (auto blank = std::ranges::find(lines, ""); blank != lines.end())
    fail(Status::Data, "{}: line {} is empty; give each channel a label, such as 'unknown'", file,
         blank - lines.begin() + 1);
  return lines;
}

/// Nothing if the argument does not name strings.
std::optional<Names> readNames(const std::string &argument) {
  const std::string file = sourceFile(argument);
  if (file.empty())
    return std::nullopt;
  std::string selection = argument.substr(std::min(argument.size(), file.size() + 1));
  const FileFormat format = detectFormat(file, /*acceptsText=*/selection.empty());
  if (format == FileFormat::Text)
    return readLines(file);
  if (format == FileFormat::Npy) {
    std::ifstream stream(file, std::ios::binary);
    return selection.empty() ? readNpyTexts(stream, file) : std::nullopt;
  }
  const Hdf5Reader reader(file);
  if (const auto listings = reader.list(); selection.empty() && listings.size() == 1)
    selection = listings.front().name;
  return reader.hasArray(selection) ? reader.readTexts(selection) : std::nullopt;
}

} // namespace

std::vector<int64_t> readLabels(const std::string &argument) {
  if (std::optional<Names> names = readNames(argument))
    return numbered(*names);

  const SourceArray source = readSource(argument);
  const auto &[shape, values] = source.array;
  if (std::ranges::count_if(shape, [](int64_t extent) { return extent > 1; }) > 1)
    fail(Status::Data, "{} has shape {}, but labels are a list with one for each channel",
         source.label, describeShape(shape));
  for (size_t index = 0; index < values.size(); ++index)
    if (!std::isfinite(values[index]) || values[index] != std::floor(values[index]))
      fail(Status::Data,
           "{}: entry {} is {}, but labels are whole numbers or names; for coordinates, use "
           "--positions",
           source.label, index, values[index]);
  return numbered(values);
}

} // namespace cassmc::runtime
