#include "runtime/formats/mat/Mat73.h"

#include "runtime/base/Memory.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"

#include <hdf5.h>

#include <algorithm>

namespace cassmc::runtime {
namespace {

constexpr const char *conversionName = "whole class names";

/// HDF5 first asks whether it applies, and then converts in place, so there is nothing to do.
herr_t keepLetters(hid_t from, hid_t to, H5T_cdata_t *call, size_t, size_t, size_t, void *, void *,
                   hid_t) {
  if (call->command != H5T_CONV_INIT)
    return 0;
  call->need_bkg = H5T_BKG_NO;
  const bool applies = H5Tget_size(from) == H5Tget_size(to) &&
                       H5Tget_strpad(from) == H5T_STR_NULLPAD &&
                       H5Tget_strpad(to) == H5T_STR_NULLTERM;
  return applies ? 0 : -1;
}

} // namespace

bool namesMatlabClasses(const std::string &path) {
  const std::vector<std::string> names = Hdf5Reader(path).members("/");
  const Hdf5Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  return std::ranges::all_of(names, [&](const std::string &name) {
    const Hdf5Handle attribute(
        H5Aopen_by_name(*file, name.c_str(), "MATLAB_class", H5P_DEFAULT, H5P_DEFAULT));
    return name.starts_with('#') ||
           (attribute.valid() && H5Tis_variable_str(*Hdf5Handle(H5Aget_type(*attribute))) == 0);
  });
}

void checkMat73Sizes(const std::string &path) {
  constexpr double bytesPerCell = 256;
  const Hdf5Reader reader(path);
  double bytes = 0;
  for (const auto &[name, shape] : reader.list())
    // The fields of a struct array are cells without a class.
    if (!reader.isNumeric(name) &&
        reader.textAttribute(name, "MATLAB_class").value_or("cell") == "cell")
      bytes += byteCount(shape, bytesPerCell);
  requireMemory(bytes, "listing the cells and fields of " + path);
}

WholeClassNames::WholeClassNames() {
  H5Tregister(H5T_PERS_SOFT, conversionName, H5T_C_S1, H5T_C_S1, keepLetters);
}

WholeClassNames::~WholeClassNames() {
  H5Tunregister(H5T_PERS_SOFT, conversionName, H5I_INVALID_HID, H5I_INVALID_HID, keepLetters);
}

} // namespace cassmc::runtime
