// Vector code for any loop nest. One loop goes across the lanes. A sum also unrolls a second loop,
// its rows, so that a tile of results stays in registers and each load serves several of them.

#include "compiler/Target/CPU/Kernels.h"

#include "llvm/Support/SaveAndRestore.h"

#include <map>

using namespace mlir;

namespace cassmc::cpu {
namespace {

using target::Access, target::BoundNest;

constexpr int none = -1;
/// A summed loop this short is unrolled.
constexpr int64_t shortLoop = 4;

double typicalExtent(Expr extent) { return static_cast<double>(extent.known().value_or(100)); }

double typicalTerms(const BoundNest &nest) {
  double terms = 1;
  for (Expr extent : nest.summedExtents())
    terms *= typicalExtent(extent);
  return terms;
}

/// The type that decides how many lanes a vector has: the widest that the nest holds.
Type widestElement(const BoundNest &nest) {
  Block &body = nest.op->getRegion(0).front();
  bool wide = llvm::any_of(body.getArgumentTypes(), llvm::IsaPred<Float64Type>) ||
              llvm::any_of(body, [](Operation &op) {
                return llvm::any_of(op.getResultTypes(), llvm::IsaPred<Float64Type>);
              });
  MLIRContext *context = nest.op->getContext();
  return wide ? Type(Float64Type::get(context)) : Float32Type::get(context);
}

/// Which loops play which part.
struct Schedule {
  Schedule(const Machine &machine, const BoundNest &nest)
      : b(nest.output.origin.address.builder()), nest(nest), terms(typicalTerms(nest)),
        lane(chooseLane(machine)),
        tiling(machine, widestElement(nest), lane == none ? integer(b, 1) : nest.extents[lane],
               terms > shortLoop ? 2 : 1) {
    if (terms > shortLoop)
      chooseRows(machine);
    for (int loop = 0; loop < static_cast<int>(nest.parallelLoops); ++loop)
      if (shared == none || typicalTiles(loop) > 4 * typicalTiles(shared))
        shared = loop;
  }

  int64_t step(int loop) const {
    return loop == lane ? tiling.tileSize() : loop == row ? height : 1;
  }
  bool isParallel(int loop) const {
    return loop != none && loop < static_cast<int>(nest.parallelLoops);
  }

  Builder &b;
  const BoundNest &nest;
  double terms;
  int lane;
  LaneTiling tiling;
  int row = none;
  int64_t height = 1;
  /// The loop that tasks divide among themselves.
  int shared = none;

private:
  int chooseLane(const Machine &machine) const {
    std::pair best(costOfScalars(), none);
    for (int loop = 0; loop < static_cast<int>(nest.loops); ++loop)
      best = std::min(
          best, {costOfLanes(loop, static_cast<double>(machine.lanes(widestElement(nest)))), loop});
    return best.second;
  }

  // Costs are rough counts of cycles for each point of the nest.
  double costOfScalars() const { return 1 + 0.5 * static_cast<double>(nest.inputs.size()); }

  double costOfLanes(int loop, double width) const {
    constexpr double gatheredElement = 1, horizontalSum = 6;
    if (isParallel(loop) && nest.output.strides[loop].known() != 1)
      return std::numeric_limits<double>::infinity();
    double extent = typicalExtent(nest.extents[loop]);
    double cost = costOfScalars() * std::ceil(extent / width) / extent;
    for (const Access &input : nest.inputs)
      if (input.strides[loop] && input.strides[loop].known() != 1)
        cost += gatheredElement;
    return isParallel(loop) ? cost : cost + horizontalSum / terms;
  }

  double typicalTiles(int loop) const {
    return std::ceil(typicalExtent(nest.extents[loop]) / static_cast<double>(step(loop)));
  }

