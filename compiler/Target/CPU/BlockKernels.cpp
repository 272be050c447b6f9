// The product of a kernel matrix with a block-sparse one, and its adjoint. Each kernel value is
// computed once and serves both of its points.
//
// The points, sorted by block, are cut into an odd number of stripes. As in a round-robin
// tournament, the tasks of a round take disjoint pairs of stripes, and one takes the stripe that is
// left with itself. So no two tasks write one result, and every sum has a fixed order.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/CPU/Shortcuts.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

/// `sum` is one vector, and takes the products of all vectors of a tile.
Expr addProducts(Expr sum, Expr left, Expr right) {
  int64_t lanes = cast<VectorType>(sum.type()).getNumElements();
  for (auto [first, second] : llvm::zip(splitVector(left, lanes), splitVector(right, lanes)))
    sum = sum + first * second;
  return sum;
}

/// A tile of points i with one point j.
struct Pairs {
  Expr value, pull; ///< The kernel's derivative by the position of i is `pull` x `differences`.
  Exprs differences;
  ArrayRef<Expr> i, j; ///< Their inputs.
};

/// What a routine adds up. A point's results, and what it brings to a pair besides its position,
/// may depend on the block of the other point.
struct PairSums {
  /// Rows that are indexed by the point.
  using Rows = std::function<SmallVector<Pointer>(Expr otherBlock)>;

  Rows inputs, results;
  /// Adds the pairs' terms to the sums of i and of j.
  std::function<void(const Pairs &, Exprs &ofI, Exprs &ofJ)> add;
  /// In the product the results depend on the other point's block, and in its adjoint the inputs.
  bool isAdjoint;
};

class Tournament {
public:
  Tournament(const Machine &machine, linop::Profile profile, const target::BlockedPoints &points,
             PairSums sums)
      : b(points.positions.data.address.builder()), profile(profile), positions(points.positions),
        members(points.members), starts(points.starts), sums(std::move(sums)),
        element(positions.data.element), dimensions(positions.sizes[0].known().value_or(0)),
        lanes(b, machine.registers() / 8 * machine.lanes(element)),
        single(b, machine.lanes(element)), shortcuts(shortcutsFor(machine, element)),
        resultCount(std::ssize(this->sums.results(integer(b, 0)))),
        staged(stackArray(b, element, std::ssize(inputsFor(integer(b, 0))) * runOfI)),
        stagedJ(stackArray(b, element, std::ssize(inputsFor(integer(b, 0))) * runOfJ)),
        values(stackArray(b, element, runOfJ * lanes.width)),
        slopes(stackArray(b, element, runOfJ * lanes.width)),
        sumsOfI(stackArray(b, element, resultCount * runOfI)),
        sumsOfJ(stackArray(b, element, resultCount * runOfJ * single.width)) {}

  void write(Task task) {
    Expr stripes = 2 * task.count - 1;
    auto stripe = [&](Expr index) {
      Expr points = positions.sizes[1];
      return Range{points * index / stripes, points * (index + 1) / stripes};
    };
    Range first = stripe((task.round + task.index) % stripes);
    Range second = stripe((task.round + stripes - task.index) % stripes);
    when(equal(task.round, 0), [&] {
      clearResults(first);
      clearResults(second);
    });
    // A stripe that meets itself has each pair in both orders. Where a tile may span blocks, to
    // compute both costs less than to cut short blocks into tiles of their own.
    Expr hasShortBlocks = positions.sizes[1] < 2 * lanes.width * starts.sizes[0];
    Expr asOne = sums.isAdjoint ? hasShortBlocks.like(0) : equal(task.index, 0) & hasShortBlocks;
    forEachPiece(first, asOne, [&](Expr blockOfI, Range piece) {
      inChunks(piece, runOfI, [&](Range is) {
        // Where the results are the same for every block, they are handed over once.
        if (sums.isAdjoint)
          clearSumsOfI(is);
        forEachPiece(second, asOne.like(0), [&](Expr blockOfJ, Range js) {
          Expr mirrors = select(asOne, asOne.like(0), (task.index > 0) | (blockOfI < blockOfJ));
          when(asOne | mirrors | equal(blockOfI, blockOfJ),
               [&] { writePieces(blockOfI, is, blockOfJ, js, mirrors); });
        });
        if (sums.isAdjoint)
          handOverSumsOfI(blockOfI, is);
      });
    });
  }

private:
  /// A run of points i meets a few points j at a time, whose sums fit in the first-level cache.
  static constexpr int64_t runOfI = 768, runOfJ = 32;

  Expr member(Expr at) const { return members.load(at).to(at.type()); }

  SmallVector<Pointer> inputsFor(Expr otherBlock) const {
    SmallVector<Pointer> rows;
    for (int64_t axis = 0; axis < dimensions; ++axis)
      rows.push_back(positions.at(integer(b, axis)));
    rows.append(sums.inputs(otherBlock));
    return rows;
  }

