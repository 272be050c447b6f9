#include "runtime/engine/cuda/Library.h"

#include "runtime/base/Log.h"

#include <dlfcn.h>

namespace cassmc::runtime::cuda {

Library::Library(std::string_view title, std::initializer_list<const char *> files,
                 std::string_view advice)
    : advice(advice) {
  std::string reasons;
  for (const char *candidate : files) {
    file = candidate;
    handle = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    if (handle)
      return;
    reasons += fmt::format("{}{}", reasons.empty() ? "" : "; ", dlerror());
  }
  fail(Status::Resource, "{} cannot be loaded ({}); {}", title, reasons, advice);
}

void *Library::findSymbol(const char *name) const {
  if (void *symbol = dlsym(handle, name))
    return symbol;
  fail(Status::Resource, "{} is too old, as it has no {}; {}", file, name, advice);
}

void Library::check(const char *function, int status) const {
  if (status != 0)
    fail(Status::Resource, "{} failed with {}; check the GPU with nvidia-smi", function,
         describe(status));
}

Cleanup::~Cleanup() {
  try {
    release();
  } catch (const Error &error) {
    // After a fault every call fails, and the first failure is already on its way to the user.
    if (std::uncaught_exceptions() == 0)
      logLine(std::string("warning: ") + error.what());
  }
}

} // namespace cassmc::runtime::cuda
