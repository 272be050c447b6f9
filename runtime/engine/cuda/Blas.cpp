#include "runtime/engine/cuda/Blas.h"

#include <algorithm>

namespace cassmc::runtime::cuda {

/// What cuBLAS's manual recommends for the architecture.
static int64_t workspaceBytes(const Gpu &gpu) {
  return int64_t{gpu.architecture() >= 90 ? 32 : 4} << 20;
}

Blas::Blas(const Driver &driver, const Gpu &gpu, Stream &stream)
    : Library("cuBLAS", {"libcublas.so.13", "libcublas.so.12"},
              "install it from CUDA 12 or 13, and put its folder on LD_LIBRARY_PATH"),
      driver(driver), stream(stream), workspace(gpu.allocate(workspaceBytes(gpu))) {
  // With one stream and a workspace of its own, cuBLAS allocates nothing and gives the same bits in
  // every run. Setting the stream forgets the workspace, so it comes first.
  setStream(handle, stream.handle());
  setWorkspace(handle, workspace, workspaceBytes(gpu));
  setMathMode(handle, MathMode::FullPrecision);
}

void Blas::multiply(const Product &product) const {
  const auto &[transposeA, transposeB, m, n, k, alpha, a, b, start, c] = product;
  if (m == 0 || n == 0)
    return;
  if (start && start != c)
    driver.copy(c, start, m * n * sizeof(double), stream.handle());
  const double beta = start ? 1 : 0;
  auto orientation = [](bool transposed) { return transposed ? Transpose::Yes : Transpose::No; };
  // A leading dimension is at least 1, even for an empty sum.
  const int64_t depth = std::max<int64_t>(k, 1);
  gemm(handle, orientation(transposeA), orientation(transposeB), m, n, k, &alpha, a,
       transposeA ? depth : m, b, transposeB ? n : depth, &beta, c, m);
}

} // namespace cassmc::runtime::cuda
