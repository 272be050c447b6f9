// What has to be done about a version 7.3 file, which is HDF5, before matio reads it.
#pragma once

#include <string>

namespace cassmc::runtime {

/// Whether its variables name their classes in a form that MATLAB and matio can read.
bool namesMatlabClasses(const std::string &path);

/// matio makes room for every cell that a file claims, before any is asked for.
void checkMat73Sizes(const std::string &path);

/// matio reads a class's name into a terminated string of the same size. Where h5py or hdf5storage
/// wrote it as a padded one, HDF5 would cut off the last letter. While this lives, it does not.
class WholeClassNames {
public:
  WholeClassNames();
  WholeClassNames(const WholeClassNames &) = delete;
  WholeClassNames &operator=(const WholeClassNames &) = delete;
  ~WholeClassNames();
};

} // namespace cassmc::runtime
