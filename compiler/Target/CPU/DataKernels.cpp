// The two passes over the data. Each reads it once, and uses every vector of it straight from a
// register: the passes are bound by the number of instructions as much as by memory.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/CPU/Panel.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

/// The product of vectors that arrive one by one with a matrix of factors. The first columns are
/// summed in registers at once. Only if there are more do the vectors wait in a panel.
class RunningProduct {
public:
  RunningProduct(const Machine &machine, const Buffer &factors, Type element, int64_t depth)
      : panel(factors.sizes[0].builder(), machine, element, /*vectors=*/1, depth), factors(factors),
        head(factors.sizes[1].known() ? tileHeight(factors.sizes[1], panel.tileLimit) : 0) {}

  /// The sums of the first columns, and after them `others` that are the caller's.
  Exprs zeros(size_t others) const { return Exprs(head + others, panel.zero()); }

  /// `term` counts from the start of the panel, and `row` points to its factors.
  void add(Expr term, Expr values, Pointer row, Exprs &sums) const {
    for (int64_t column = 0; column < head; ++column)
      sums[column] =
          sums[column] + values * (row + factors.strides[1] * column).load().to(values.element());
    if (hasRest())
      panel.store(term, values);
  }

  using Consumer = function_ref<void(Expr column, Expr sum)>;

  void handOver(const Exprs &sums, Consumer consume) const {
    for (int64_t column = 0; column < head; ++column)
      consume(integer(factors.sizes[0].builder(), column), sums[column]);
  }

  void multiplyRest(Range terms, Consumer consume) const {
    if (hasRest())
      panel.multiply({factors.at(terms.begin) + factors.strides[1] * head,
                      {terms.end - terms.begin, factors.sizes[1] - head},
                      factors.strides},
                     [&](Expr column, Expr sum) { consume(column + head, sum); });
  }

  bool hasRest() const { return factors.sizes[1].known() != head; }

private:
  Panel panel;
  const Buffer &factors;
  int64_t head;
};

/// ssm.project. Tasks share the rows of the data. Tiles of it are transposed, so that the lanes run
/// across rows, and a channel adds to its block's sum with a single operation.
class ProjectionWriter {
public:
  ProjectionWriter(const Machine &machine, Kernel::Buffers buffers)
      : pass(buffers), b(pass.squares.address.builder()), element(pass.data.data.element),
        reader(machine, element), whole(b, reader.rows),
        product(machine, pass.basis, element, channelsInASum),
        rowStarts(stackArray(b, b.getI64Type(), whole.width)) {
    if (pass.blocks) {
      blockCount = pass.blocks->sums.sizes[0].known().value_or(0);
      blockSums = stackArray(b, element, blockCount * whole.width);
    }
  }

  void write(Task task) {
    inChunks(upTo(pass.data.sizes[1]), channelsInAStrip, [&](Range strip) {
      inChunks(task.share(pass.data.sizes[0], whole.width), whole.width,
               [&](Range rows) { writeRows(rows, strip); });
    });
  }

private:
  /// A strip's part of the basis stays in the second-level cache.
  static constexpr int64_t channelsInAStrip = 2048, channelsInASum = 256;

  void writeRows(Range rows, Range strip) {
    Lanes lanes = whole.limitedTo(rows.end - rows.begin);
    auto add = [&](Pointer results, Expr sums, Range channels) {
      lanes.accumulate(results + rows.begin, sums, equal(channels.begin, 0));
    };
    loop(upTo(integer(b, whole.width)), 1, [&](Expr row) {
      (rowStarts + row).store(min(rows.begin + row, rows.end - 1) * pass.data.strides[0]);
    });
    auto blockSum = [&](Expr block) { return blockSums + block * whole.width; };
    if (pass.blocks)
      loop(upTo(integer(b, blockCount)), 1,
           [&](Expr block) { whole.store(blockSum(block), whole.zero(element)); });

    inChunks(strip, channelsInASum, [&](Range channels) {
      Expr tiled = channels.end - (channels.end - channels.begin) % reader.columns;
      Exprs sums = sweep(channels, {channels.begin, tiled}, reader.columns, product.zeros(1),
                         [&](Expr i) { return readTile(i); });
      sums = sweep(channels, {tiled, channels.end}, 1, sums, [&](Expr i) {
        return Exprs{lanes.load(pass.data.at({rows.begin, i}), pass.data.strides[0])};
      });
      add(pass.squares, sums.back(), channels);
      auto addProjection = [&](Expr column, Expr sum) {
        add(pass.projections.at(column), sum, channels);
      };
      product.handOver(sums, addProjection);
      product.multiplyRest(channels, addProjection);
    });

    if (const auto &blocks = pass.blocks)
      loop(upTo(integer(b, blockCount)), 1,
           [&](Expr block) { add(blocks->sums.at(block), whole.load(blockSum(block)), strip); });
  }

