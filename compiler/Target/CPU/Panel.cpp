#include "compiler/Target/CPU/Panel.h"

using namespace mlir;

namespace cassmc::cpu {

Panel::Panel(Builder &b, const Machine &machine, Type element, int64_t vectors, int64_t depth)
    : width(vectors * machine.lanes(element)), depth(depth),
      tileLimit(2 * machine.registers() / 3 / vectors), lanes(b, width),
      data(stackArray(b, element, depth * width)) {}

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

void Panel::multiply(const Buffer &factors, function_ref<void(Expr, Expr)> consume) const {
  Expr rows = factors.sizes[0], columns = factors.sizes[1];
  forEachTile(columns, [&](Expr first, const Exprs &shifts) {
    Cursor cursors[] = {{data, integer(rows.builder(), width)},
                        {factors.at({rows.like(0), first}), factors.strides[0]}};
    Exprs sums = reduceAlong(
        upTo(rows), 1, cursors, Exprs(shifts.size(), zero()),
        [&](Expr, ArrayRef<Pointer> at, Exprs partial) {
          Expr values = lanes.load(at[0]);
          for (auto [shift, sum] : llvm::zip(shifts, partial))
            sum = sum + values * (at[1] + shift * factors.strides[1]).load().to(data.element);
          return partial;
        });
    for (auto [shift, sum] : llvm::enumerate(sums)) {
      Expr column = first + shift;
      when(column < columns, [&] { consume(column, sum); });
    }
  });
}

} // namespace cassmc::cpu
