#include "runtime/recording/choose/Rows.h"

#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Text.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace cassmc::runtime {
namespace {

template <typename Label>
std::vector<int64_t> numbered(const std::vector<Label> &labels) {
  std::map<Label, int64_t> seen;
  std::vector<int64_t> numbers;
  numbers.reserve(labels.size());
  for (const Label &label : labels)
    numbers.push_back(seen.try_emplace(label, std::ssize(seen)).first->second);
  return numbers;
}

template <typename Value>
std::vector<Value> pickRows(const std::vector<Value> &values, size_t count,
                            std::span<const size_t> rows) {
  const size_t width = values.size() / count;
  std::vector<Value> picked;
  for (size_t row : rows)
    std::copy_n(values.begin() + static_cast<int64_t>(row * width), width,
                std::back_inserter(picked));
  return picked;
}

} // namespace

void selectRows(SourceArray &source, std::span<const std::string> ids,
                std::span<const std::string> wanted, std::string_view noun) {
  Array &array = source.array;
  if (array.shape == Shape{1, std::ssize(ids)})
    array.shape = {std::ssize(ids)};
  const int64_t count = !source.texts.empty() ? std::ssize(source.texts)
                        : array.shape.empty() ? 0
                                              : array.shape.front();
  if (ids.empty() || wanted.empty() || count != std::ssize(ids) || std::ranges::equal(ids, wanted))
    return;

  std::map<std::string_view, size_t> rowOf;
  for (size_t row = 0; row < ids.size(); ++row)
    if (!rowOf.try_emplace(ids[row], row).second)
      fail(Status::Data, "{} has two rows for the {} {}; keep one", source.label, noun, ids[row]);
  std::vector<size_t> rows;
  std::vector<std::string> lacking;
  for (const std::string &id : wanted) {
    if (const auto found = rowOf.find(id); found != rowOf.end())
      rows.push_back(found->second);
    else
      lacking.push_back(id);
  }
  if (rows.empty() && ids.size() == wanted.size())
    return warn("{} has the {} ids {} and the recording {}, so its rows are taken in order",
                source.label, noun, firstFew(ids), firstFew(wanted));
  if (!lacking.empty())
    fail(Status::Data, "{} has no row for {} of the recording (ids {}); give one for each",
         source.label, counted(std::ssize(lacking), noun), firstFew(lacking));

  source.texts = pickRows(source.texts, ids.size(), rows);
  array.values = pickRows(array.values, ids.size(), rows);
  if (!array.shape.empty())
    array.shape.front() = std::ssize(rows);
}

std::vector<int64_t> numberLabels(const SourceArray &source) {
  if (!source.texts.empty())
    return numbered(source.texts);
  const auto &[shape, values] = source.array;
  if (std::ranges::count_if(shape, [](int64_t extent) { return extent > 1; }) > 1)
    fail(Status::Data, "{} has shape {}, but labels are a list with one for each channel or trial",
         source.label, describeShape(shape));
  for (size_t index = 0; index < values.size(); ++index)
    if (!std::isfinite(values[index]) || values[index] != std::floor(values[index]))
      fail(Status::Data,
           "{}: entry {} is {}, but labels are whole numbers or names; for coordinates, use "
           "--positions",
           source.label, index, values[index]);
  return numbered(values);
}

std::vector<std::string> asTexts(SourceArray source) {
  for (double value : source.array.values)
    source.texts.push_back(value == std::floor(value) ? fmt::format("{:.0f}", value)
                                                      : fmt::format("{}", value));
  return std::move(source.texts);
}

} // namespace cassmc::runtime
