#include "compiler/Target/CUDA/TiledProduct.h"

using namespace mlir;

namespace cassmc::cuda {
namespace {

/// The threads form a square, and each takes a run of rows and every `side`-th column of the tile.
constexpr int64_t side = 16;
constexpr int64_t tileRows = TiledProduct::tileRows, tileDepth = TiledProduct::tileDepth;
constexpr int64_t ownRows = tileRows / side;
/// This many threads share the further sums of a row.
constexpr int64_t rowHelpers = blockSize / tileRows;
constexpr int64_t termsInARun = 512;
/// A thread's rows stay aligned, so that one instruction loads them.
constexpr int64_t leftPitch = tileRows + ownRows;

class ProductWriter {
public:
  ProductWriter(const TiledProduct &product, Expr block)
      : product(product), b(product.rows.builder()),
        ownColumns(std::min<int64_t>(
            3, llvm::divideCeilSigned(product.columns.known().value_or(INT32_MAX), side))),
        tileColumns(ownColumns * side), thread(threadIndex(b)), firstRow(block * tileRows),
        zero(Expr::constant(b, product.element, 0)),
        lefts(sharedArray(b, product.element, tileDepth * leftPitch)),
        // An odd pitch spreads a column over all banks.
        rights(sharedArray(b, product.element, tileDepth * (tileColumns + 1))) {}

  void write() {
    loop(upTo(product.columns), tileColumns, [&](Expr firstColumn) {
      Exprs totals(ownRows * ownColumns + product.rowSumCount, zero.to(b.getF64Type()));
      totals = reduce(upTo(product.depth), termsInARun, totals, [&](Expr begin, Exprs wide) {
        Range run{begin, min(begin + termsInARun, product.depth)};
        Exprs sums =
            reduce(run, tileDepth, Exprs(wide.size(), zero), [&](Expr first, Exprs partial) {
              stage(first, firstColumn);
              partial = multiply(first, firstColumn, std::move(partial));
              barrier(b);
              return partial;
            });
        for (auto [total, sum] : llvm::zip(wide, sums))
          total = total + sum.to(total.type());
        return wide;
      });
      storeProduct(firstColumn, totals);
      if (product.rowSumCount > 0)
        when(equal(firstColumn, 0),
             [&] { storeRowSums(ArrayRef(totals).take_back(product.rowSumCount)); });
    });
  }

private:
  Expr wide(Expr index) const { return index.to(b.getI64Type()); }
  Expr firstOwnRow() const { return thread / side * ownRows; }
  Pointer leftAt(Expr k, Expr row) const { return lefts + (k * leftPitch + row); }
  Pointer rightAt(Expr k, Expr column) const { return rights + (k * (tileColumns + 1) + column); }

  void stage(Expr first, Expr firstColumn) {
    if (product.prepare) {
      product.prepare(first);
      barrier(b);
    }
    // All loads go before the first store, so that a thread waits for memory once.
    SmallVector<std::pair<Pointer, Expr>> fetched;
    auto fill = [&](int64_t width, bool alongDepth, Expr start, Expr extent,
                    function_ref<Pointer(Expr, Expr)> slot, function_ref<Expr(Expr, Expr)> value) {
      auto fetch = [&](Expr at) {
        Expr k = alongDepth ? at % tileDepth : at / width;
        Expr across = alongDepth ? at / tileDepth : at % width;
        // Past an edge, the last entry is read again and then not used.
        Expr globalK = first + wide(k), global = start + wide(across);
        Expr entry =
            value(min(globalK, product.depth - 1), min(global, extent - 1)).to(product.element);
        return std::pair(slot(k, across), where(globalK < product.depth, entry));
      };
      // What is computed from prepared values is too much code to repeat.
      if (product.prepare)
        return acrossBlock(thread.like(static_cast<double>(width * tileDepth)), [&](Expr at) {
          const auto [to, entry] = fetch(at);
          to.store(entry);
        });
      for (int64_t at = 0; at < width * tileDepth; at += blockSize)
        fetched.push_back(fetch(thread + at));
    };
    fill(
        tileRows, product.leftRunsAlongDepth, firstRow, product.rows,
        [&](Expr k, Expr row) { return leftAt(k, row); },
        [&](Expr k, Expr row) { return product.left(row, k); });
    fill(
        tileColumns, product.rightRunsAlongDepth, firstColumn, product.columns,
        [&](Expr k, Expr column) { return rightAt(k, column); }, product.right);
    for (auto [to, entry] : fetched)
      to.store(entry);
    barrier(b);
  }

