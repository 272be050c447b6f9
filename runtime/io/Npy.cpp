#include "runtime/io/Npy.h"

#include "runtime/io/InputFile.h"
#include "runtime/support/Error.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <map>

namespace cassmc::runtime {
namespace {

/// IEEE half precision.
struct Half {
  uint16_t bits;

  explicit operator double() const {
    int exponent = (bits >> 10) & 31, fraction = bits & 1023;
    double magnitude = exponent == 0    ? std::ldexp(fraction, -24)
                       : exponent != 31 ? std::ldexp(fraction + 1024, exponent - 25)
                       : fraction == 0  ? INFINITY
                                        : NAN;
    return (bits >> 15) != 0 ? -magnitude : magnitude;
  }
};

struct ElementType {
  int64_t bytes;
  void (*convert)(const char *stored, std::span<double> values);
};

template <typename Stored>
ElementType elementType() {
  return {sizeof(Stored), [](const char *stored, std::span<double> values) {
            for (double &value : values) {
              Stored element;
              std::memcpy(&element, stored, sizeof element);
              value = static_cast<double>(element);
              stored += sizeof element;
            }
          }};
}

struct Header {
  ElementType type;
  bool bigEndian;
  bool columnMajor;
  Shape shape;
};

class NpyReader {
public:
  NpyReader(std::istream &stream, const std::string &name) : stream(stream), name(name) {
    remaining = stream.seekg(0, std::ios::end).tellg();
    stream.seekg(0);
  }

  Array read() {
    Header header = readHeader();
    double bytes = byteCount(header.shape, static_cast<double>(header.type.bytes));
    if (bytes > static_cast<double>(remaining))
      fail(Status::Data, "{} is cut off: its shape {} needs {}, and it holds {}; copy it again",
           name, describeShape(header.shape), describeBytes(bytes),
           describeBytes(static_cast<double>(remaining)));
    requireMemory(byteCount(header.shape, sizeof(double)), "reading " + name);

    Array array = Array::filled(header.shape, 0);
    readValues(header, array.values);
    if (!header.columnMajor)
      return array;
    std::ranges::reverse(array.shape);
    std::vector<int64_t> reversedAxes(array.rank());
    std::iota(reversedAxes.rbegin(), reversedAxes.rend(), 0);
    return transposed(std::move(array), reversedAxes);
  }

  std::optional<std::vector<std::string>> readTexts() {
    const std::string text = readDictionary();
    const std::string_view type = valueOf(text, "descr");
    if (type.size() < 4 || !type.starts_with('\'') || (type[2] != 'U' && type[2] != 'S'))
      return std::nullopt;
    int32_t letters = 0;
    std::from_chars(type.data() + 3, type.data() + type.size(), letters);
    if (letters < 1)
      failOnHeader("no length of string");
    const int64_t width = int64_t{letters} * (type[2] == 'U' ? 4 : 1);
    const Shape shape = parseShape(valueOf(text, "shape"));
    if (byteCount(shape, static_cast<double>(width)) > static_cast<double>(remaining))
      fail(Status::Data, "{} is cut off; copy it again", name);
    std::vector<std::string> texts(elementCount(shape));
    for (std::string &entry : texts)
      entry = take(width);
    return texts;
  }

  std::string readPickle() {
    if (!valueOf(readDictionary(), "descr").starts_with("'|O"))
      fail(Status::Data, "{} should hold Python objects, but holds a plain array", name);
    requireMemory(static_cast<double>(remaining), "reading " + name);
    return take(remaining);
  }

private:
  [[noreturn]] void failOnHeader(std::string_view fault) const {
    fail(Status::Data, "{} has a damaged NPY header ({}); save it again with numpy.save", name,
         fault);
  }

  std::string take(int64_t count) {
    std::string bytes(std::clamp<int64_t>(remaining, 0, count), '\0');
    if (count > remaining || !stream.read(bytes.data(), count))
      fail(Status::Data, "{} is cut off; copy it again", name);
    remaining -= count;
    return bytes;
  }

  std::string readDictionary() {
    if (take(npySignature.size()) != npySignature)
      failOnHeader("no signature");
    int version = static_cast<unsigned char>(take(2).front());
    if (version < 1 || version > 3)
      failOnHeader(fmt::format("unknown version {}", version));
    uint32_t length = 0;
    std::string lengthBytes = take(version == 1 ? 2 : 4);
    std::memcpy(&length, lengthBytes.data(), lengthBytes.size());

    std::string text = take(length);
    std::erase(text, ' ');
    std::ranges::replace(text, '"', '\'');
    return text;
  }

