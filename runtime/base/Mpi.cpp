#include "runtime/base/Mpi.h"

#include "runtime/base/Error.h"

#include <dlfcn.h>

namespace cassmc::runtime {

static void *openMpiLibrary() {
  // Its plug-ins look for its symbols. The name holds for versions 3 to 5.
  if (void *library = dlopen("libmpi.so.40", RTLD_NOW | RTLD_GLOBAL))
    return library;
  fail(Status::Resource,
       "this was started as an MPI job, but Open MPI cannot be loaded ({}); add its lib folder to "
       "LD_LIBRARY_PATH, or run the command directly",
       dlerror());
}

Mpi::Mpi() : library(openMpiLibrary()) {
  constexpr int onlyThisThreadCalls = 1;
  int provided = 0;
  initialize(nullptr, nullptr, onlyThisThreadCalls, &provided);
}

void *Mpi::find(const char *name) const {
  if (void *symbol = dlsym(library, name))
    return symbol;
  fail(Status::Resource, "libmpi.so.40 has no {}; use Open MPI 3 or later", name);
}

} // namespace cassmc::runtime