  /// The best rows are those for which the same vectors are loaded.
  void chooseRows(const Machine &machine) {
    double best = 0;
    for (int loop = 0; loop < static_cast<int>(nest.parallelLoops); ++loop) {
      bool reuses = lane != none && llvm::any_of(nest.inputs, [&](const Access &input) {
                      return input.strides[lane] && !input.strides[loop];
                    });
      double score = std::min(typicalExtent(nest.extents[loop]), 8.0) * (reuses ? 10 : 1);
      if (loop != lane && score >= best)
        std::tie(best, row) = std::pair(score, loop);
    }
    if (row == none)
      return;
    // Beyond about 16 independent sums the FMA units are full, and the code only grows.
    int64_t sums = std::min<int64_t>(16, machine.registers() - tiling.vectors() - 1);
    int64_t limit = std::clamp<int64_t>(sums / tiling.vectors(), 1, 8);
    height = tileHeight(nest.extents[row],
                        nest.extents[row].known() ? limit : std::min<int64_t>(limit, 5));
  }
};

class NestWriter {
public:
  NestWriter(const Machine &machine, const BoundNest &nest, Task task)
      : b(task.index.builder()), nest(nest), schedule(machine, nest), task(task),
        masksCostMuch(!nest.isSum() || !machine.hasMaskRegisters()), indices(nest.loops), rows(1),
        lanes{Lanes(b, 1)} {}

  void write() {
    for (const Access &input : nest.inputs)
      corners[&input] = input.origin;
    corners[&nest.output] = nest.output.origin;
    if (nest.initial)
      corners[&*nest.initial] = nest.initial->origin;

    SmallVector<int> order;
    for (int loop = 0; loop < static_cast<int>(nest.parallelLoops); ++loop)
      if (loop != schedule.lane)
        order.push_back(loop);
    if (schedule.isParallel(schedule.lane)) {
      // An input that the lanes pick single elements from is then read a cache line at a time.
      auto scans = [&](int loop) {
        return llvm::any_of(nest.inputs, [&](const Access &input) {
          return moves(input, schedule.lane) && moves(input, loop) &&
                 input.strides[loop].known() == 1;
        });
      };
      llvm::sort(order, [&](int left, int right) {
        return std::pair(scans(left), left) < std::pair(scans(right), right);
      });
      order.push_back(schedule.lane);
    }
    writeParallel(order);
  }

private:
  /// A result in the tile: which row, and which vector of lanes.
  struct Point {
    size_t row, vector;
    auto operator<=>(const Point &) const = default;
  };

  bool isOneTile(int loop) const {
    return nest.extents[loop].known().value_or(INT64_MAX) <= schedule.step(loop);
  }

  void enter(int loop, Expr index) {
    for (auto &[access, corner] : corners)
      if (access->strides[loop])
        corner = corner + index * access->strides[loop];
    setIndex(loop, index);
  }

  void setIndex(int loop, Expr index) {
    indices[loop] = index;
    if (loop == schedule.lane)
      lanes = schedule.tiling.tileAt(index, inWholeTiles);
    if (loop != schedule.row)
      return;
    // Rows past the end repeat the last one, so no second copy of the code has to finish up.
    std::optional<int64_t> extent = nest.extents[loop].known();
    bool whole = extent && *extent % schedule.height == 0;
    rows.assign(1, index.like(0));
    for (int64_t shift = 1; shift < schedule.height; ++shift)
      rows.push_back(whole ? integer(b, shift) : min(nest.extents[loop] - 1 - index, shift));
  }

  void writeParallel(ArrayRef<int> order) {
    if (order.empty())
      return writeTile();
    int at = order.front();
    auto body = [&](Expr index) {
      enter(at, index);
      writeParallel(order.drop_front());
    };
    if (isOneTile(at))
      return body(integer(b, 0));
    bool divided = at == schedule.shared && task.count.known() != 1;
    Range range =
        divided ? task.share(nest.extents[at], schedule.step(at)) : upTo(nest.extents[at]);
    if (at == schedule.lane && masksCostMuch && !nest.extents[at].known() &&
        schedule.step(at) > 1) {
      Expr wholeEnd = range.end - max(range.end - range.begin, 0) % schedule.step(at);
      llvm::SaveAndRestore outside(corners);
      llvm::SaveAndRestore whole(inWholeTiles, true);
      loop({range.begin, wholeEnd}, schedule.step(at), body);
      values.clear();
      range.begin = wholeEnd;
    }
    loop(range, schedule.step(at), body);
  }