  Header readHeader() {
    const std::string text = readDictionary();
    std::string_view type = valueOf(text, "descr"), order = valueOf(text, "fortran_order");
    if (!order.starts_with("True") && !order.starts_with("False"))
      failOnHeader("no memory order");
    return {parseType(type), type.starts_with("'>"), order.starts_with("True"),
            parseShape(valueOf(text, "shape"))};
  }

  /// The header is a Python dictionary. Gives its text from the value of `key` on.
  std::string_view valueOf(std::string_view text, std::string_view key) const {
    std::string label = fmt::format("'{}':", key);
    size_t start = text.find(label);
    if (start == std::string_view::npos)
      failOnHeader(fmt::format("no {}", key));
    return text.substr(start + label.size());
  }

  ElementType parseType(std::string_view text) const {
    static const std::map<std::string_view, ElementType> types = {
        {"b1", elementType<uint8_t>()},     {"i1", elementType<int8_t>()},
        {"i2", elementType<int16_t>()},     {"i4", elementType<int32_t>()},
        {"i8", elementType<int64_t>()},     {"u1", elementType<uint8_t>()},
        {"u2", elementType<uint16_t>()},    {"u4", elementType<uint32_t>()},
        {"u8", elementType<uint64_t>()},    {"f2", elementType<Half>()},
        {"f4", elementType<float>()},       {"f8", elementType<double>()},
        {"f16", elementType<long double>()}};
    if (text.starts_with('['))
      fail(Status::Data, "{} holds records with named fields; save one field as a plain array",
           name);
    size_t start = text.find_first_not_of("'<>|=");
    if (!text.starts_with('\'') || start == std::string_view::npos)
      failOnHeader("no type");
    std::string_view code = text.substr(start, text.find('\'', start) - start);
    if (auto found = types.find(code); found != types.end())
      return found->second;
    if (code.starts_with('O'))
      fail(Status::Data,
           "{} holds pickled Python objects, which are never loaded; save one numeric array, with "
           "NaN after the end of shorter trials",
           name);
    fail(Status::Data, "{} holds {} (type {}); save it as integers or floats", name,
         code.starts_with('c') ? "complex numbers" : "values that are not numbers",
         code.substr(0, 16));
  }

  Shape parseShape(std::string_view text) const {
    size_t end = text.find(')');
    if (!text.starts_with('(') || end == std::string_view::npos)
      failOnHeader("no shape");
    std::vector<std::string> words = split(text.substr(1, end - 1), ',');
    if (words.back().empty())
      words.pop_back();
    Shape shape;
    for (std::string &word : words) {
      if (word.ends_with('L')) // Python 2 marked long integers.
        word.pop_back();
      int64_t extent = -1;
      const char *last = word.data() + word.size();
      if (std::from_chars(word.data(), last, extent).ptr != last || extent < 0)
        failOnHeader("an impossible shape");
      shape.push_back(extent);
    }
    return shape;
  }

  void readValues(const Header &header, std::span<double> values) {
    constexpr size_t valuesPerRead = 1 << 16;
    while (!values.empty()) {
      std::span<double> part = values.first(std::min(values.size(), valuesPerRead));
      std::string stored = take(std::ssize(part) * header.type.bytes);
      if (header.bigEndian)
        for (auto element = stored.begin(); element != stored.end(); element += header.type.bytes)
          std::reverse(element, element + header.type.bytes);
      header.type.convert(stored.data(), part);
      values = values.subspan(part.size());
    }
  }

  std::istream &stream;
  const std::string &name;
  int64_t remaining;
};

} // namespace

Array readNpy(std::istream &stream, const std::string &name) {
  return NpyReader(stream, name).read();
}

Array readNpyFile(const std::string &path) {
  std::ifstream stream = openInput(path);
  return readNpy(stream, path);
}

std::string readNpyPickle(const std::string &path) {
  std::ifstream stream = openInput(path);
  return NpyReader(stream, path).readPickle();
}

std::optional<std::vector<std::string>> readNpyTexts(std::istream &stream,
                                                     const std::string &name) {
  return NpyReader(stream, name).readTexts();
}

} // namespace cassmc::runtime
