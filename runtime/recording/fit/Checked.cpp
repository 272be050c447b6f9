#include "runtime/recording/fit/Checked.h"

#include "runtime/base/Checksum.h"
#include "runtime/base/Error.h"
#include "runtime/base/Log.h"

#include <bit>
#include <cmath>

namespace cassmc::runtime {

void writeChecked(Hdf5Writer &writer, const std::string &name, const Array &array,
                  Hdf5Writer::Type type) {
  writer.write(name, array, type);
  writer.setAttribute(name, "checksum", std::bit_cast<int64_t>(checksum(array.values)));
}

/// The entry that one flipped bit in its stored form would explain an `excess` of the checksum by.
static std::optional<int64_t> findFlippedEntry(const Array &array, bool isInteger,
                                               uint64_t excess) {
  for (int64_t at = 0; at < std::ssize(array.values); ++at) {
    const double value = array.values[at];
    const uint64_t wanted = checksumOfPart({&value, 1}, at) - excess;
    for (unsigned bit = 0; bit < (isInteger ? 32 : 64); ++bit) {
      const double other =
          isInteger ? static_cast<int32_t>(static_cast<uint32_t>(std::llround(value)) ^ 1U << bit)
                    : std::bit_cast<double>(std::bit_cast<uint64_t>(value) ^ uint64_t{1} << bit);
      if (checksumOfPart({&other, 1}, at) == wanted)
        return at;
    }
  }
  return std::nullopt;
}

Array readChecked(const Hdf5Reader &reader, const std::string &path, const std::string &name) {
  Array array = reader.read(name);
  const std::optional<int64_t> stored = reader.integerAttribute(name, "checksum");
  const uint64_t excess = stored ? checksum(array.values) - std::bit_cast<uint64_t>(*stored) : 0;
  if (excess == 0)
    return array;
  if (const std::optional<int64_t> entry =
          findFlippedEntry(array, reader.readIntegers(name).has_value(), excess))
    fail(Status::Data,
         "{} is damaged: by its checksum, a bit of entry {} of /{} has flipped; use another copy, "
         "or if you "
         "changed it yourself, delete that array's attribute 'checksum'",
         path, *entry, name);
  warn("{}: /{} does not match its checksum, so it has changed since the fit; unless you edited "
       "it, the file "
       "is damaged, so use another copy",
       path, name);
  return array;
}

} // namespace cassmc::runtime
