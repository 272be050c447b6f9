#include "compiler/Conversion/Nests.h"

#include "mlir/Dialect/Linalg/IR/Linalg.h"
#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc::nests {

static unsigned rankOf(Value buffer) { return cast<MemRefType>(buffer.getType()).getRank(); }

/// The output takes the first loops, and the others are summed.
static void generic(Builder &b, ValueRange inputs, SmallVector<AffineMap> maps, Value output,
                    unsigned loops, nd::MapBody body) {
  unsigned rank = rankOf(output);
  maps.push_back(b.getMultiDimIdentityMap(loops).getSliceMap(0, rank));
  SmallVector<utils::IteratorType> iterators(rank, utils::IteratorType::parallel);
  iterators.resize(loops, utils::IteratorType::reduction);
  linalg::GenericOp::create(
      b, inputs, output, maps, iterators, [&](OpBuilder &, Location, ValueRange arguments) {
        auto x = llvm::map_to_vector(arguments, [&](Value value) { return Expr(b, value); });
        Expr value = body(ArrayRef(x).drop_back());
        if (loops > rank)
          value = {b, arith::AddFOp::create(b, x.back(), value)};
        linalg::YieldOp::create(b, Value(value));
      });
}

static Expr loopIndex(Builder &b, unsigned loop) {
  return Expr(b, linalg::IndexOp::create(b, loop)).to(b.getI32Type());
}

bool readsAsIndex(nd::MapOp op, size_t input) {
  nd::Subscripts subscripts = op.parseSubscripts();
  auto isIota = [&](size_t at) { return op.getInputs()[at].getDefiningOp<nd::IotaOp>(); };
  if (!isIota(input) || llvm::isDigit(subscripts.inputs[input].front()))
    return false;
  std::string carriers = subscripts.result;
  for (auto [at, indices] : llvm::enumerate(subscripts.inputs))
    if (!isIota(at))
      carriers += indices;
  return llvm::is_contained(carriers, subscripts.inputs[input].front());
}

void map(Builder &b, nd::MapOp op, ValueRange inputs, Value start, Value output) {
  nd::Subscripts subscripts = op.parseSubscripts();
  nd::LoopExtents loops = op.getLoops();
  auto loopOf = [&](char letter) -> unsigned { return loops.find(letter) - loops.begin(); };
  auto position = [&](char index) {
    return llvm::isDigit(index) ? b.getAffineConstantExpr(index - '0')
                                : b.getAffineDimExpr(loopOf(index));
  };
  SmallVector<AffineMap> maps;
  for (auto [at, indices] : llvm::enumerate(subscripts.inputs))
    if (!readsAsIndex(op, at))
      maps.push_back(
          AffineMap::get(loops.size(), 0, llvm::map_to_vector(indices, position), b.getContext()));

  if (start && start != output)
    linalg::CopyOp::create(b, start, output);
  else if (!start && op.isSum())
    linalg::FillOp::create(b, Value(Expr::constant(b, nd::elementOf(op), 0)), output);
  generic(b, inputs, maps, output, loops.size(), [&](nd::Elements x) {
    SmallVector<Expr> elements;
    for (auto [at, indices] : llvm::enumerate(subscripts.inputs))
      elements.push_back(readsAsIndex(op, at) ? loopIndex(b, loopOf(indices.front()))
                                              : x.consume_front());
    return nd::inlineBody(b, op, elements);
  });
}

void constant(Builder &b, nd::ConstantOp op, Value output) {
  generic(b, {}, {}, output, rankOf(output), [&](nd::Elements) {
    Expr position = Expr::constant(b, b.getI32Type(), 0);
    for (auto [loop, extent] : llvm::enumerate(nd::shapeOf(op)))
      position = position * extent + loopIndex(b, loop);
    Expr entry = Expr::constant(b, nd::elementOf(op), 0);
    for (auto [at, value] : llvm::enumerate(op.getValues()))
      if (value != 0)
        entry = select(equal(position, at), entry.like(value), entry);
    return entry;
  });
}

void iota(Builder &b, Value output) {
  generic(b, {}, {}, output, 1, [&](nd::Elements) { return loopIndex(b, 0); });
}

void zero(Builder &b, Value output) {
  generic(b, {}, {}, output, rankOf(output),
          [&](nd::Elements) { return Expr::constant(b, getElementTypeOrSelf(output), 0); });
}

void copy(Builder &b, Value from, Value to) {
  if (from != to)
    generic(b, from, {b.getMultiDimIdentityMap(rankOf(to))}, to, rankOf(to),
            [](Expr entry) { return entry; });
}

void addAll(Builder &b, Value terms, Value total) {
  SmallVector<unsigned> summedFirst{rankOf(total)};
  llvm::append_range(summedFirst, llvm::seq(rankOf(total)));
  generic(b, terms, {AffineMap::getPermutationMap(summedFirst, b.getContext())}, total,
          rankOf(terms), [](Expr term) { return term; });
}

} // namespace cassmc::nests
