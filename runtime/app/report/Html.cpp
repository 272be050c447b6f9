#include "runtime/app/report/Html.h"

#include "runtime/base/Encoding.h"

#include <cmath>

namespace cassmc::runtime {

Html Html::text(std::string_view bytes) {
  // The space keeps the first bytes from passing for a byte-order mark.
  std::string escaped = " ";
  for (char byte : bytes) {
    const bool isControl = (byte >= 0 && byte < ' ' && byte != '\n' && byte != '\t') || byte == 127;
    if (isControl)
      escaped += "&#xFFFD;";
    else if (std::string_view("&<>\"'").find(byte) != std::string_view::npos)
      escaped += fmt::format("&#{};", static_cast<int>(byte));
    else
      escaped += byte;
  }
  return Html(decodeText(std::move(escaped)).text.substr(1));
}

std::string shortened(std::string_view text, size_t most) {
  if (text.size() <= most)
    return std::string(text);
  while (most > 0 && (static_cast<unsigned char>(text[most]) & 0xC0U) == 0x80U)
    --most;
  return std::string(text.substr(0, most)) + "…";
}

std::string withoutFolders(const std::string &name) {
  const size_t fileEnd = name.find_last_not_of('/', name.find(':') - 1);
  return name.starts_with('/') ? name.substr(name.rfind('/', fileEnd) + 1) : name;
}

std::string roughly(double value) {
  const double size = std::abs(value);
  return size >= 999.5 && size < 1e6 ? fmt::format("{:.0f}", value)
                                     : fmt::format("{:.3g}", value + 0.0);
}

} // namespace cassmc::runtime
