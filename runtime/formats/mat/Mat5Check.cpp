#include "runtime/formats/mat/Mat5Check.h"

#include "runtime/base/Error.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Text.h"
#include "runtime/formats/common/Deflate.h"

#include <matio.h>
#include <zlib.h>

#include <algorithm>
#include <array>

namespace cassmc::runtime {
namespace {

constexpr int64_t matHeaderBytes = 128, tagBytes = 8;

/// One variable, read forwards and inflated if need be. The format is a tree of elements, each a
/// tag of type and size followed by its contents, padded to 8 bytes.
class Mat5Variable {
public:
  Mat5Variable(std::istream &file, int64_t start, const std::string &name)
      : file(file), name(name) {
    const int64_t fileBytes = file.seekg(0, std::ios::end).tellg();
    bigEndian = file.seekg(matHeaderBytes - 2).get() == 'M';
    file.seekg(start);
    const uint32_t type = takeWord();
    unread = takeWord();
    end = start + tagBytes + unread;
    if (end > fileBytes)
      failOnEnd();
    if (type != MAT_T_MATRIX && type != MAT_T_COMPRESSED)
      failOnDamage("it holds something other than a variable");
    compressed = type == MAT_T_COMPRESSED;
    if (compressed && inflateInit(&inflater) != Z_OK)
      throw std::bad_alloc();
  }
  Mat5Variable(const Mat5Variable &) = delete;
  Mat5Variable &operator=(const Mat5Variable &) = delete;
  ~Mat5Variable() { inflateEnd(&inflater); }

  void checkSizes() {
    const auto room = static_cast<int64_t>(static_cast<double>(unread) * mostDeflation);
    const int64_t bytes = compressed ? takeElement(room).bytes : unread;
    checkArray(position + bytes, 0);
  }

  void checkChecksum() {
    if (compressed)
      skipTo(takeElement(INT64_MAX).next - tagBytes);
    // Padding may follow, but no more.
    if (compressed && inflateSome(scratch.data(), 2 * tagBytes) == 2 * tagBytes)
      failOnDamage("a variable is longer than it says");
  }

  int64_t end; ///< In the file.

private:
  struct Element {
    uint32_t type;
    int64_t bytes;
    int64_t next; ///< Where the one after it starts.
  };

  [[noreturn]] void failOnEnd() const {
    fail(Status::Data, "{} is cut off: it ends within a variable; copy it again", name);
  }

  [[noreturn]] void failOnDamage(std::string_view fault) const {
    fail(Status::Data, "{} is a damaged MAT file: {}; copy it again, or save it with -v7.3", name,
         fault);
  }

  /// Gives fewer bytes only at the end of the variable.
  int64_t inflateSome(unsigned char *target, int64_t count) {
    inflater.next_out = target;
    inflater.avail_out = count;
    for (int status = Z_OK; inflater.avail_out > 0 && status != Z_STREAM_END;) {
      if (inflater.avail_in == 0) {
        file.read(reinterpret_cast<char *>(packed.data()), std::min(unread, std::ssize(packed)));
        unread -= file.gcount();
        inflater.next_in = packed.data();
        inflater.avail_in = file.gcount();
      }
      status = inflate(&inflater, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END)
        failOnDamage(inflater.msg ? inflater.msg : "its compressed data ends early");
    }
    return count - inflater.avail_out;
  }

  void take(unsigned char *target, int64_t count) {
    position += count;
    if (compressed && inflateSome(target, count) < count)
      failOnDamage("a variable is shorter than it says");
    if (!compressed && !file.read(reinterpret_cast<char *>(target), count))
      failOnEnd();
  }

  void skipTo(int64_t target) {
    if (!compressed && target - position > std::ssize(scratch))
      file.seekg(target - std::exchange(position, target), std::ios::cur);
    while (position < target)
      take(scratch.data(), std::min(target - position, std::ssize(scratch)));
  }

  uint32_t takeWord() {
    std::array<unsigned char, 4> bytes{};
    take(bytes.data(), bytes.size());
    if (!bigEndian)
      std::ranges::reverse(bytes);
    return std::accumulate(bytes.begin(), bytes.end(), 0U,
                           [](uint32_t word, uint32_t byte) { return word << 8 | byte; });
  }

  /// Reads the tag of an element that has to end by `limit`.
  Element takeElement(int64_t limit) {
    const uint32_t first = takeWord();
    // Up to 4 bytes may be packed into the tag.
    const bool small = first >> 16 != 0;
    const int64_t bytes = small ? first >> 16 : takeWord();
    if (bytes > (small ? 4 : INT64_MAX) || position + bytes > limit)
      failOnDamage(fmt::format("a part claims {}, more than there is",
                               describeBytes(static_cast<double>(bytes))));
    return {first & 0xffff, bytes, position + (small ? 4 : (bytes + 7) / 8 * 8)};
  }

