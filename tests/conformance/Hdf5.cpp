#include "tests/conformance/Hdf5.h"

#include <hdf5.h>

#include <stdexcept>
#include <vector>

namespace cassmc::conformance {
namespace {

/// HDF5 has already printed the details by the time this throws.
template <typename Status>
Status checked(Status status) {
  if (status < 0)
    throw std::runtime_error("an HDF5 call failed");
  return status;
}

class Handle {
public:
  explicit Handle(hid_t id) : id(checked(id)) {}
  Handle(const Handle &) = delete;
  Handle &operator=(const Handle &) = delete;
  ~Handle() { H5Idec_ref(id); }

  operator hid_t() const { return id; }

private:
  hid_t id;
};

reference::Array readDataset(hid_t dataset) {
  Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> extents(checked(H5Sget_simple_extent_ndims(space)));
  checked(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
  auto array = reference::Array::filled({extents.begin(), extents.end()}, 0);
  checked(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()));
  return array;
}

herr_t collectName(hid_t /*group*/, const char *name, const H5L_info_t * /*link*/, void *names) {
  static_cast<std::vector<std::string> *>(names)->emplace_back(name);
  return 0;
}

} // namespace

void writeHdf5(const std::filesystem::path &path, const std::string &group,
               const Datasets &datasets) {
  Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  Handle withParents(H5Pcreate(H5P_LINK_CREATE));
  checked(H5Pset_create_intermediate_group(withParents, 1));
  for (const auto &[name, array] : datasets) {
    std::vector<hsize_t> extents(array.shape.begin(), array.shape.end());
    Handle space(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
    hid_t stored = reference::path::holdsIntegers(name) ? H5T_STD_I64LE : H5T_IEEE_F64LE;
    Handle dataset(H5Dcreate2(file, (std::filesystem::path(group) / name).c_str(), stored, space,
                              withParents, H5P_DEFAULT, H5P_DEFAULT));
    checked(
        H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()));
  }
}

void addLetters(const std::filesystem::path &path, const std::string &name,
                const std::string &letters) {
  Handle file(H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT));
  Handle withParents(H5Pcreate(H5P_LINK_CREATE)), type(H5Tcopy(H5T_C_S1));
  checked(H5Pset_create_intermediate_group(withParents, 1));
  checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
  const hsize_t count = letters.size();
  Handle space(H5Screate_simple(1, &count, nullptr));
  Handle dataset(
      H5Dcreate2(file, name.c_str(), type, space, withParents, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, letters.data()));
}

Datasets readHdf5(const std::filesystem::path &path, const std::string &group) {
  Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  Handle parent(H5Gopen2(file, group.c_str(), H5P_DEFAULT));
  std::vector<std::string> names;
  checked(H5Lvisit(parent, H5_INDEX_NAME, H5_ITER_INC, collectName, &names));

  Datasets datasets;
  for (const std::string &name : names) {
    Handle object(H5Oopen(parent, name.c_str(), H5P_DEFAULT));
    if (H5Iget_type(object) == H5I_DATASET &&
        H5Tget_class(Handle(H5Dget_type(object))) != H5T_STRING)
      datasets[name] = readDataset(object);
  }
  return datasets;
}

} // namespace cassmc::conformance
