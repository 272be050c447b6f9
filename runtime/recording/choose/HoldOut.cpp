#include "runtime/recording/choose/HoldOut.h"

#include "runtime/base/Encoding.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"
#include "runtime/base/Random.h"
#include "runtime/base/Text.h"
#include "runtime/formats/Format.h"
#include "runtime/formats/Source.h"
#include "runtime/formats/common/InputFile.h"
#include "runtime/recording/choose/NumberList.h"
#include "runtime/recording/choose/Read.h"
#include "runtime/recording/choose/Reading.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

namespace cassmc::runtime {
namespace {

/// A larger share with the same seed holds out the same channels, and more.
std::vector<int64_t> drawShare(const std::string &text, int64_t channels, int64_t seed) {
  const std::string number = trimmed(text.substr(0, text.size() - 1));
  const char *end = number.data() + number.size();
  double percent = NAN;
  const bool isShare =
      std::from_chars(number.data(), end, percent).ptr == end && percent > 0 && percent < 100;
  if (!isShare)
    fail(Status::Usage, "--hold-out takes a share above 0% and below 100%, such as 25%, not '{}'",
         text);
  const int64_t count = std::llround(percent / 100 * static_cast<double>(channels));
  if (count == 0)
    fail(Status::Usage, "--hold-out {} of {} is none; give a larger share", text,
         counted(channels, "channel"));
  std::vector<int64_t> drawn = Random(seed, Random::Stream::HoldOut).permutation(channels);
  drawn.resize(count);
  std::ranges::sort(drawn);
  return drawn;
}

/// The numbers of a text file that is written as the flag's list is, on any number of lines. As a
/// table, "3,17" could be a decimal and "20:25" a time.
std::optional<std::string> listIn(const std::string &source) {
  if (sourceFile(source) != source || formatOf(source) != Format::Text)
    return std::nullopt;
  std::ostringstream bytes;
  bytes << openInput(source).rdbuf();
  DecodedText decoded = decodeText(bytes.str());
  if (!decoded.fault.empty() ||
      decoded.text.find_first_not_of("0123456789:,; \t\n") != std::string::npos)
    return std::nullopt;

  std::vector<std::string> items;
  int64_t lines = 0;
  bool arePairs = true;
  for (std::string line : split(decoded.text, '\n')) {
    std::ranges::replace_if(line, [](char letter) { return letter == ',' || letter == ';'; }, ' ');
    std::istringstream words(line);
    const size_t earlier = items.size();
    for (std::string word; words >> word;)
      items.push_back(word);
    lines += items.size() > earlier ? 1 : 0;
    arePairs = arePairs && (items.size() == earlier || items.size() == earlier + 2);
  }
  // Two columns are more likely an index and its values, or decimals, than one list.
  if (items.empty() || (lines > 1 && arePairs))
    return std::nullopt;
  return joined(items, ",");
}

/// Channel numbers, or else a 0 or a 1 for each channel.
std::vector<int64_t> channelsIn(const std::vector<double> &values, const std::string &label,
                                int64_t channels) {
  const bool areBits =
      std::ranges::all_of(values, [](double value) { return value == 0 || value == 1; });
  if (areBits && values.size() > 2) {
    if (std::ssize(values) != channels)
      fail(Status::Data,
           "{} holds {} zeros and ones, but the data has {}; give one for each, or the numbers of "
           "those to hold out",
           label, values.size(), counted(channels, "channel"));
    return marked({values.begin(), values.end()});
  }
  std::vector<bool> listed(channels);
  for (const double value : values) {
    const bool isChannel =
        value >= 0 && value < static_cast<double>(channels) && value == std::floor(value);
    if (!isChannel)
      fail(Status::Data, "{} holds {}, which is no channel; give numbers from 0 to {}", label,
           value, channels - 1);
    listed[static_cast<size_t>(value)] = true;
  }
  return marked(listed);
}

std::vector<int64_t> readHeldOut(const std::string &source, int64_t channels) {
  if (const std::optional<std::string> list = listIn(source)) {
    if (list->find(':') != std::string::npos)
      return parseList(source, "channel", *list, channels);
    std::vector<double> values;
    for (const std::string &word : split(*list, ','))
      values.push_back(std::strtod(word.c_str(), nullptr));
    return channelsIn(values, source, channels);
  }
  const SourceArray read = readSource(source, {Purpose::Labels});
  // A damaged first cell passes for a heading, and these say what was taken for one.
  noteRemarks(read.remarks);
  if (!read.channelIds.empty() && sourceSelection(source).empty())
    fail(Status::Data, "{} has more than one column; name one, as in @{}:COLUMN", source, source);
  if (!read.texts.empty())
    fail(Status::Data, "{} holds names; give the channels' numbers, counted from 0", read.label);
  if (std::ranges::count_if(read.array.shape, [](int64_t extent) { return extent > 1; }) > 1)
    fail(Status::Data, "{} has shape {}; give one list of channels", read.label,
         describeShape(read.array.shape));
  return channelsIn(read.array.values, read.label, channels);
}

} // namespace

std::optional<std::string> holdOutSource(const Request &request) {
  if (request.holdOut && request.holdOut->size() > 1 && request.holdOut->starts_with('@'))
    return request.holdOut->substr(1);
  return std::nullopt;
}

std::vector<int64_t> chooseHeldOut(const Request &request, int64_t channels) {
  if (!request.holdOut)
    return {};
  const std::string &text = *request.holdOut;
  const std::optional<std::string> source = holdOutSource(request);
  std::vector<int64_t> heldOut = source ? readHeldOut(*source, channels)
                                 : text.ends_with('%')
                                     ? drawShare(text, channels, request.seed)
                                     : parseList("--hold-out", "channel", text, channels);
  if (heldOut.empty())
    fail(Status::Data, "--hold-out {} names no channel; name some, or leave the flag out", text);
  if (std::ssize(heldOut) == channels)
    fail(Status::Usage, "--hold-out {} leaves no channel to predict from", text);
  note("Holding out {}.", describeChannels(heldOut));
  return heldOut;
}

} // namespace cassmc::runtime
