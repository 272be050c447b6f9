#include "runtime/formats/phy/PhyText.h"

#include "runtime/base/Encoding.h"
#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace cassmc::runtime {
namespace {

std::string_view stripped(std::string_view text, std::string_view letters = " \t") {
  text.remove_prefix(std::min(text.find_first_not_of(letters), text.size()));
  return text.substr(0, text.find_last_not_of(letters) + 1);
}

template <typename Number>
std::optional<Number> wholeTextAs(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number)
                                                                  : std::nullopt;
}

std::vector<std::string> phyLines(std::string_view bytes, const std::string &name) {
  const DecodedText decoded = decodeText(std::string(bytes));
  std::vector<std::string> lines = split(decoded.text, '\n');
  if (!decoded.fault.empty())
    fail(Status::Data, "{} stops being text in line {}: {}; copy it again", name, lines.size(),
         decoded.fault);
  return lines;
}

/// A number, which may be wrapped as in float(30000) or np.float64(30000.0).
std::optional<double> parsePythonNumber(std::string_view text) {
  for (std::string_view wrapper :
       {"float(", "int(", "np.float32(", "np.float64(", "np.int64(", "("})
    if (text.starts_with(wrapper) && text.ends_with(')'))
      text = stripped(text.substr(wrapper.size(), text.size() - wrapper.size() - 1));
  std::string digits(stripped(text, "'\""));
  std::erase(digits, '_');
  return wholeTextAs<double>(digits);
}

/// A separator between double quotes is part of its cell.
std::vector<std::string> clusterCells(std::string_view line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (char letter : line) {
    if (letter == '"')
      quoted = !quoted;
    else if (letter == separator && !quoted)
      cells.emplace_back();
    else
      cells.back() += letter;
  }
  for (std::string &cell : cells)
    cell = std::string(stripped(cell));
  return cells;
}

} // namespace

std::optional<double> parseSampleRate(std::string_view text, const std::string &name) {
  std::optional<std::string> assigned;
  for (std::string_view line : phyLines(text, name))
    for (std::string_view statement : split(line.substr(0, line.find('#')), ';'))
      if (const size_t sign = statement.find('=');
          sign != std::string_view::npos && stripped(statement.substr(0, sign)) == "sample_rate")
        assigned = stripped(statement.substr(sign + 1));
  if (!assigned)
    return std::nullopt;
  const std::optional<double> rate = parsePythonNumber(*assigned);
  if (!rate || !std::isfinite(*rate) || *rate <= 0)
    fail(Status::Data,
         "{} sets sample_rate to '{}', which is not a positive number, and the file is never run; "
         "give the rate with --sample-rate HZ",
         name, assigned->substr(0, 40));
  return rate;
}

ClusterColumns parseClusterTable(std::string_view text, const std::string &name) {
  const std::vector<std::string> lines = phyLines(text, name);
  ClusterColumns columns;
  std::vector<std::string> header;
  char separator = '\t';
  for (size_t line = 0; line < lines.size(); ++line) {
    if (stripped(lines[line], " \t,;").empty())
      continue;
    if (header.empty()) {
      if (const size_t first = lines[line].find_first_of("\t,;"); first != std::string::npos)
        separator = lines[line][first];
      header = clusterCells(lines[line], separator);
      if (header.front() != "cluster_id" && header.front() != "id")
        fail(Status::Data, "{} should start with a header whose first column is cluster_id", name);
      continue;
    }
    const std::vector<std::string> cells = clusterCells(lines[line], separator);
    const std::optional<int64_t> cluster = wholeTextAs<int64_t>(cells.front());
    if (!cluster)
      fail(Status::Data, "{}: line {} starts with '{}', not a cluster's number; mend or remove it",
           name, line + 1, cells.front().substr(0, 40));
    for (size_t column = 1; column < std::min(cells.size(), header.size()); ++column)
      if (!cells[column].empty())
        columns[header[column]][*cluster] = cells[column];
  }
  return columns;
}

} // namespace cassmc::runtime
