// The two passes over the data. Each reads it once, and centres it on the way to shared memory.
// Blocks of channels count as further columns.

#include "compiler/Target/CUDA/Kernels.h"
#include "compiler/Target/CUDA/TiledProduct.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cuda {

static Expr residual(const Buffer &data, const Buffer &offset, Expr row, Expr channel) {
  return data.load({row, channel}) - offset.load(channel).to(data.data.element);
}

Kernel projectKernel() {
  auto body = [](Buffers buffers, Expr block) {
    target::Projection pass(buffers);
    const auto &blocks = pass.blocks;
    Expr dense = pass.basis.sizes[1];
    auto right = [&](Expr i, Expr column) {
      if (!blocks)
        return pass.basis.load({i, column});
      Expr isMember = equal(blocks->ofChannel.load(i).to(column.type()), column - dense);
      return select(column < dense, pass.basis.load({i, min(column, dense - 1)}),
                    where(isMember, blocks->weights.load(i)));
    };
    auto store = [&](Expr row, Expr column, Expr sum) {
      when(column < dense, [&] { pass.projections.at({column, row}).store(sum); });
      if (blocks)
        when(dense <= column, [&] { blocks->sums.at({column - dense, row}).store(sum); });
    };
    TiledProduct{
        .element = pass.data.data.element,
        .rows = pass.data.sizes[0],
        .depth = pass.data.sizes[1],
        .columns = blocks ? dense + blocks->sums.sizes[0] : dense,
        .leftRunsAlongDepth = true,
        .rightRunsAlongDepth = false,
        .prepare = nullptr,
        .left = [&](Expr row, Expr i) { return residual(pass.data, pass.offset, row, i); },
        .right = right,
        .store = store,
        .rowSumCount = 1,
        .rowTerms = [&](Expr, Expr i,
                        Expr r) { return Exprs{r * r * pass.precision.load(i).to(r.type())}; },
        .storeRowSums = [&](Expr row, const Exprs &sums) { (pass.squares + row).store(sums[0]); },
    }
        .write(block);
  };
  return {"project",
          [](Buffers buffers) {
            return TiledProduct::blocksFor(target::Projection(buffers).data.sizes[0]);
          },
          body};
}

Kernel backProjectKernel() {
  auto body = [](Buffers buffers, Expr block) {
    target::BackProjection pass(buffers);
    const auto &blocks = pass.blocks;
    Expr dense = pass.factors.sizes[1];
    auto right = [&](Expr row, Expr column) {
      if (!blocks)
        return pass.factors.load({row, column});
      return select(column < dense, pass.factors.load({row, min(column, dense - 1)}),
                    blocks->factors.load({row, max(column - dense, 0)}));
    };
    auto store = [&](Expr i, Expr column, Expr sum) {
      when(column < dense, [&] { pass.products.at({column, i}).store(sum); });
      if (blocks)
        when(equal(blocks->ofChannel.load(i).to(column.type()), column - dense),
             [&] { blocks->products.at(i).store(sum); });
    };
    TiledProduct{
        .element = pass.data.data.element,
        .rows = pass.data.sizes[1],
        .depth = pass.data.sizes[0],
        .columns = blocks ? dense + blocks->factors.sizes[1] : dense,
        .leftRunsAlongDepth = false,
        .rightRunsAlongDepth = false,
        .prepare = nullptr,
        .left = [&](Expr i, Expr row) { return residual(pass.data, pass.offset, row, i); },
        .right = right,
        .store = store,
        .rowSumCount = 2,
        .rowTerms =
            [&](Expr, Expr row, Expr r) {
              Expr weighted = r * (pass.weights + row).load().to(r.type());
              return Exprs{weighted, weighted * r};
            },
        .storeRowSums =
            [&](Expr i, const Exprs &sums) {
              pass.sums.at(i).store(sums[0]);
              pass.squares.at(i).store(sums[1]);
            },
    }
        .write(block);
  };
  return {"back_project",
          [](Buffers buffers) {
            return TiledProduct::blocksFor(target::BackProjection(buffers).data.sizes[1]);
          },
          body};
}

/// A thread for each element. Blocks that run together read the same rows, which stay in the cache.
Kernel selectionKernel(target::Selection::Direction direction) {
  auto elementsOf = [](const target::Selection &operands) {
    return operands.rows() * operands.indices.sizes[0] * operands.indices.sizes[1];
  };
  auto blocks = [=](Buffers buffers) {
    return ceilDiv(elementsOf({buffers, direction}), blockSize);
  };
  auto body = [=](Buffers buffers, Expr block) {
    const target::Selection operands(buffers, direction);
    Expr patches = operands.indices.sizes[0], width = operands.indices.sizes[1];
    Expr at = block * blockSize + threadIndex(block.builder()).to(block.type());
    when(at < elementsOf(operands),
         [&] { operands.move(at / width % patches, at / width / patches, at % width); });
  };
  return {direction == target::Selection::Gather ? "gather" : "scatter", blocks, body};
}

} // namespace cassmc::cuda