  /// A piece is the part of a stripe that lies in one block, or `asOne` all of it.
  void forEachPiece(Range stripe, Expr asOne, function_ref<void(Expr block, Range)> body) const {
    loop(upTo(starts.sizes[0] - 1), 1, [&](Expr block) {
      Range piece{max(starts.load(block).to(block.type()), stripe.begin),
                  min(starts.load(block + 1).to(block.type()), stripe.end)};
      piece = {select(asOne, stripe.begin, piece.begin), select(asOne, stripe.end, piece.end)};
      when(select(asOne, equal(block, 0), piece.begin < piece.end), [&] { body(block, piece); });
    });
  }

  void clearResults(Range stripe) const {
    loop(upTo(sums.isAdjoint ? integer(b, 1) : starts.sizes[0] - 1), 1, [&](Expr block) {
      loop(stripe, 1, [&](Expr at) {
        for (Pointer row : sums.results(block))
          (row + member(at)).store(Expr::constant(b, row.element, 0));
      });
    });
  }

  void addToResults(Expr otherBlock, Expr at, function_ref<Expr(int64_t)> total) const {
    for (auto [index, row] : llvm::enumerate(sums.results(otherBlock))) {
      Pointer result = row + member(at);
      result.store(result.load() + total(static_cast<int64_t>(index)).to(row.element));
    }
  }

  void writePieces(Expr blockOfI, Range is, Expr blockOfJ, Range js, Expr mirrors) const {
    Expr count = is.end - is.begin;
    stage(is, inputsFor(blockOfJ));
    if (!sums.isAdjoint)
      clearSumsOfI(is);
    inChunks(js, runOfJ, [&](Range run) {
      loop(upTo(run.end - run.begin), 1, [&](Expr j) {
        Expr point = member(run.begin + j);
        for (auto [index, row] : llvm::enumerate(inputsFor(blockOfI)))
          (stagedJ + j + static_cast<int64_t>(index) * runOfJ).store((row + point).load());
        for (auto [index, row] : llvm::enumerate(sums.results(blockOfI))) {
          single.store(sumOfJ(j, static_cast<int64_t>(index)), single.zero(element));
          prefetch(row + point, Cache::Second);
        }
      });
      loop(upTo(count), lanes.width, [&](Expr i) { writeTile(i, run, inputsFor(blockOfI)); });
      when(mirrors, [&] {
        loop(run, 1, [&](Expr at) {
          addToResults(blockOfI, at, [&](int64_t index) {
            return horizontalSum(single.load(sumOfJ(at - run.begin, index)));
          });
        });
      });
    });
    if (!sums.isAdjoint)
      handOverSumsOfI(blockOfJ, is);
  }

  void clearSumsOfI(Range is) const {
    loop(upTo(is.end - is.begin), lanes.width, [&](Expr i) {
      for (int64_t index = 0; index < resultCount; ++index)
        lanes.store(sumsOfI + i + index * runOfI, lanes.zero(element));
    });
  }

  void handOverSumsOfI(Expr blockOfJ, Range is) const {
    loop(upTo(is.end - is.begin), 1, [&](Expr i) {
      addToResults(blockOfJ, is.begin + i,
                   [&](int64_t index) { return (sumsOfI + i + index * runOfI).load(); });
    });
  }

  /// Lines the points i up. The lanes after the last get zero inputs, and so add nothing.
  void stage(Range is, ArrayRef<Pointer> inputs) const {
    Expr count = is.end - is.begin;
    loop(upTo(count), lanes.width, [&](Expr i) {
      for (int64_t index = 0; index < std::ssize(inputs); ++index)
        lanes.store(staged + i + index * runOfI, lanes.zero(element));
    });
    loop(upTo(count), 1, [&](Expr i) {
      Expr point = member(is.begin + i);
      for (int64_t index = 0; index < std::ssize(inputs); ++index)
        (staged + i + index * runOfI).store((inputs[index] + point).load());
    });
  }

  Pointer sumOfJ(Expr j, int64_t index) const {
    return sumsOfJ + j * (resultCount * single.width) + index * single.width;
  }

  /// The lanes hold a tile of points i, and each point j is broadcast past them. As one loop this
  /// would outgrow the registers, and its chain of operations what the CPU can overlap.
  void writeTile(Expr i, Range js, ArrayRef<Pointer> inputs) const {
    auto ownInputs = [&](int64_t count) {
      Exprs own;
      for (int64_t index = 0; index < count; ++index)
        own.push_back(lanes.load(staged + i + index * runOfI));
      return own;
    };
    auto inputsOf = [&](Expr j) {
      Exprs other;
      for (int64_t index = 0; index < std::ssize(inputs); ++index)
        other.push_back((stagedJ + j + index * runOfJ).load());
      return other;
    };
    Range run = upTo(js.end - js.begin);
    Exprs places = ownInputs(dimensions);
    loop(run, 1, [&](Expr j) {
      lanes.store(values + j * lanes.width,
                  target::squaredNorm(target::differences(places, inputsOf(j))));
    });
    loop(upTo(run.end * lanes.width), lanes.width, [&](Expr at) {
      target::Radial kernel = radial(profile, lanes.load(values + at), shortcuts);
      lanes.store(values + at, kernel.value);
      if (sums.isAdjoint)
        lanes.store(slopes + at, 2 * kernel.slope);
    });

    Exprs totals = reduce(run, 1, Exprs(resultCount, lanes.zero(element)), [&](Expr j, Exprs ofI) {
      Exprs own = ownInputs(std::ssize(inputs)), other = inputsOf(j), ofJ;
      for (int64_t index = 0; index < resultCount; ++index)
        ofJ.push_back(single.load(sumOfJ(j, index)));
      sums.add({lanes.load(values + j * lanes.width), lanes.load(slopes + j * lanes.width),
                target::differences(ArrayRef(own).take_front(dimensions), other),
                ArrayRef(own).drop_front(dimensions), ArrayRef(other).drop_front(dimensions)},
               ofI, ofJ);
      for (int64_t index = 0; index < resultCount; ++index)
        single.store(sumOfJ(j, index), ofJ[index]);
      return ofI;
    });
    for (int64_t index = 0; index < resultCount; ++index) {
      Pointer place = sumsOfI + i + index * runOfI;
      lanes.store(place, lanes.load(place) + totals[index]);
    }
  }

