#include "compiler/Transforms/Filters/OwnNoise.h"

using namespace mlir;

namespace cassmc::filtering {

OwnNoise::OwnNoise(const System &system) : system(system), b(system.b), white(system.noise.diag()) {
  for (const Process &process : system.processes)
    if (process.isField())
      processes.emplace_back(process, system.steps);
  if (system.observed.as<linop::KronOp>()) {
    seenBins = system.observed.operand(0).diag();
    seenChannels = system.observed.operand(1).diag();
  } else {
    seenEntries = system.observed.diag();
    seenChannels = nd::elementwise(b, nd::einsum(b, "ti->i", seenEntries),
                                   [](Expr count) { return min(count, 1); });
  }
}

Value OwnNoise::sumsOfSeen(Value weights) const {
  if (seenEntries)
    return nd::einsum(b, "ti,ik->tk", {seenEntries, weights});
  return nd::einsum(b, "t,k->tk", {seenBins, nd::einsum(b, "i,ik->k", {seenChannels, weights})});
}

Tiles::Tiles(const OwnNoise &noise)
    : noise(noise), b(noise.b), scan(b, Direction::Forward, nd::tileAxis()) {}

Value Tiles::of(Value array) {
  OpBuilder::InsertionGuard guard(b);
  b.setInsertionPoint(scan.getOp());
  const size_t leading = nd::shapeOf(array).size() - 1;
  const std::string axes = nd::letters(leading);
  Value tiled = nd::window(b, array, leading, 1, {nd::tileAxis(), CASSMC_TILE_CHANNELS});
  return scan.slice(
      nd::map(b, axes + "pl->p" + axes + "l", tiled, [](Expr entry) { return entry; }));
}

void Tiles::stack(Value part, Value &result) {
  scan.stack(part, result);
  stacked.push_back(&result);
}

void Tiles::finish() {
  scan.finish();
  for (Value *result : stacked) {
    const size_t leading = nd::shapeOf(*result).size() - 2;
    const std::string axes = nd::letters(leading);
    *result = nd::window(b, nd::einsum(b, "p" + Twine(axes) + "l->" + axes + "pl", *result),
                         leading, 2, nd::channelAxis);
  }
}

Value Tiles::data() {
  ssm::FilterOp op = noise.system.op;
  Value centred = nd::map(b, "btl,l->tbl", {of(op.getData()), of(op.getOffset())},
                          [](Expr value, Expr offset) { return value.to(offset.type()) - offset; });
  return nd::subtractOverBins(b, centred,
                              noise.system.shift([&](Value weights) { return of(weights); }));
}

Value Tiles::weights() {
  Value precisions =
      nd::elementwise(b, {of(noise.seenChannels), of(noise.white)}, [](Expr seen, Expr variance) {
        return seen / select(seen > 0, variance, variance.like(1));
      });
  return noise.seenEntries ? nd::einsum(b, "tl,l->tl", {of(noise.seenEntries), precisions})
                           : nd::einsum(b, "t,l->tl", {noise.seenBins, precisions});
}

SmallVector<LanePart> Tiles::parts() {
  return llvm::map_to_vector(noise.processes, [&](const OwnProcess &own) {
    return own.inLanes([&](Value array) { return of(array); });
  });
}

} // namespace cassmc::filtering
