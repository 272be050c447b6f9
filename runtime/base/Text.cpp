#include "runtime/base/Text.h"

#include <fmt/format.h>

#include <algorithm>

namespace cassmc::runtime {

std::string describeShape(const Shape &shape) {
  return fmt::format("[{}]", fmt::join(shape, ", "));
}

std::string describeBytes(double bytes) {
  for (const char *unit : {"bytes", "kB", "MB", "GB", "TB"}) {
    if (bytes < 999.5)
      return fmt::format("{:.3g} {}", bytes, unit);
    bytes /= 1000;
  }
  return fmt::format("{:.3g} PB", bytes);
}

std::string counted(int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string describeChannels(std::span<const int64_t> channels) {
  auto shown = channels.first(std::min<size_t>(channels.size(), 5));
  return fmt::format("{} ({}{})", counted(std::ssize(channels), "channel"), fmt::join(shown, ", "),
                     shown.size() < channels.size() ? ", ..." : "");
}

std::string joined(std::span<const std::string> words, std::string_view separator) {
  return fmt::to_string(fmt::join(words, separator));
}

std::string lowerCase(std::string_view text) {
  std::string lower(text);
  for (char &letter : lower)
    if (letter >= 'A' && letter <= 'Z')
      letter += 'a' - 'A';
  return lower;
}

std::string trimmed(std::string text) {
  text.erase(text.find_last_not_of(' ') + 1);
  return text.erase(0, text.find_first_not_of(' '));
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> pieces(1);
  for (char letter : text) {
    if (letter == separator)
      pieces.emplace_back();
    else
      pieces.back() += letter;
  }
  return pieces;
}

} // namespace cassmc::runtime