  Builder &b;
  linop::Profile profile;
  const Buffer &positions, &members, &starts;
  PairSums sums;
  Type element;
  int64_t dimensions;
  Lanes lanes, single; ///< A tile, and one of its vectors.
  const target::Shortcuts *shortcuts;
  int64_t resultCount;
  Pointer staged;         ///< [row, i]
  Pointer stagedJ;        ///< [row, j]
  Pointer values, slopes; ///< [j, lane]
  Pointer sumsOfI;        ///< [row, i]
  Pointer sumsOfJ;        ///< [j, row, lane]
};

PairSums productSums(Kernel::Buffers buffers) {
  const target::KernelBlocks operands(buffers);
  return {.inputs = [=](Expr) { return SmallVector{operands.weights.data}; },
          .results = [=](Expr block) { return SmallVector{operands.product.at(block)}; },
          .add =
              [](const Pairs &pairs, Exprs &ofI, Exprs &ofJ) {
                Expr weightI = pairs.i.front(), weightJ = pairs.j.front();
                ofI.front() = ofI.front() + pairs.value * weightJ;
                ofJ.front() = addProducts(ofJ.front(), pairs.value, weightI);
              },
          .isAdjoint = false};
}

/// The inputs are a weight and a cotangent, and the results the cotangents of a position and then
/// of a weight.
PairSums adjointSums(Kernel::Buffers buffers) {
  const target::KernelBlocksAdjoint operands(buffers);
  return {.inputs =
              [=](Expr block) {
                return SmallVector{operands.weights.data, operands.cotangent.at(block)};
              },
          .results =
              [=](Expr block) {
                const Buffer &positionsCotangent = operands.positionsCotangent;
                SmallVector<Pointer> rows;
                for (int64_t axis = 0; axis < positionsCotangent.sizes[0].known(); ++axis)
                  rows.push_back(positionsCotangent.at(integer(block.builder(), axis)));
                rows.push_back(operands.weightsCotangent.data);
                return rows;
              },
          .add =
              [](const Pairs &pairs, Exprs &ofI, Exprs &ofJ) {
                Expr weightI = pairs.i[0], cotangentI = pairs.i[1];
                Expr weightJ = pairs.j[0], cotangentJ = pairs.j[1];
                Expr pull = (cotangentI * weightJ + cotangentJ * weightI) * pairs.pull;
                for (auto [axis, difference] : llvm::enumerate(pairs.differences)) {
                  ofI[axis] = ofI[axis] + pull * difference;
                  ofJ[axis] = addProducts(ofJ[axis], -pull, difference);
                }
                ofI.back() = ofI.back() + pairs.value * cotangentJ;
                ofJ.back() = addProducts(ofJ.back(), pairs.value, cotangentI);
              },
          .isAdjoint = true};
}

Kernel tournamentKernel(StringRef name, Machine machine, linop::Profile profile,
                        PairSums (*sums)(Kernel::Buffers)) {
  // Long stripes waste few lanes, and short ones keep more threads busy.
  auto tasks = [](Kernel::Buffers buffers) {
    constexpr int64_t pointsForTwoTasks = 2500, fewestShared = 200, mostTasks = 256;
    Expr points = target::positionsIn(buffers).sizes[1];
    return select(points < fewestShared, points.like(1),
                  min(2 * ceilDiv(points, pointsForTwoTasks), mostTasks));
  };
  return {
      .name = name.str(),
      .tasks = tasks,
      .body =
          [=](Kernel::Buffers buffers, Task task) {
            Tournament(machine, profile, target::BlockedPoints(buffers), sums(buffers)).write(task);
          },
      .rounds = [](Expr count) { return 2 * count - 1; }};
}

} // namespace

Kernel kernelBlocksKernel(Machine machine, linop::Profile profile) {
  return tournamentKernel("kernel_blocks", machine, profile, productSums);
}

Kernel kernelBlocksAdjointKernel(Machine machine, linop::Profile profile) {
  return tournamentKernel("kernel_blocks_adjoint", machine, profile, adjointSums);
}

} // namespace cassmc::cpu