  /// A tile is half a cache line wide, so each fetches ahead in half of the rows.
  Exprs readTile(Expr i) const {
    Expr firstFetched = i / reader.columns * reader.columns % reader.rows;
    for (int64_t row = 0; row < reader.columns; ++row) {
      Pointer own = pass.data.data + i + (rowStarts + firstFetched + row).load();
      prefetch(own + 2 * whole.width, Cache::First);
    }
    return reader.read([&](int64_t row) { return pass.data.data + i + (rowStarts + row).load(); });
  }

  /// Adds a `part` of the channels, `step` at a time. The last sum is that of the squares.
  Exprs sweep(Range channels, Range part, int64_t step, const Exprs &initial,
              function_ref<Exprs(Expr)> read) const {
    SmallVector<Cursor> cursors;
    for (const Buffer *buffer : {&pass.basis, &pass.offset, &pass.precision})
      cursors.push_back({buffer->at(part.begin), buffer->strides[0] * step});
    return reduceAlong(part, step, cursors, initial, [&](Expr i, ArrayRef<Pointer> at, Exprs sums) {
      Exprs data = read(i);
      for (int64_t k = 0; k < step; ++k) {
        Expr residuals = data[k] - (at[1] + k).load().to(element);
        product.add(i - channels.begin + k, residuals, at[0] + pass.basis.strides[0] * k, sums);
        sums.back() = sums.back() + residuals * (at[2] + k).load().to(element) * residuals;
        if (const auto &blocks = pass.blocks) {
          Pointer sum = blockSums + (blocks->ofChannel.at(i) + k).load().to(i.type()) * whole.width;
          whole.store(sum,
                      whole.load(sum) + residuals * (blocks->weights.at(i) + k).load().to(element));
        }
      }
      return sums;
    });
  }

  target::Projection pass;
  Builder &b;
  Type element;
  ColumnReader reader;
  Lanes whole;
  RunningProduct product;
  Pointer rowStarts;
  int64_t blockCount = 0;
  Pointer blockSums; ///< [block, lane]
};

/// ssm.back_project. Tasks share the channels, and the lanes run across them. Memory is fastest
/// along rows, so a band of a few rows crosses a whole strip, and fetches the next band as it goes.
class BackProjectionWriter {
public:
  static constexpr int64_t stripVectors = 32;

  BackProjectionWriter(const Machine &machine, Kernel::Buffers buffers)
      : machine(machine), pass(buffers), b(pass.weights.address.builder()),
        element(pass.data.data.element), whole(b, machine.lanes(element)),
        product(machine, pass.factors, element, rowsInAPanel),
        rowsInABand(product.hasRest() ? rowsInAPanel : rowsInAShortBand),
        zeros(product.zeros(pass.blocks ? 3 : 2)),
        waiting(stackArray(b, element, stripVectors * std::ssize(zeros) * whole.width)) {}

  void write(Task task) {
    inChunks(task.share(pass.data.sizes[1], whole.width), stripVectors * whole.width,
             [&](Range strip) { writeStrip(strip); });
  }

private:
  static constexpr int64_t rowsInAShortBand = 32, rowsInAPanel = 64, rowsInASum = 512;

  void writeStrip(Range strip) const {
    inChunks(upTo(pass.data.sizes[0]), rowsInASum, [&](Range rows) {
      loop(upTo(ceilDiv(strip.end - strip.begin, whole.width) * std::ssize(zeros)), 1,
           [&](Expr at) { whole.store(waiting + at * whole.width, zeros.front()); });
      inChunks(rows, rowsInABand, [&](Range band) {
        loop(strip, whole.width, [&](Expr i) { addBand(strip, band, i); });
      });
      loop(strip, whole.width, [&](Expr i) { handOver(strip, rows, i); });
    });
  }

  Pointer waitingFor(Range strip, Expr i, size_t index) const {
    return waiting + (i - strip.begin) * zeros.size() + static_cast<int64_t>(index) * whole.width;
  }

