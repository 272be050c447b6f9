#include "compiler/Frontend/Setting.h"

#include "runtime/base/Suggestion.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace cassmc::frontend {
namespace {

Span spanOf(const toml::source_region &region) {
  const auto &[begin, end, path] = region;
  bool oneLine = begin.line == end.line && begin.column < end.column;
  return {{std::max(begin.line, 1U), std::max(begin.column, 1U)},
          oneLine ? end.column - begin.column : 1};
}

std::string describe(const toml::node &node) {
  if (const auto *text = node.as_string())
    return inQuotes(text->get());
  if (const auto *whole = node.as_integer())
    return fmt::to_string(whole->get());
  if (const auto *real = node.as_floating_point())
    return fmt::to_string(real->get());
  if (const auto *flag = node.as_boolean())
    return fmt::to_string(flag->get());
  if (node.is_table())
    return "a table";
  return node.is_array() ? "an array" : "a date or time";
}

std::optional<double> numberIn(const toml::node &node) {
  if (const auto *whole = node.as_integer())
    return static_cast<double>(whole->get());
  return node.value_exact<double>();
}

/// The number in a string such as "20".
std::optional<double> quotedNumberIn(const toml::node &node) {
  std::string text = node.value_or(std::string());
  double number = 0;
  auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size())
    return std::nullopt;
  return number;
}

/// Offers the number inside a string, provided that it would be accepted.
Remarks helpForQuotedNumber(const toml::node &node, const auto &accepts) {
  std::optional<double> number = quotedNumberIn(node);
  if (!number || !accepts(*number))
    return {};
  return {fmt::format("help: write {} without quotes", *number)};
}

bool isWithin(double number, Range range) {
  switch (range) {
  case Range::Finite:
    return std::isfinite(number);
  case Range::Positive:
    return std::isnormal(number) && number > 0;
  case Range::NotNegative:
    return std::isfinite(number) && number >= 0;
  case Range::Fraction:
    return number >= 0 && number < 1;
  case Range::AboveOne:
    return std::isfinite(number) && number > 1;
  }
  return false;
}

std::string_view describe(Range range) {
  switch (range) {
  case Range::Finite:
    return "a finite number";
  case Range::Positive:
    return "a finite number above 0";
  case Range::NotNegative:
    return "a finite number of at least 0";
  case Range::Fraction:
    return "a number of at least 0 and below 1";
  case Range::AboveOne:
    return "a finite number above 1";
  }
  return {};
}

std::string helpForTable(std::string_view key, Table table) {
  switch (table) {
  case Table::Component:
    return "help: start it with a line [[component]], and put its keys below";
  case Table::Time:
  case Table::Space:
    return fmt::format(R"(help: write it as {} = {{ kernel = "matern32" }})", key);
  case Table::Prior:
    return "help: write prior = { mean = 1.0, sd = 0.2 }, or prior = { median = 1.0, factor = 2 }";
  default:
    return fmt::format("help: start it with a line [{}], and put its keys below", key);
  }
}

} // namespace

bool Setting::is(std::string_view word) const {
  return node != nullptr && node->value_exact<std::string_view>() == word;
}

bool Setting::is(double number) const { return node != nullptr && numberIn(*node) == number; }

Setting Setting::member(std::string_view name) const {
  return {std::string(name), isTable() ? node->as_table()->get(name) : nullptr, span().begin,
          *diagnostics};
}

Setting Setting::kind() const {
  const bool holdsNumbers = node != nullptr && (node->is_number() || isArray() || isTable());
  return holdsNumbers ? member("kind") : *this;
}

Setting Setting::value() const {
  const Setting inside = member("value");
  return isTable() ? Setting(key, inside.node, span().begin, *diagnostics) : *this;
}

Span Setting::span() const { return node != nullptr ? spanOf(node->source()) : Span{fallback}; }

std::optional<std::string> Setting::string() const {
  if (node == nullptr)
    return std::nullopt;
  if (!node->is_string())
    reject("a string in quotes");
  return node->value_exact<std::string>();
}

