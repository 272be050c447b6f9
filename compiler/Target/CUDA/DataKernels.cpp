// The two passes over the data. Each reads it once, and centres it on the way to shared memory.

#include "compiler/Target/CUDA/Kernels.h"
#include "compiler/Target/CUDA/TiledProduct.h"

using namespace mlir;

namespace cassmc::cuda {

static Expr residual(const Buffer &data, const Buffer &offset, Expr row, Expr channel) {
  return data.load({row, channel}) - offset.load(channel).to(data.data.element);
}

Kernel projectKernel() {
  auto body = [](Buffers buffers, Expr block) {
    Buffer data = buffers[0].asRows(), basis = buffers[3].asMatrix(1);
    Buffer projections = buffers[4].asMatrix(2);
    Expr trials = buffers[0].sizes[0], bins = buffers[0].sizes[1];
    // The data go by trial and the results by bin.
    auto byBin = [&](Expr row) { return row % bins * trials + row / bins; };
    TiledProduct{
        .element = data.data.element,
        .rows = data.sizes[0],
        .depth = data.sizes[1],
        .columns = basis.sizes[1],
        .leftRunsAlongDepth = true,
        .rightRunsAlongDepth = false,
        .prepare = nullptr,
        .left = [&](Expr row, Expr i) { return residual(data, buffers[1], row, i); },
        .right = [&](Expr i, Expr column) { return basis.load({i, column}); },
        .store = [&](Expr row, Expr column,
                     Expr sum) { projections.at({byBin(row), column}).store(sum); },
        .rowSumCount = 1,
        .rowTerms = [&](Expr, Expr i,
                        Expr r) { return Exprs{r * r * buffers[2].load(i).to(r.type())}; },
        .storeRowSums = [&](Expr row,
                            const Exprs &sums) { (buffers[5].data + byBin(row)).store(sums[0]); },
    }
        .write(block);
  };
  return {"project",
          [](Buffers buffers) { return TiledProduct::blocksFor(buffers[0].asRows().sizes[0]); },
          body};
}

Kernel backProjectKernel() {
  auto body = [](Buffers buffers, Expr block) {
    Buffer data = buffers[0].asRows(), factors = buffers[2].asMatrix(2);
    Buffer products = buffers[4].asRows();
    TiledProduct{
        .element = data.data.element,
        .rows = data.sizes[1],
        .depth = data.sizes[0],
        .columns = factors.sizes[1],
        .leftRunsAlongDepth = false,
        .rightRunsAlongDepth = false,
        .prepare = nullptr,
        .left = [&](Expr i, Expr row) { return residual(data, buffers[1], row, i); },
        .right = [&](Expr row, Expr column) { return factors.load({row, column}); },
        .store = [&](Expr i, Expr column, Expr sum) { products.at({column, i}).store(sum); },
        .rowSumCount = 2,
        .rowTerms =
            [&](Expr, Expr row, Expr r) {
              Expr weighted = r * (buffers[3].data + row).load().to(r.type());
              return Exprs{weighted, weighted * r};
            },
        .storeRowSums =
            [&](Expr i, const Exprs &sums) {
              buffers[5].at(i).store(sums[0]);
              buffers[6].at(i).store(sums[1]);
            },
    }
        .write(block);
  };
  return {"back_project",
          [](Buffers buffers) { return TiledProduct::blocksFor(buffers[0].sizes[2]); }, body};
}

} // namespace cassmc::cuda
