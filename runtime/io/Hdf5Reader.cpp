#include "runtime/io/Hdf5Reader.h"

#include "runtime/support/Error.h"
#include "runtime/support/Memory.h"
#include "runtime/support/Text.h"

#include <hdf5.h>

#include <array>
#include <cstring>

namespace cassmc::runtime {
namespace {

/// h5py stores booleans as an enumeration.
bool holdsNumbers(const Hdf5Handle &type) {
  H5T_class_t kind = H5Tget_class(*type);
  return kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
}

H5I_type_t kindOf(const Hdf5Handle &file, const std::string &name) {
  Hdf5Handle object(H5Oopen(*file, name.c_str(), H5P_DEFAULT));
  return object.valid() ? H5Iget_type(*object) : H5I_BADID;
}

} // namespace

bool isHdf5(const std::string &path) {
  initializeHdf5();
  return H5Fis_hdf5(path.c_str()) > 0;
}

Hdf5Reader::Hdf5Reader(std::string filePath) : path(std::move(filePath)) {
  initializeHdf5();
  file = Hdf5Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  if (file.valid())
    return;
  std::string cause = hdf5Failure();
  if (cause.starts_with("truncated"))
    fail(Status::Data, "{} is cut off: it is shorter than its HDF5 header says; copy it again",
         path);
  if (cause.find("temporarily unavailable") != std::string::npos ||
      cause.find("already open for write") != std::string::npos)
    fail(Status::Data, "{} is locked by a program that is writing it; close it there first", path);
  fail(Status::Data, "{} is a damaged or cut-off HDF5 file ({}); copy it again", path, cause);
}

int64_t Hdf5Reader::check(int64_t result) const {
  if (result < 0)
    fail(Status::Data, "{} is damaged ({}); copy or export it again", path, hdf5Failure());
  return result;
}

bool Hdf5Reader::hasArray(const std::string &name) const {
  return kindOf(file, name) == H5I_DATASET;
}

bool Hdf5Reader::hasGroup(const std::string &name) const { return kindOf(file, name) == H5I_GROUP; }

Hdf5Handle Hdf5Reader::open(const std::string &name) const {
  if (!hasArray(name))
    fail(Status::Data, "{} has no array {}", path, name);
  return own(H5Dopen2(*file, name.c_str(), H5P_DEFAULT));
}

Shape Hdf5Reader::shapeOf(const Hdf5Handle &dataset) const {
  Hdf5Handle space = own(H5Dget_space(*dataset));
  if (H5Sget_simple_extent_type(*space) == H5S_NULL)
    return {0};
  std::vector<hsize_t> extents(check(H5Sget_simple_extent_ndims(*space)));
  check(H5Sget_simple_extent_dims(*space, extents.data(), nullptr));
  Shape shape;
  for (hsize_t extent : extents)
    shape.push_back(static_cast<int64_t>(std::min<hsize_t>(extent, INT64_MAX)));
  return shape;
}

std::vector<Hdf5Reader::Listing> Hdf5Reader::list(const std::string &group) const {
  std::vector<std::string> names;
  auto collect = [](hid_t, const char *name, const H5L_info_t *, void *found) -> herr_t {
    static_cast<std::vector<std::string> *>(found)->emplace_back(name);
    return 0;
  };
  check(H5Lvisit_by_name(*file, group.c_str(), H5_INDEX_NAME, H5_ITER_INC, collect, &names,
                         H5P_DEFAULT));
  std::vector<Listing> listings;
  for (const std::string &name : names)
    if (std::string full = fmt::format("{}/{}", group, name); hasArray(full))
      listings.push_back({name, shapeOf(open(full))});
  return listings;
}

bool Hdf5Reader::isNumeric(const std::string &name) const {
  return holdsNumbers(own(H5Dget_type(*open(name))));
}

void Hdf5Reader::refuseUnknownFilters(const Hdf5Handle &dataset, const std::string &name) const {
  Hdf5Handle creation = own(H5Dget_create_plist(*dataset));
  for (int index = 0; index < H5Pget_nfilters(*creation); ++index) {
    std::array<char, 64> label{};
    H5Z_filter_t filter = H5Pget_filter2(*creation, index, nullptr, nullptr, nullptr,
                                         label.size() - 1, label.data(), nullptr);
    if (H5Zfilter_avail(filter) <= 0)
      fail(Status::Data,
           "{}:{} is compressed with the HDF5 filter {} ({}), which is not installed; save it with "
           "gzip or no compression, or set HDF5_PLUGIN_PATH to a folder that has the filter",
           path, name, filter, label[0] ? label.data() : "unnamed");
  }
}

Array Hdf5Reader::read(const std::string &name) const {
  if (!isNumeric(name))
    fail(Status::Data, "{}:{} does not hold real numbers; save it as integers or floats", path,
         name);
  Hdf5Handle dataset = open(name);
  Shape shape = shapeOf(dataset);
  requireMemory(byteCount(shape, sizeof(double)),
                fmt::format("reading {}:{} of shape {}", path, name, describeShape(shape)));
  Array array = Array::filled(shape, 0);
  if (!array.values.empty() && H5Dread(*dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                       array.values.data()) < 0) {
    std::string cause = hdf5Failure();
    refuseUnknownFilters(dataset, name);
    fail(Status::Data, "{}:{} is damaged ({}); copy or export it again", path, name, cause);
  }
  return array;
}

double Hdf5Reader::readNumber(const std::string &name) const {
  Array array = read(name);
  if (array.values.size() != 1)
    fail(Status::Data, "{}:{} should be one number, but has shape {}", path, name,
         describeShape(array.shape));
  return array.values.front();
}

std::string Hdf5Reader::readText(const std::string &name) const {
  Hdf5Handle dataset = open(name);
  Hdf5Handle type = own(H5Dget_type(*dataset));
  if (H5Tis_variable_str(*type) <= 0 || !shapeOf(dataset).empty())
    fail(Status::Data, "{}:{} should be one string of variable length", path, name);
  char *letters = nullptr;
  check(H5Dread(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, static_cast<void *>(&letters)));
  std::string text = letters ? letters : "";
  H5free_memory(letters);
  return text;
}

std::optional<std::vector<std::string>> Hdf5Reader::readTexts(const std::string &name) const {
  Hdf5Handle dataset = open(name);
  Hdf5Handle type = own(H5Dget_type(*dataset));
  if (H5Tget_class(*type) != H5T_STRING)
    return std::nullopt;
  const Shape shape = shapeOf(dataset);
  const size_t width = H5Tget_size(*type);
  requireMemory(byteCount(shape, static_cast<double>(width + sizeof(std::string))),
                fmt::format("reading {}:{}", path, name));
  std::vector<char> stored(elementCount(shape) * width);
  if (!stored.empty())
    check(H5Dread(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, stored.data()));

  std::vector<std::string> texts;
  for (size_t start = 0; start < stored.size(); start += width) {
    if (H5Tis_variable_str(*type) > 0) {
      char *letters = nullptr;
      std::memcpy(static_cast<void *>(&letters), &stored[start], sizeof letters);
      texts.emplace_back(letters ? letters : "");
      H5free_memory(letters);
    } else {
      texts.emplace_back(&stored[start], strnlen(&stored[start], width));
    }
  }
  return texts;
}

std::optional<double> Hdf5Reader::attribute(const std::string &object,
                                            const std::string &name) const {
  double value = 0;
  return readAttribute(object, name, H5T_NATIVE_DOUBLE, &value) ? std::optional(value)
                                                                : std::nullopt;
}

std::optional<int64_t> Hdf5Reader::integerAttribute(const std::string &object,
                                                    const std::string &name) const {
  int64_t value = 0;
  return readAttribute(object, name, H5T_NATIVE_INT64, &value) ? std::optional(value)
                                                               : std::nullopt;
}

bool Hdf5Reader::readAttribute(const std::string &object, const std::string &name, int64_t type,
                               void *value) const {
  Hdf5Handle owner = own(H5Oopen(*file, object.c_str(), H5P_DEFAULT));
  if (check(H5Aexists(*owner, name.c_str())) == 0)
    return false;
  Hdf5Handle found = own(H5Aopen(*owner, name.c_str(), H5P_DEFAULT));
  if (!holdsNumbers(own(H5Aget_type(*found))) ||
      H5Sget_simple_extent_npoints(*own(H5Aget_space(*found))) != 1)
    fail(Status::Data, "{}: the attribute {} of {} should be one number", path, name, object);
  check(H5Aread(*found, type, value));
  return true;
}

} // namespace cassmc::runtime