  Shape takeShape(int64_t limit) {
    constexpr int64_t mostAxes = 64;
    const Element element = takeElement(limit);
    if (element.bytes > 4 * mostAxes)
      failOnDamage("an array has an impossible shape");
    Shape shape(element.bytes / 4);
    for (int64_t &extent : shape)
      extent = takeWord();
    skipTo(element.next);
    return shape;
  }

  void requireRoom(const Shape &shape, double bytesEach, int64_t room) const {
    if (byteCount(shape, bytesEach) > static_cast<double>(room))
      failOnDamage(fmt::format("an array claims the shape {}, but holds {}", describeShape(shape),
                               describeBytes(static_cast<double>(room))));
  }

  int64_t takeFieldCount(int64_t limit) {
    const Element element = takeElement(limit);
    const int64_t nameLength = takeWord();
    skipTo(element.next);
    const Element names = takeElement(limit);
    requireMemory(static_cast<double>(names.bytes) * bookkeepingBytes, "listing " + name);
    skipTo(names.next);
    return nameLength == 0 ? 0 : names.bytes / nameLength;
  }

  /// It stops after the last header, so that listing a file does not inflate its plain arrays.
  void checkArray(int64_t limit, int depth) {
    constexpr int deepest = 100;
    if (position == limit)
      return;
    if (depth > deepest)
      failOnDamage(fmt::format("cells or structs are nested more than {} deep", deepest));
    const Element flags = takeElement(limit);
    const uint32_t kind = takeWord() & 0xff;
    skipTo(flags.next);
    if (kind >= MAT_C_FUNCTION || kind == MAT_C_OBJECT || kind == MAT_C_EMPTY)
      return;
    const Shape shape = takeShape(limit);
    skipTo(takeElement(limit).next); // Its name.

    if (kind == MAT_C_CELL || kind == MAT_C_STRUCT) {
      checkMembers(shape, kind == MAT_C_CELL ? 1 : takeFieldCount(limit), limit, depth);
    } else if (kind == MAT_C_SPARSE) {
      skipTo(takeElement(limit).next); // Its rows, and then its columns and values.
      skipTo(takeElement(limit).next);
      takeElement(limit);
    } else if (kind != MAT_C_CHAR && byteCount(shape, 1) > 0) {
      const Element values = takeElement(limit);
      const size_t size = Mat_SizeOf(static_cast<matio_types>(std::min(values.type, 31U)));
      if (size == 0)
        failOnDamage("an array has an unknown type of number");
      requireRoom(shape, static_cast<double>(size), values.bytes);
    } else {
      requireRoom(shape, 1, limit - position);
    }
  }

  void checkMembers(const Shape &shape, int64_t fields, int64_t limit, int depth) {
    requireRoom(shape, static_cast<double>(fields * tagBytes), limit - position);
    const double count = byteCount(shape, static_cast<double>(fields));
    if (const double before = std::exchange(members, members + count);
        static_cast<int64_t>(before / 1e4) != static_cast<int64_t>(members / 1e4))
      requireMemory(members * bookkeepingBytes, "listing the cells and fields of " + name);
    for (int64_t index = 0, next = position; index < static_cast<int64_t>(count); ++index) {
      skipTo(next);
      const Element member = takeElement(limit);
      checkArray(position + member.bytes, depth + 1);
      next = member.next;
    }
  }

  /// About what matio keeps for each cell or field.
  static constexpr double bookkeepingBytes = 256;

  std::istream &file;
  const std::string &name;
  bool bigEndian = false, compressed = false;
  int64_t unread = 0;   ///< Of the bytes in the file.
  int64_t position = 0; ///< Among the bytes as inflated.
  double members = 0;
  z_stream inflater{};
  std::vector<unsigned char> packed = std::vector<unsigned char>(1 << 14), scratch = packed;
};

} // namespace

std::vector<int64_t> checkMat5Sizes(std::istream &file, const std::string &name) {
  const int64_t fileBytes = file.seekg(0, std::ios::end).tellg();
  std::vector<int64_t> starts;
  for (int64_t start = matHeaderBytes; start != fileBytes;) {
    Mat5Variable variable(file, start, name);
    variable.checkSizes();
    starts.push_back(std::exchange(start, variable.end));
  }
  return starts;
}

void checkMat5Checksum(std::istream &file, int64_t start, const std::string &name) {
  Mat5Variable(file, start, name).checkChecksum();
}

} // namespace cassmc::runtime