  void addBand(Range strip, Range band, Expr i) const {
    Lanes lanes = whole.limitedTo(strip.end - i);
    Expr mean = lanes.load(pass.offset.at(i)).to(element), block;
    int64_t run = rowsInABand * whole.width;
    Expr runsInARow = ceilDiv(strip.end - strip.begin, run).to(b.getI32Type());
    Expr turn = ((i - strip.begin) / whole.width).to(b.getI32Type());
    Pointer later = pass.data.at({band.end + (turn / runsInARow).to(i.type()),
                                  strip.begin + (turn % runsInARow).to(i.type()) * run});
    SmallVector<Cursor> cursors{{pass.data.at({band.begin, i}), pass.data.strides[0]},
                                {later, integer(b, whole.width)},
                                {pass.factors.at(band.begin), pass.factors.strides[0]}};
    if (const auto &blocks = pass.blocks) {
      block = lanes.load(blocks->ofChannel.at(i));
      cursors.push_back({blocks->factors.at(band.begin), blocks->factors.strides[0]});
    }

    Exprs sums;
    for (size_t index = 0; index < zeros.size(); ++index)
      sums.push_back(whole.load(waitingFor(strip, i, index)));
    sums = reduceAlong(band, 1, cursors, sums, [&](Expr row, ArrayRef<Pointer> at, Exprs partial) {
      prefetch(at[1], Cache::Second);
      prefetch(at[0] + whole.width, Cache::First);
      Expr residuals = lanes.load(at[0]) - mean;
      product.add(row - band.begin, residuals, at[2], partial);
      auto own = MutableArrayRef(partial).take_back(pass.blocks ? 3 : 2);
      Expr weight = (pass.weights + row).load().to(element);
      own[0] = own[0] + residuals * weight;
      own[1] = own[1] + residuals * residuals * weight;
      if (const auto &blocks = pass.blocks) {
        int64_t count = blocks->factors.sizes[1].known().value_or(0);
        own[2] = own[2] + residuals * lookUp(machine, at[3], count, block).to(element);
      }
      return partial;
    });
    for (auto [index, sum] : llvm::enumerate(sums))
      whole.store(waitingFor(strip, i, index), sum);
    product.multiplyRest(band, [&](Expr column, Expr sum) {
      lanes.accumulate(pass.products.at({column, i}), sum, equal(band.begin, 0));
    });
  }

  void handOver(Range strip, Range rows, Expr i) const {
    Lanes lanes = whole.limitedTo(strip.end - i);
    auto add = [&](Pointer result, Expr sum) {
      lanes.accumulate(result, sum, equal(rows.begin, 0));
    };
    Exprs sums;
    for (size_t index = 0; index < zeros.size(); ++index)
      sums.push_back(whole.load(waitingFor(strip, i, index)));
    product.handOver(sums, [&](Expr column, Expr sum) { add(pass.products.at({column, i}), sum); });
    if (pass.blocks)
      add(pass.blocks->products.at(i), sums.pop_back_val());
    add(pass.squares.at(i), sums.pop_back_val());
    add(pass.sums.at(i), sums.pop_back_val());
  }

  const Machine &machine;
  target::BackProjection pass;
  Builder &b;
  Type element;
  Lanes whole;
  RunningProduct product;
  int64_t rowsInABand;
  Exprs zeros;
  Pointer waiting; ///< [vector, sum, lane]: the sums between one band and the next.
};

} // namespace

Kernel projectKernel(Machine machine) {
  auto tasks = [](Kernel::Buffers buffers) {
    constexpr int64_t rowsInATask = 128;
    Buffer data = target::Projection(buffers).data;
    return tasksFor(data.sizes[0] * data.sizes[1], ceilDiv(data.sizes[0], rowsInATask));
  };
  return {"project", tasks, [=](Kernel::Buffers buffers, Task task) {
            ProjectionWriter(machine, buffers).write(task);
          }};
}

Kernel backProjectKernel(Machine machine) {
  auto tasks = [=](Kernel::Buffers buffers) {
    // Wide tasks read longer runs of each row, so there are no more than balance needs.
    constexpr int64_t fewestTasks = 2;
    Buffer data = target::BackProjection(buffers).data;
    Expr vectors = ceilDiv(data.sizes[1], machine.lanes(data.data.element));
    return tasksFor(
        data.sizes[0] * data.sizes[1],
        min(vectors,
            fewestTasks * ceilDiv(vectors, fewestTasks * BackProjectionWriter::stripVectors)));
  };
  return {"back_project", tasks, [=](Kernel::Buffers buffers, Task task) {
            BackProjectionWriter(machine, buffers).write(task);
          }};
}

/// A row at a time, as the indices jump about in it.
Kernel selectionKernel(target::Selection::Direction direction) {
  auto tasks = [=](Kernel::Buffers buffers) {
    constexpr int64_t workOfAMove = 8;
    const target::Selection operands(buffers, direction);
    const Exprs &indices = operands.indices.sizes;
    return tasksFor(operands.rows() * indices[0] * indices[1] * workOfAMove, operands.rows());
  };
  auto body = [=](Kernel::Buffers buffers, Task task) {
    const target::Selection operands(buffers, direction);
    loop(task.share(operands.rows(), 1), 1, [&](Expr row) {
      loop(upTo(operands.indices.sizes[0]), 1, [&](Expr patch) {
        loop(upTo(operands.indices.sizes[1]), 1, [&](Expr j) { operands.move(patch, row, j); });
      });
    });
  };
  return {direction == target::Selection::Gather ? "gather" : "scatter", tasks, body};
}

} // namespace cassmc::cpu
