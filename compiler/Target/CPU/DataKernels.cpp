// The two passes over the data. Each reads it once: a small piece is centred into a panel, all that
// costs one operation an entry is summed on the way, and the next piece is fetched while the panel
// is multiplied.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/CPU/Panel.h"
#include "compiler/Target/DataPasses.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

// Memory is fastest along rows. So both passes go down strips of `stripVectors`, and each piece of
// a strip fetches a few of the next rows whole. A panel's depth must be a multiple of that length.

/// ssm.project. Tasks share the rows of the data. Square tiles of it are transposed, so that the
/// lanes run across rows, and a channel adds to its block's sum with a single operation.
class ProjectionWriter {
public:
  ProjectionWriter(const Machine &machine, Kernel::Buffers buffers)
      : pass(buffers), b(pass.squares.address.builder()), element(pass.data.data.element),
        panel(b, machine, element, /*vectors=*/1, /*depth=*/128), whole(b, panel.width),
        rowStarts(stackArray(b, b.getI64Type(), panel.width)) {
    if (pass.blocks) {
      blockCount = pass.blocks->sums.sizes[0].known().value_or(0);
      blockSums = stackArray(b, element, tables * blockCount * panel.width);
    }
  }

  void write(Task task) {
    int64_t stripChannels = stripVectors * panel.vectorLanes;
    Range share = task.share(pass.data.sizes[0], panel.width);
    inChunks(upTo(pass.data.sizes[1]), stripChannels, [&](Range strip) {
      inChunks(share, panel.width, [&](Range rows) {
        loop(upTo(integer(b, panel.width)), 1, [&](Expr row) {
          (rowStarts + row).store(min(rows.begin + row, rows.end - 1) * pass.data.strides[0]);
        });
        inChunks(strip, panel.depth, [&](Range channels) {
          Expr fetched = (channels.begin - strip.begin) * panel.width / stripChannels;
          writePiece(rows, channels, pass.data.at({rows.end + fetched, strip.begin}));
        });
      });
    });
  }

private:
  /// Neighbouring channels add to different tables, so that those of one block need not wait.
  static constexpr int64_t tables = 2;
  static constexpr int64_t stripVectors = 64;

  void writePiece(Range rows, Range channels, Pointer next) {
    Lanes lanes = whole.limitedTo(rows.end - rows.begin);
    auto add = [&](Pointer results, Expr sums) {
      lanes.accumulate(results + rows.begin, sums, equal(channels.begin, 0));
    };
    if (pass.blocks)
      loop(upTo(integer(b, tables * blockCount)), 1,
           [&](Expr at) { whole.store(blockSums + at * panel.width, panel.zero()); });
    Exprs squares = reduce(channels, panel.width, Exprs(tables, panel.zero()),
                           [&](Expr i, Exprs sums) { return stage(channels, i, std::move(sums)); });
    add(pass.squares, squares[0] + squares[1]);
    if (const auto &blocks = pass.blocks)
      loop(upTo(blocks->sums.sizes[0]), 1, [&](Expr block) {
        Pointer first = blockSums + block * (tables * panel.width);
        add(blocks->sums.at(block), whole.load(first) + whole.load(first + panel.width));
      });

    panel.multiply(
        {pass.basis.at(channels.begin),
         {channels.end - channels.begin, pass.basis.sizes[1]},
         pass.basis.strides},
        [&](Expr column, Expr sums) { add(pass.projections.at(column), sums); },
        Panel::Upcoming{next, pass.data.strides[0], stripVectors});
  }

  /// Moves one tile into the panel, and adds to `squares`. Channels that do not exist are zero.
  Exprs stage(Range channels, Expr i, Exprs squares) {
    Lanes lanes = whole.limitedTo(channels.end - i);
    auto padded = [&](Expr values) {
      Pointer copy = stackArray(b, values.element(), panel.width);
      whole.store(copy, values);
      return copy;
    };
    Pointer precisions = padded(lanes.load(pass.precision.at(i)).to(element)), weights, places;
    if (const auto &blocks = pass.blocks) {
      weights = padded(lanes.load(blocks->weights.at(i)).to(element));
      places = padded(lanes.load(blocks->ofChannel.at(i)) * (tables * panel.width));
    }

    Expr mean = lanes.load(pass.offset.at(i)).to(element);
    Exprs tile;
    for (int64_t row = 0; row < panel.width; ++row)
      tile.push_back(lanes.load(pass.data.data + i + (rowStarts + row).load()) - mean);
    tile = transposed(std::move(tile));
    for (int64_t channel = 0; channel < panel.width; ++channel) {
      Expr residuals = tile[channel], &square = squares[channel % tables];
      whole.store(panel.at(i - channels.begin) + channel * panel.width, residuals);
      square = square + residuals * (precisions + channel).load() * residuals;
      if (!pass.blocks)
        continue;
      Pointer sums = blockSums + (places + channel).load() + channel % tables * panel.width;
      whole.store(sums, whole.load(sums) + residuals * (weights + channel).load());
    }
    return squares;
  }

