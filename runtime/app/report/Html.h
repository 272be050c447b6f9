// Markup into which a string can only enter as text.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <type_traits>

namespace cassmc::runtime {

class Html {
public:
  Html() = default;

  /// Safe between tags and in a quoted attribute, and valid UTF-8 whatever the bytes were.
  static Html text(std::string_view bytes);

  /// `pattern` is markup in fmt's syntax. Of its arguments only `Html` stays markup.
  template <size_t Length, typename... Args>
  static Html of(const char (&pattern)[Length], const Args &...args) {
    return filled(pattern, argument(args)...);
  }

  Html &operator+=(const Html &more) {
    markup += more.markup;
    return *this;
  }
  bool empty() const { return markup.empty(); }
  const std::string &str() const { return markup; }

private:
  explicit Html(std::string markup) : markup(std::move(markup)) {}

  template <typename... Args>
  static Html filled(std::string_view pattern, const Args &...args) {
    return Html(fmt::vformat(pattern, fmt::make_format_args(args...)));
  }

  static std::string_view argument(const Html &html) { return html.markup; }
  static std::string argument(std::string_view bytes) { return text(bytes).markup; }
  template <typename Number>
    requires std::is_arithmetic_v<Number>
  static Number argument(Number number) {
    return number;
  }

  std::string markup;
};

/// At most about `most` bytes, cut between characters.
std::string shortened(std::string_view text, size_t most);

/// A page gets passed around, and the folders above a file mean nothing elsewhere.
std::string withoutFolders(const std::string &name);

/// Three significant digits, without an exponent where that reads better.
std::string roughly(double value);

} // namespace cassmc::runtime