  SmallVector<Point> points() const {
    SmallVector<Point> all;
    size_t vectors = schedule.tiling.vectors();
    for (size_t row = 0; row < rows.size(); ++row)
      for (size_t vector = 0; vector < vectors; ++vector)
        all.push_back({row, vector});
    return all;
  }

  void writeTile() {
    bool sumsLanes = schedule.lane != none && !schedule.isParallel(schedule.lane);
    if (sumsLanes)
      lanes = schedule.tiling.tileAt(integer(b, 0));
    if (!nest.isSum())
      fetchAhead();
    Exprs results;
    for (Point point : points()) {
      if (!nest.isSum())
        results.push_back(valueOf(nest.term(), point));
      else if (nest.initial && !sumsLanes)
        results.push_back(read(*nest.initial, point));
      else
        results.push_back(lanes[point.vector].zero(nest.term().getType()));
    }
    if (nest.isSum())
      results = writeSum(summedLoops(), results);

    if (!sumsLanes) {
      for (auto [point, result] : llvm::zip(points(), results))
        lanes[point.vector].store(locate(nest.output, point), result);
      return;
    }
    // A repeated row may accumulate in place, so all rows are read before any is written.
    Exprs totals;
    for (auto [point, result] : llvm::zip(points(), results)) {
      if (point.vector == 0)
        totals.push_back(nest.initial ? read(*nest.initial, point) : Expr());
      Expr total = horizontalSum(result);
      totals.back() = totals.back() ? totals.back() + total : total;
    }
    for (auto [row, total] : llvm::enumerate(totals))
      locate(nest.output, {row, 0}).store(total);
  }

  /// A task that has some of the channels meets a large array in pieces too short for the CPU to
  /// foresee. Only its own arrays have rows of a known length.
  void fetchAhead() {
    constexpr int64_t rowsAhead = 3;
    const int rowLoop = schedule.lane - 1;
    auto hasKnownRows = [&](const auto &entry) {
      return entry.first->strides[rowLoop] && entry.first->strides[rowLoop].known();
    };
    if (rowLoop < 0 || nest.extents[schedule.lane].known() || llvm::none_of(corners, hasKnownRows))
      return;
    for (const auto &entry : corners)
      if (const auto &[access, corner] = entry;
          moves(*access, rowLoop) && moves(*access, schedule.lane) && !hasKnownRows(entry))
        prefetch(corner + access->strides[rowLoop] * rowsAhead, Cache::First);
  }

  /// Long loops outside, then the lanes, then what is unrolled.
  SmallVector<int> summedLoops() const {
    auto loops = llvm::to_vector_of<int>(llvm::seq(nest.parallelLoops, nest.loops));
    auto depth = [&](int loop) {
      return std::pair(loop == schedule.lane ? 1 : 2 * isShort(loop), loop);
    };
    llvm::sort(loops, [&](int left, int right) { return depth(left) < depth(right); });
    return loops;
  }

  bool isShort(int loop) const {
    return nest.extents[loop].known().value_or(INT64_MAX) <= shortLoop && schedule.terms <= 16;
  }

  Exprs writeSum(ArrayRef<int> order, Exprs sums) {
    if (order.empty()) {
      values.clear();
      for (auto [point, sum] : llvm::zip(points(), sums)) {
        Expr term = valueOf(nest.term(), point);
        sum = schedule.isParallel(schedule.lane)
                  ? sum + term
                  : lanes[point.vector].whereExisting(sum + term, sum);
      }
      return sums;
    }
    int at = order.front();
    if (isOneTile(at) || isShort(at)) {
      for (int64_t index = 0; index < nest.extents[at].known(); index += schedule.step(at)) {
        llvm::SaveAndRestore outside(corners);
        enter(at, integer(b, index));
        sums = writeSum(order.drop_front(), std::move(sums));
      }
      return sums;
    }

    SmallVector<const Access *> moving;
    SmallVector<Cursor> cursors;
    for (auto [access, corner] : corners) {
      if (!access->strides[at])
        continue;
      moving.push_back(access);
      cursors.push_back({corner, access->strides[at] * schedule.step(at)});
    }
    return reduceAlong(upTo(nest.extents[at]), schedule.step(at), cursors, sums,
                       [&](Expr index, ArrayRef<Pointer> pointers, Exprs partial) {
                         llvm::SaveAndRestore outside(corners);
                         for (auto [access, pointer] : llvm::zip(moving, pointers))
                           corners[access] = pointer;
                         setIndex(at, index);
                         return writeSum(order.drop_front(), std::move(partial));
                       });
  }