  target::Projection pass;
  Builder &b;
  Type element;
  Panel panel;
  Lanes whole;
  Pointer rowStarts;
  int64_t blockCount = 0;
  Pointer blockSums; ///< [block, table, lane]
};

/// ssm.back_project. Tasks share the channels, and the lanes run across them.
class BackProjectionWriter {
public:
  static constexpr int64_t panelVectors = 2, stripVectors = 32;

  BackProjectionWriter(const Machine &machine, Kernel::Buffers buffers)
      : machine(machine), pass(buffers), b(pass.weights.address.builder()),
        element(pass.data.data.element), panel(b, machine, element, panelVectors, /*depth=*/64) {}

  void write(Task task) {
    int64_t stripWidth = stripVectors * panel.vectorLanes;
    inChunks(task.share(pass.data.sizes[1], panel.width), stripWidth, [&](Range strip) {
      inChunks(upTo(pass.data.sizes[0]), panel.depth, [&](Range rows) {
        loop(strip, panel.width, [&](Expr i) {
          Lanes lanes = Lanes(b, panel.width).limitedTo(strip.end - i);
          stage(lanes, rows, i);
          Pointer next =
              pass.data.at({rows.end + (i - strip.begin) * panel.depth / stripWidth, strip.begin});
          panel.multiply(
              {pass.factors.at(rows.begin),
               {rows.end - rows.begin, pass.factors.sizes[1]},
               pass.factors.strides},
              [&](Expr column, Expr sums) {
                lanes.accumulate(pass.products.at({column, i}), sums, equal(rows.begin, 0));
              },
              Panel::Upcoming{next, pass.data.strides[0], stripVectors});
        });
      });
    });
  }

private:
  void stage(const Lanes &lanes, Range rows, Expr i) {
    Expr mean = lanes.load(pass.offset.at(i)).to(element), block;
    SmallVector<Cursor> cursors{{pass.data.at({rows.begin, i}), pass.data.strides[0]}};
    SmallVector<Pointer> results{pass.sums.at(i), pass.squares.at(i)};
    if (const auto &blocks = pass.blocks) {
      block = lanes.load(blocks->ofChannel.at(i));
      cursors.push_back({blocks->factors.at(rows.begin), blocks->factors.strides[0]});
      results.push_back(blocks->products.at(i));
    }
    Exprs totals = reduceAlong(
        upTo(rows.end - rows.begin), 1, cursors, Exprs(results.size(), panel.zero()),
        [&](Expr row, ArrayRef<Pointer> at, const Exprs &partial) {
          Expr residuals = lanes.load(at[0]) - mean;
          panel.store(row, residuals);
          Expr weighted = residuals * (pass.weights + rows.begin + row).load().to(element);
          Exprs sums{partial[0] + weighted, partial[1] + weighted * residuals};
          if (const auto &blocks = pass.blocks) {
            int64_t count = blocks->factors.sizes[1].known().value_or(0);
            sums.push_back(partial[2] +
                           residuals * lookUp(machine, at[1], count, block).to(element));
          }
          return sums;
        });
    for (auto [result, total] : llvm::zip(results, totals))
      lanes.accumulate(result, total, equal(rows.begin, 0));
  }

  const Machine &machine;
  target::BackProjection pass;
  Builder &b;
  Type element;
  Panel panel;
};

} // namespace

Kernel projectKernel(Machine machine) {
  auto tasks = [](Kernel::Buffers buffers) {
    constexpr int64_t rowsInATask = 128;
    Buffer data = buffers[0].asRows();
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
    Buffer data = buffers[0].asRows();
    Expr vectors = ceilDiv(data.sizes[1], machine.lanes(data.data.element));
    Expr panels = ceilDiv(vectors, BackProjectionWriter::panelVectors);
    return tasksFor(
        data.sizes[0] * data.sizes[1],
        min(panels,
            fewestTasks * ceilDiv(vectors, fewestTasks * BackProjectionWriter::stripVectors)));
  };
  return {"back_project", tasks, [=](Kernel::Buffers buffers, Task task) {
            BackProjectionWriter(machine, buffers).write(task);
          }};
}

} // namespace cassmc::cpu
