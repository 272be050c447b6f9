#pragma once

#include "runtime/io/Hdf5Handle.h"
#include "runtime/support/Array.h"

#include <optional>
#include <string>

namespace cassmc::runtime {

/// Reads numbers of any stored type as doubles.
class Hdf5Reader {
public:
  struct Listing {
    std::string name; ///< From the group that was listed, with no leading slash.
    Shape shape;
  };

  explicit Hdf5Reader(std::string path);

  bool hasArray(const std::string &name) const;
  bool hasGroup(const std::string &name) const;

  /// Every dataset at any depth under `group`, in the order of their names.
  std::vector<Listing> list(const std::string &group = "/") const;
  bool isNumeric(const std::string &name) const;

  Array read(const std::string &name) const;
  double readNumber(const std::string &name) const;
  std::string readText(const std::string &name) const;
  /// The strings of an array of them, in row-major order. Nothing if it holds anything else.
  std::optional<std::vector<std::string>> readTexts(const std::string &name) const;

  /// Nothing if `object` lacks the attribute; an error if it is not one number.
  std::optional<double> attribute(const std::string &object, const std::string &name) const;
  /// The same, for a number that a double may not hold exactly.
  std::optional<int64_t> integerAttribute(const std::string &object, const std::string &name) const;

private:
  /// Says whether there is one.
  bool readAttribute(const std::string &object, const std::string &name, int64_t type,
                     void *value) const;
  int64_t check(int64_t result) const;
  Hdf5Handle own(int64_t id) const { return Hdf5Handle(check(id)); }
  Hdf5Handle open(const std::string &name) const;
  Shape shapeOf(const Hdf5Handle &dataset) const;
  void refuseUnknownFilters(const Hdf5Handle &dataset, const std::string &name) const;

  std::string path;
  Hdf5Handle file;
};

/// Whether the file carries HDF5's signature.
bool isHdf5(const std::string &path);

} // namespace cassmc::runtime
