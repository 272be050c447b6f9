#include "compiler/Target/CPU/Panel.h"

using namespace mlir;

namespace cassmc::cpu {

Panel::Panel(Builder &b, const Machine &machine, Type element, int64_t vectors, int64_t depth)
    : vectorLanes(machine.lanes(element)), width(vectors * vectorLanes), depth(depth),
      lanes(b, width), data(stackArray(b, element, depth * width)),
      tileLimit(2 * machine.registers() / 3 / vectors) {}

void Panel::forEachTile(Expr extent, function_ref<void(Expr, const Exprs &)> body) const {
  int64_t height = tileHeight(extent, tileLimit);
  bool whole = extent.known().value_or(1) % height == 0;
  loop(upTo(extent), height, [&](Expr first) {
    Exprs shifts;
    for (int64_t shift = 0; shift < height; ++shift)
      shifts.push_back(whole ? first.like(static_cast<double>(shift))
                             : min(extent - 1 - first, shift));
    body(first, shifts);
  });
}

void Panel::multiply(const Buffer &factors, function_ref<void(Expr, Expr)> consume,
                     std::optional<Upcoming> upcoming) const {
  Expr rows = factors.sizes[0], columns = factors.sizes[1];
  forEachTile(columns, [&](Expr first, const Exprs &shifts) {
    auto sweep = [&](Range range, const Exprs &initial, ArrayRef<Pointer> fetched) {
      Builder &b = rows.builder();
      SmallVector<Cursor> cursors{{at(range.begin), integer(b, width)},
                                  {factors.at({range.begin, first}), factors.strides[0]}};
      for (Pointer start : fetched)
        cursors.push_back({start, integer(b, vectorLanes)});
      return reduceAlong(range, 1, cursors, initial, [&](Expr, ArrayRef<Pointer> at, Exprs sums) {
        llvm::for_each(at.drop_front(2), prefetch);
        Expr values = lanes.load(at[0]);
        for (auto [shift, sum] : llvm::zip(shifts, sums))
          sum = sum + values * (at[1] + shift * factors.strides[1]).load().to(data.element);
        return sums;
      });
    };
    Exprs sums(shifts.size(), zero());
    if (upcoming) {
      int64_t length = upcoming->length;
      Expr done = first / std::ssize(shifts) % (width / vectorLanes) * (depth / length);
      sums = reduce(upTo(ceilDiv(rows, length)), 1, sums, [&](Expr run, const Exprs &partial) {
        return sweep({run * length, min((run + 1) * length, rows)}, partial,
                     upcoming->first + (done + run) * upcoming->stride);
      });
    } else {
      sums = sweep(upTo(rows), sums, {});
    }
    for (auto [shift, sum] : llvm::enumerate(sums)) {
      Expr column = first + shift;
      when(column < columns, [&] { consume(column, sum); });
    }
  });
}

} // namespace cassmc::cpu
