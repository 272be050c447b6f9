// What the HDF5 reader and writer share.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

namespace cassmc::runtime {

/// Owns an HDF5 identifier of any kind. A failed call gives an invalid one.
class Hdf5Handle {
public:
  explicit Hdf5Handle(int64_t id = -1) : id(id) {}
  Hdf5Handle(Hdf5Handle &&other) noexcept : id(other.release()) {}
  Hdf5Handle &operator=(Hdf5Handle &&other) noexcept {
    std::swap(id, other.id);
    return *this;
  }
  ~Hdf5Handle();

  bool valid() const { return id >= 0; }
  int64_t operator*() const { return id; }
  int64_t release() { return std::exchange(id, -1); }

private:
  int64_t id;
};

/// Call it before anything else in the library.
void initializeHdf5();

/// The root cause of the last call's failure, in the library's words.
std::string hdf5Failure();

} // namespace cassmc::runtime
