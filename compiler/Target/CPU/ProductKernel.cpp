// A matrix product whose operands outgrow the caches. A piece of the right one is packed into a
// panel, which then meets a block of rows of the left one.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/CPU/Panel.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

using target::Access, target::BoundNest;

/// The loops of result[row, column] = sum over term of left[row, term] right[term, column].
enum ProductLoop : unsigned { Row, Column, Term };

constexpr int64_t rowsInABlock = 120, termsInAPanel = 128;

/// Which input is the left one, if the nest is such a product.
std::optional<unsigned> findLeft(const target::LoopNest &nest) {
  linalg::GenericOp op = nest.op;
  auto product = nest.term().getDefiningOp<arith::MulFOp>();
  if (nest.parallelLoops != 2 || nest.loops != 3 || op.getNumDpsInputs() != 2 || !product ||
      product.getLhs() == product.getRhs() ||
      !llvm::all_of(product->getOperands(), llvm::IsaPred<BlockArgument>))
    return std::nullopt;
  SmallVector<AffineMap> maps = op.getIndexingMapsArray();
  auto spans = [&](unsigned input, ProductLoop own, ProductLoop other) {
    return maps[input].isFunctionOfDim(own) && maps[input].isFunctionOfDim(Term) &&
           !maps[input].isFunctionOfDim(other);
  };
  for (unsigned left : {0, 1})
    if (spans(left, Row, Column) && spans(1 - left, Column, Row))
      return left;
  return std::nullopt;
}

/// With a thin side, one operand stays in the cache anyway, and packing would only add work.
bool isLarge(ArrayRef<int64_t> extents) {
  constexpr int64_t wide = 64;
  auto isWide = [&](ProductLoop loop) { return extents[loop] >= wide; };
  auto grows = [&](ProductLoop loop) { return ShapedType::isDynamic(extents[loop]); };
  if (grows(Term))
    return isWide(Row) ? grows(Column) || extents[Column] >= wide / 4 : grows(Row) && grows(Column);
  return isWide(Term) && isWide(Column) && (grows(Row) || isWide(Row));
}

void writeLargeProduct(const Machine &machine, const BoundNest &nest, unsigned leftInput,
                       Task task) {
  const Access &left = nest.inputs[leftInput], &right = nest.inputs[1 - leftInput];
  Builder &b = task.index.builder();
  Panel panel(b, machine, nest.term().getType(), /*vectors=*/2, termsInAPanel);
  auto place = [](const Access &access, Expr row, Expr column) {
    return access.origin + row * access.strides[Row] + column * access.strides[Column];
  };

  inChunks(task.share(nest.extents[Row], 1), rowsInABlock, [&](Range rows) {
    inChunks(upTo(nest.extents[Term]), panel.depth, [&](Range terms) {
      Buffer factors{left.origin + rows.begin * left.strides[Row] +
                         terms.begin * left.strides[Term],
                     {terms.end - terms.begin, rows.end - rows.begin},
                     {left.strides[Term], left.strides[Row]}};
      loop(upTo(nest.extents[Column]), panel.width, [&](Expr column) {
        Lanes lanes = Lanes(b, panel.width).limitedTo(nest.extents[Column] - column);
        loop(terms, 1, [&](Expr term) {
          Pointer first =
              right.origin + term * right.strides[Term] + column * right.strides[Column];
          panel.store(term - terms.begin, lanes.load(first, right.strides[Column]));
        });
        panel.multiply(factors, [&](Expr row, Expr sum) {
          Pointer result = place(nest.output, rows.begin + row, column);
          if (!nest.initial)
            return lanes.accumulate(result, sum, equal(terms.begin, 0));
          Expr start = lanes.load(place(*nest.initial, rows.begin + row, column),
                                  nest.initial->strides[Column]);
          lanes.store(result, sum + select(equal(terms.begin, 0), start, lanes.load(result)));
        });
      });
    });
  });
}

} // namespace

std::optional<Kernel> largeProductKernel(Machine machine, const target::LoopNest &nest) {
  if (!nest.isSum())
    return std::nullopt;
  linalg::GenericOp op = nest.op;
  std::optional<unsigned> left = findLeft(nest);
  if (!left || !machine.hasMasks() || !isLarge(op.getStaticLoopRanges()) ||
      !cast<MemRefType>(op.getOutputs().front().getType()).isLastDimUnitStride())
    return std::nullopt;
  auto tasks = [=](Kernel::Buffers buffers) {
    // Each task reads all of the right operand.
    constexpr int64_t fewestRows = 60;
    BoundNest bound(nest, buffers);
    return tasksFor(target::product(bound.output.origin.address.builder(), bound.extents),
                    bound.extents[Row] / fewestRows);
  };
  return Kernel{"product", tasks, [=](Kernel::Buffers buffers, Task task) {
                  writeLargeProduct(machine, BoundNest(nest, buffers), *left, task);
                }};
}

} // namespace cassmc::cpu
