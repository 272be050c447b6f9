#include "compiler/tools/cassmc/ModelEdit.h"

#include <fmt/core.h>
#include <toml++/toml.h>

namespace cassmc::driver {

/// toml++ counts columns in code points.
static size_t offsetOf(const std::string &text, toml::source_position position) {
  size_t offset = 0;
  for (size_t line = 1; line < position.line; ++line)
    offset = text.find('\n', offset) + 1;
  for (size_t column = 1; column < position.column; ++column)
    do
      ++offset;
    while (offset < text.size() && (text[offset] & 0xC0) == 0x80);
  return offset;
}

std::string withValueAt(std::string text, const std::string &path, const std::string &value) {
  const toml::table root = toml::parse(text);
  const toml::source_region &old = root.at_path(path).node()->source();
  const size_t first = offsetOf(text, old.begin);
  return text.replace(first, offsetOf(text, old.end) - first, value);
}

std::string withSetting(std::string text, const std::string &table, const std::string &key,
                        const std::string &value) {
  if (!text.empty() && !text.ends_with('\n'))
    text += '\n';
  const toml::table root = toml::parse(text);
  const toml::table *section = root[table].as_table();
  const std::string setting = fmt::format("{} = {}", key, value);
  if (!section)
    return fmt::format("{}{}[{}]\n{}\n", text, text.empty() ? "" : "\n", table, setting);

  if (section->contains(key))
    return withValueAt(std::move(text), table + '.' + key, value);
  if (section->is_inline())
    return text.insert(text.find('{', offsetOf(text, {section->source().begin.line, 1})) + 1,
                       fmt::format(" {}{}", setting, section->empty() ? " " : ","));
  // The table was opened by a header, or else by a dotted key.
  const size_t line = offsetOf(text, {section->source().begin.line, 1});
  if (text[text.find_first_not_of(" \t", line)] == '[')
    return text.insert(text.find('\n', line) + 1, setting + '\n');
  return text.insert(line, fmt::format("{}.{}\n", table, setting));
}

} // namespace cassmc::driver
