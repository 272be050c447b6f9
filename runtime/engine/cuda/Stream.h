#pragma once

#include "runtime/engine/cuda/Driver.h"
#include "runtime/engine/device/Device.h"

namespace cassmc::runtime::cuda {

/// The one queue of work for the GPU, and the copies that go through it.
class Stream {
public:
  explicit Stream(const Driver &driver);

  StreamHandle handle() const { return stream; }
  void wait();

  /// The source is free on return. Waits only once megabytes have been sent since the last wait.
  void upload(Region to, const void *from);
  /// The source must stay as it is until the next wait.
  void uploadInPlace(Region to, const void *from);
  void download(void *to, Region from);
  void copy(Region to, Region from);

private:
  const Driver &driver;
  /// Holds the sources of the uploads in flight, in its first `staged` bytes.
  std::vector<std::byte> staging;
  int64_t staged = 0;
  StreamHandle stream;
  Cleanup destroy{[this] {
    wait();
    driver.destroyStream(stream);
  }};
};

} // namespace cassmc::runtime::cuda