  //===-- The body, with each value built once for all the points that share it ---------------===//

  bool moves(const Access &access, int loop) const { return loop != none && access.strides[loop]; }

  Pointer locate(const Access &access, Point point) {
    Pointer pointer = corners.lookup(&access);
    if (moves(access, schedule.row))
      pointer = pointer + rows[point.row] * access.strides[schedule.row];
    if (moves(access, schedule.lane))
      pointer = pointer + access.strides[schedule.lane] * lanes[point.vector].shift;
    return pointer;
  }

  Expr read(const Access &access, Point point) {
    Pointer pointer = locate(access, point);
    return moves(access, schedule.lane)
               ? lanes[point.vector].load(pointer, access.strides[schedule.lane])
               : pointer.load();
  }

  bool dependsOn(Value value, int loop) {
    if (auto argument = dyn_cast<BlockArgument>(value))
      return moves(nest.inputs[argument.getArgNumber()], loop);
    if (auto index = value.getDefiningOp<linalg::IndexOp>())
      return static_cast<int>(index.getDim()) == loop;
    auto [known, isNew] = dependence.try_emplace({value.getAsOpaquePointer(), loop});
    if (isNew)
      known->second = llvm::any_of(value.getDefiningOp()->getOperands(),
                                   [&](Value operand) { return dependsOn(operand, loop); });
    return known->second;
  }

  Expr valueOf(Value value, Point point) {
    point = {dependsOn(value, schedule.row) ? point.row : 0,
             dependsOn(value, schedule.lane) ? point.vector : 0};
    Expr &built = values[{value.getAsOpaquePointer(), point}];
    if (built)
      return built;
    if (auto argument = dyn_cast<BlockArgument>(value))
      return built = read(nest.inputs[argument.getArgNumber()], point);
    if (auto index = value.getDefiningOp<linalg::IndexOp>()) {
      auto loop = static_cast<int>(index.getDim());
      const Lanes &vector = lanes[point.vector];
      if (loop == schedule.lane)
        return built = vector.positions((indices[loop] + vector.shift).to(b.getI32Type()));
      return built = loop == schedule.row ? indices[loop] + rows[point.row] : indices[loop];
    }
    Operation *op = value.getDefiningOp();
    auto operands =
        llvm::map_to_vector(op->getOperands(), [&](Value v) { return valueOf(v, point); });
    return built = target::evaluate(b, op, operands);
  }

  Builder &b;
  const BoundNest &nest;
  Schedule schedule;
  Task task;

  /// Then only the last tile has them. Without a sum, making them is much of the work, and with
  /// one they may push its results out of the registers.
  bool masksCostMuch;

  // Where the tile is: its corner, how far each row is from that, and its vectors.
  Exprs indices, rows;
  SmallVector<Lanes> lanes;
  bool inWholeTiles = false;
  llvm::MapVector<const Access *, Pointer> corners;

  std::map<std::pair<void *, Point>, Expr> values;
  std::map<std::pair<void *, int>, bool> dependence;
};

} // namespace

Kernel loopNestKernel(Machine machine, const target::LoopNest &nest) {
  auto tasks = [=](Kernel::Buffers buffers) {
    BoundNest bound(nest, buffers);
    Schedule schedule(machine, bound);
    Expr points = target::product(bound.output.origin.address.builder(), bound.extents);
    if (schedule.shared == none)
      return points.like(1);
    // A point outside a long sum waits for memory, and takes several times as long.
    return tasksFor(points * (schedule.terms > shortLoop ? 1 : 6),
                    ceilDiv(bound.extents[schedule.shared], schedule.step(schedule.shared)));
  };
  auto body = [=](Kernel::Buffers buffers, Task task) {
    BoundNest bound(nest, buffers);
    NestWriter(machine, bound, task).write();
  };
  return {nest.isSum() ? "sum" : "map", tasks, body};
}

} // namespace cassmc::cpu
