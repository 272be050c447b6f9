#include "runtime/formats/hdf5/Hdf5Handle.h"

#include <hdf5.h>

#include <type_traits>

namespace cassmc::runtime {

static_assert(std::is_same_v<hid_t, int64_t>, "HDF5 1.10 or later is needed");

Hdf5Handle::~Hdf5Handle() {
  if (valid())
    H5Idec_ref(id);
}

void initializeHdf5() {
  // The library's exit handler crashes on a file that a full disk kept it from closing.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

std::string hdf5Failure() {
  std::string cause = "unknown error";
  auto keepInnermost = [](unsigned depth, const H5E_error2_t *error, void *text) -> herr_t {
    if (depth == 0 && error->desc)
      *static_cast<std::string *>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keepInnermost, &cause);

  // A failed system call comes as a long record, of which the system's message is what matters.
  constexpr std::string_view marker = "error message = '";
  if (size_t start = cause.find(marker); start != std::string::npos) {
    start += marker.size();
    return cause.substr(start, cause.find('\'', start) - start);
  }
  return cause;
}

} // namespace cassmc::runtime
