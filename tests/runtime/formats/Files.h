#pragma once

#include "runtime/formats/hdf5/Hdf5Writer.h"
#include "tests/runtime/Testing.h"

namespace cassmc::runtime {

class Files : public FolderTest {
protected:
  std::string writeTwoArrays(const std::string &name) const {
    Hdf5Writer writer(path(name));
    writer.write("train/spikes", {{2, 1}, {1, 2}}, Hdf5Writer::Type::Int32);
    writer.write("rates", {{2}, {0.5, 1.5}});
    writer.setAttribute("/", "bin_width", 0.5);
    writer.setAttribute("train", "bin_width", 0.25);
    writer.commit();
    return path(name);
  }
};

} // namespace cassmc::runtime
