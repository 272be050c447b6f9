// Collects the complaints about one model file and shows each under its source line.
#pragma once

#include "compiler/Frontend/Model.h"

#include <string>
#include <string_view>
#include <vector>

namespace cassmc::frontend {

/// Some characters of one line.
struct Span {
  Position begin;
  unsigned length = 1;
};

/// Lines printed under the caret, each starting with "note: " or "help: ".
using Remarks = std::vector<std::string>;

class Diagnostics {
public:
  /// `text` is UTF-8 with line feeds. Both arguments must outlive the object.
  Diagnostics(std::string_view path, std::string_view text) : path(path), text(text) {}

  void error(Span span, std::string message, Remarks remarks = {});
  void warning(Span span, std::string message, Remarks remarks = {});

  /// Throws a ModelError for a fault that leaves nothing more to check.
  [[noreturn]] void fatal(Span span, std::string message, Remarks remarks = {}) const;

  bool hasErrors() const { return !errors.empty(); }
  size_t errorCount() const { return errors.size(); }

  /// Throws a ModelError with the errors so far, in the order of the file, if there are any.
  void throwIfFailed() const;

  std::string renderWarnings() const;

  /// The line without its ending; empty past the end of the text.
  std::string_view line(unsigned number) const;

private:
  struct Diagnostic {
    Span span;
    std::string message;
    Remarks remarks;
  };

  std::string render(std::string_view severity, std::vector<Diagnostic> diagnostics) const;

  std::string_view path;
  std::string_view text;
  std::vector<Diagnostic> errors;
  std::vector<Diagnostic> warnings;
};

/// Splits UTF-8 text into the units that columns count.
std::vector<std::string_view> characters(std::string_view text);

/// A word from the file in double quotes, shortened if it is very long.
std::string inQuotes(std::string_view word);

/// `"a", "b" or "c"`.
std::string oneOf(const std::vector<std::string> &words);

} // namespace cassmc::frontend
