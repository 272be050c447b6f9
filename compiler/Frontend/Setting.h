// Typed, checked access to a parsed TOML document. A value that is not acceptable is reported and
// read as absent, so that the rest of the file is still checked.
#pragma once

#include "compiler/Frontend/Diagnostics.h"
#include "compiler/Frontend/Schema.h"
#include "compiler/Frontend/Spelling.h"

#include <toml++/toml.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cassmc::frontend {

enum class Range { Finite, Positive, NotNegative, Fraction, AboveOne };

class Section;

/// The value of one key, which the file may have left out.
class Setting {
public:
  /// `fallback` is the position of a setting whose `node` is null.
  Setting(std::string key, const toml::node *node, Position fallback, Diagnostics &diagnostics)
      : key(std::move(key)), node(node), fallback(fallback), diagnostics(&diagnostics) {}

  bool isWritten() const { return node != nullptr; }
  bool isTable() const { return node != nullptr && node->is_table(); }
  bool isArray() const { return node != nullptr && node->is_array(); }
  bool isString() const { return node != nullptr && node->is_string(); }
  bool is(std::string_view word) const;
  /// Whether it is this number, which may be infinite.
  bool is(double number) const;
  Span span() const;
  const std::string &name() const { return key; }

  std::optional<std::string> string() const;
  /// `orWord` is a string that the caller takes in place of a number.
  std::optional<double> number(Range range, std::string_view orWord = {}) const;
  std::optional<int64_t> integer(int64_t least, int64_t most) const;
  std::optional<bool> flag() const;
  std::optional<Counts> counts() const;

  /// A key of the table that it may be. Unlike `section`, this reports nothing.
  Setting member(std::string_view name) const;
  /// Of a parameter: the word that it is written as, or that its table has under `kind`.
  Setting kind() const;
  /// Of a parameter: its number or array, which a table has under `value`.
  Setting value() const;

  /// Which of `words` it is. `orElse` describes another form that the caller takes.
  std::optional<size_t> chooseWord(const std::vector<std::string> &words,
                                   std::string_view orElse = {}) const;

  template <typename Enum>
  Located<Enum> choice(Enum preset, std::string_view orElse = {}) const {
    std::vector<std::string> words;
    for (const Spelling<Enum> &spelling : spellings<Enum>)
      words.emplace_back(spelling.word);
    std::optional<size_t> index = chooseWord(words, orElse);
    return {index ? spellings<Enum>.begin()[*index].value : preset, span().begin};
  }

  /// The items of an array. Any other value stands for an array that holds only it.
  std::vector<Setting> items() const;

  /// The value as a table, whose stray keys are reported.
  Section section(Table table) const;

  /// "KEY must be EXPECTED, not ...".
  void reject(std::string_view expected, Remarks remarks = {}) const;
  void error(std::string message, Remarks remarks = {}) const;
  void warning(std::string message, Remarks remarks = {}) const;

private:
  std::string key;
  const toml::node *node;
  Position fallback;
  Diagnostics *diagnostics;
};

/// One table, which the file may have left out.
class Section {
public:
  Section(const toml::table *table, Position start, Diagnostics &diagnostics)
      : table(table), start(start), diagnostics(&diagnostics) {}

  Position position() const { return start; }
  Setting operator[](std::string_view key) const;

private:
  const toml::table *table;
  Position start;
  Diagnostics *diagnostics;
};

} // namespace cassmc::frontend