std::optional<double> Setting::number(Range range, std::string_view orWord) const {
  if (node == nullptr)
    return std::nullopt;
  auto accepts = [&](double number) { return isWithin(number, range); };
  if (std::optional<double> number = numberIn(*node); number && accepts(*number))
    return number;

  std::string expected(describe(range));
  Remarks remarks = helpForQuotedNumber(*node, accepts);
  if (!orWord.empty()) {
    expected += " or " + inQuotes(orWord);
    if (runtime::closestMatch(node->value_or(std::string()), {std::string(orWord)}))
      remarks.push_back(fmt::format("help: did you mean {}?", inQuotes(orWord)));
  }
  reject(expected, std::move(remarks));
  return std::nullopt;
}

std::optional<int64_t> Setting::integer(int64_t least, int64_t most) const {
  if (node == nullptr)
    return std::nullopt;
  // Going through a double admits 1e3 and 20.0.
  auto accepts = [&](double number) {
    return number == std::floor(number) && number >= static_cast<double>(least) &&
           number <= static_cast<double>(most);
  };
  if (std::optional<double> number = numberIn(*node); number && accepts(*number))
    return static_cast<int64_t>(*number);
  reject(fmt::format("a whole number from {} to {}", least, most),
         helpForQuotedNumber(*node, accepts));
  return std::nullopt;
}

std::optional<bool> Setting::flag() const {
  if (node == nullptr)
    return std::nullopt;
  if (!node->is_boolean())
    reject("true or false, without quotes");
  return node->value_exact<bool>();
}

std::optional<Counts> Setting::counts() const {
  if (node == nullptr)
    return std::nullopt;
  if (const auto *flag = node->as_boolean())
    return flag->get() ? Counts::Yes : Counts::No;
  if (is("auto"))
    return Counts::Auto;

  Remarks remarks;
  if (auto match = runtime::closestMatch(node->value_or(std::string()), {"auto", "true", "false"}))
    remarks.push_back(*match == "auto" ? R"(help: did you mean "auto"?)"
                                       : fmt::format("help: write {} without quotes", *match));
  reject(R"("auto", true or false)", std::move(remarks));
  return std::nullopt;
}

std::optional<size_t> Setting::chooseWord(const std::vector<std::string> &words,
                                          std::string_view orElse) const {
  if (node == nullptr)
    return std::nullopt;
  for (size_t index = 0; index < words.size(); ++index)
    if (is(words[index]))
      return index;

  Remarks remarks;
  if (std::optional<std::string> match =
          runtime::closestMatch(node->value_or(std::string()), words))
    remarks.push_back(fmt::format("help: did you mean {}?", inQuotes(*match)));
  reject(orElse.empty() ? oneOf(words) : fmt::format("{}, or {}", oneOf(words), orElse),
         std::move(remarks));
  return std::nullopt;
}

std::vector<Setting> Setting::items() const {
  if (node == nullptr)
    return {};
  if (!node->is_array())
    return {*this};
  std::vector<Setting> result;
  for (const toml::node &item : *node->as_array())
    result.emplace_back(key, &item, fallback, *diagnostics);
  return result;
}

Section Setting::section(Table table) const {
  if (!isTable()) {
    if (isWritten())
      reject("a table", {helpForTable(key, table)});
    return {nullptr, span().begin, *diagnostics};
  }

  const toml::table &entries = *node->as_table();
  std::vector<std::string> written;
  for (const auto &[name, value] : entries)
    written.emplace_back(name.str());
  const std::vector<std::string> &known = schemaOf(table).keys;
  for (const auto &[name, value] : entries)
    if (std::ranges::find(known, name.str()) == known.end())
      reportStrayKey(*diagnostics, spanOf(name.source()), name.str(), table, written);
  return {&entries, span().begin, *diagnostics};
}

void Setting::reject(std::string_view expected, Remarks remarks) const {
  error(fmt::format("{} must be {}, not {}", key, expected, describe(*node)), std::move(remarks));
}

void Setting::error(std::string message, Remarks remarks) const {
  diagnostics->error(span(), std::move(message), std::move(remarks));
}

void Setting::warning(std::string message, Remarks remarks) const {
  diagnostics->warning(span(), std::move(message), std::move(remarks));
}

Setting Section::operator[](std::string_view key) const {
  return {std::string(key), table != nullptr ? table->get(key) : nullptr, start, *diagnostics};
}

} // namespace cassmc::frontend