  Exprs multiply(Expr first, Expr firstColumn, Exprs sums) {
    Exprs rowSums(sums.end() - product.rowSumCount, sums.end());
    sums.pop_back_n(product.rowSumCount);
    sums = reduce(upTo(thread.like(tileDepth)), 1, sums, [&](Expr k, Exprs partial) {
      Exprs factors;
      for (int64_t column = 0; column < ownColumns; ++column)
        factors.push_back(rightAt(k, thread % side + column * side).load());
      for (auto [row, left] : llvm::enumerate(loadAligned(leftAt(k, firstOwnRow()), ownRows))) {
        for (auto [column, factor] : llvm::enumerate(factors))
          partial[row * ownColumns + column] = partial[row * ownColumns + column] + left * factor;
      }
      return partial;
    });
    if (rowSums.empty())
      return sums;

    Expr row = thread % tileRows, globalRow = min(firstRow + wide(row), product.rows - 1);
    auto addTerms = [&](Expr k, Exprs partial) {
      Exprs added = product.rowTerms(globalRow, min(first + wide(k), product.depth - 1),
                                     leftAt(k, row).load());
      for (auto [sum, term] : llvm::zip(partial, added))
        sum = sum + term;
      return partial;
    };
    if (product.prepare) {
      Expr terms = min(product.depth - first, tileDepth).to(thread.type());
      rowSums = reduce({thread / tileRows, where(equal(firstColumn, 0), terms)}, rowHelpers,
                       rowSums, addTerms);
    } else {
      // Without a loop, the terms' loads wait for memory together.
      for (int64_t k = 0; k < tileDepth; k += rowHelpers)
        rowSums = addTerms(thread / tileRows + k, rowSums);
    }
    sums.append(rowSums);
    return sums;
  }

  void storeProduct(Expr firstColumn, const Exprs &totals) {
    for (int64_t row = 0; row < ownRows; ++row) {
      for (int64_t column = 0; column < ownColumns; ++column) {
        Expr i = firstRow + wide(firstOwnRow() + row);
        Expr j = firstColumn + wide(thread % side + column * side);
        when((i < product.rows) & (j < product.columns),
             [&] { product.store(i, j, totals[row * ownColumns + column]); });
      }
    }
  }

  void storeRowSums(ArrayRef<Expr> parts) {
    Pointer all = sharedArray(b, b.getF64Type(), blockSize);
    Exprs sums;
    for (Expr part : parts) {
      (all + thread).store(part);
      barrier(b);
      Pointer own = all + thread % tileRows;
      sums.push_back(own.load());
      for (int64_t helper = 1; helper < rowHelpers; ++helper)
        sums.back() = sums.back() + (own + helper * tileRows).load();
      barrier(b);
    }
    Expr row = firstRow + wide(thread);
    when((thread < tileRows) & (row < product.rows), [&] { product.storeRowSums(row, sums); });
  }

  const TiledProduct &product;
  Builder &b;
  int64_t ownColumns, tileColumns;
  Expr thread, firstRow, zero;
  Pointer lefts, rights;
};

} // namespace

void TiledProduct::write(Expr block) const { ProductWriter(*this, block).write(); }

} // namespace cassmc::cuda
