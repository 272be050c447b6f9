// One-sided Jacobi: rotating pairs of rows of a symmetric matrix until all are orthogonal leaves
// each an eigenvector, with its eigenvalue as its length. The matrix is first scaled, and shifted
// by the identity, so that no row is short and all come out orthogonal to rounding.

#include "compiler/Target/CUDA/Kernels.h"
#include "compiler/Target/Operands.h"

#include <bit>

using namespace mlir;

namespace cassmc::cuda {
namespace {

/// Convergence is quadratic, and takes about ten.
constexpr int64_t mostSweeps = 60;

/// Of each row of a pair, which a thread can keep in registers.
constexpr int64_t mostOwnColumns = 32;

/// As many as still lets a block take all the pairs of a round at once, unless the rows would then
/// outgrow the registers, and wait for memory element by element.
int64_t lanesForARow(std::optional<int64_t> size) {
  if (!size)
    return 8;
  const int64_t most = std::max(std::min(2 * blockSize / (*size + 1), *size / 4),
                                2 * llvm::divideCeilSigned(*size, mostOwnColumns) - 1);
  return static_cast<int64_t>(std::bit_floor<uint64_t>(std::clamp<int64_t>(most, 1, warpSize)));
}

/// An odd multiple of a row's lanes, so that the rows of a warp start in different banks.
int64_t pitchOnChip(int64_t size) {
  const int64_t lanes = lanesForARow(size);
  return (llvm::divideCeilSigned(size, lanes) | 1) * lanes;
}

class JacobiWriter {
public:
  explicit JacobiWriter(const target::Eigenproblem &problem)
      : matrix(problem.matrix), values(problem.values.data), rows(problem.vectors),
        b(values.address.builder()), size(rows.sizes[0].to(b.getI32Type())),
        lanes(lanesForARow(size.known())), thread(threadIndex(b)),
        zero(Expr::constant(b, b.getF64Type(), 0)) {}

  void write() {
    Expr scale = largestEntry();
    Expr divisor = select(equal(scale, 0), zero.like(1), scale);
    Expr order = rows.sizes[0].known() ? size : rows.sizes[0];
    acrossBlock(order * order, [&](Expr at) {
      Expr shift = where(equal(at % (order + 1), 0), zero.like(1));
      rows.at({at / order, at % order}).store((matrix.data + at).load() / divisor + shift);
    });
    acrossBlock(size, [&](Expr k) { (values + k).store(zero); });
    barrier(b);

    repeat(zero.like(1),
           [&](Expr number) { return Repeat{sweep(number) & (number < mostSweeps), number + 1}; });
    sortByLength();
    acrossGroups(size, [&](Expr i, Expr exists) {
      Expr length = sqrt(products({i, i, exists})[0]);
      loop(ownColumns(exists), lanes,
           [&](Expr k) { rows.at({i, k}).store(rows.load({i, k}) / length); });
      when(exists & leads(), [&] { (values + i).store((length - 1) * scale); });
    });
  }

private:
  struct RowPair {
    Expr first, second, exists;
  };

  Expr leads() const { return equal(thread % lanes, 0); }
  Range ownColumns(Expr wanted) const { return {thread % lanes, where(wanted, size)}; }

  /// Spreads [0, count) over groups of lanes. A warp shuffles as a whole, so some of its groups
  /// may be given an index that does not exist.
  void acrossGroups(Expr count, function_ref<void(Expr index, Expr exists)> body) const {
    loop({thread / warpSize * (warpSize / lanes), count}, blockSize / lanes, [&](Expr first) {
      Expr index = first + thread % warpSize / lanes;
      body(index, index < count);
    });
  }

  /// The largest of the `values` below `count`, in every thread. NaN is passed on.
  Expr largestValue(Expr count) const {
    barrier(b);
    Expr largest = largestOf(count, [&](Expr k) { return (values + k).load(); });
    barrier(b);
    return largest;
  }

  Expr largestOf(Expr count, function_ref<Expr(Expr)> entry) const {
    return reduce(upTo(count), 1, zero, [&](Expr k, Exprs largest) {
      Expr value = entry(k);
      // The product is NaN unless the value is finite.
      return Exprs{max(largest[0], max(value, -value)) + value * 0};
    })[0];
  }

  Expr largestEntry() const {
    acrossBlock(size, [&](Expr j) {
      (values + j).store(largestOf(size, [&](Expr i) { return matrix.load({i, j}); }));
    });
    return largestValue(size);
  }

  /// Adds to the squared lengths of two rows, and their dot product. Explicit fused operations give
  /// a row the same length whichever of the two it is.
  Exprs addProducts(Expr x, Expr y, const Exprs &sums) const {
    auto add = [&](Expr left, Expr right, Expr sum) {
      return Expr(b, LLVM::FMAOp::create(b, Value(left), Value(right), Value(sum)));
    };
    return {add(x, x, sums[0]), add(y, y, sums[1]), add(x, y, sums[2])};
  }

  Exprs overLanes(const Exprs &sums) const {
    return llvm::map_to_vector<8>(sums, [&](Expr sum) { return warpSum(sum, lanes); });
  }

  Exprs products(const RowPair &pair) const {
    return overLanes(
        reduce(ownColumns(pair.exists), lanes, Exprs(3, zero), [&](Expr k, const Exprs &partial) {
          return addProducts(rows.load({pair.first, k}), rows.load({pair.second, k}), partial);
        }));
  }

  /// A thread's elements of both rows in turn, if they are few enough for registers. Those that do
  /// not exist are 0.
  Exprs loadOwnElements(const RowPair &pair) const {
    const int64_t count = llvm::divideCeilSigned(size.known().value_or(INT32_MAX), lanes);
    if (count > mostOwnColumns)
      return {};
    return reduce(
        upTo(where(pair.exists, thread.like(1))), 1, Exprs(2 * count, zero), [&](Expr, Exprs own) {
          for (int64_t at = 0; at < 2 * count; ++at) {
            Expr k = thread % lanes + at / 2 * lanes, row = at % 2 == 0 ? pair.first : pair.second;
            own[at] = isWhole(at / 2)
                          ? rows.load({row, k})
                          : where(k < size, rows.load({row, select(k < size, k, thread % lanes)}));
          }
          return own;
        });
  }

  /// Whether every lane has a column in this turn.
  bool isWhole(int64_t turn) const { return (turn + 1) * lanes <= size.known(); }

  /// Meets every pair of rows once, as in a round-robin tournament, and says whether any turned.
  /// Meanwhile `values` holds the last sweep in which each seat at the tournament saw a turn.
  Expr sweep(Expr number) const {
    Expr seats = ceilDiv(size, 2), rounds = 2 * seats - 1;
    Expr tolerance = std::numeric_limits<double>::epsilon() * sqrt(size.to(zero.type()));
    loop(upTo(rounds), 1, [&](Expr round) {
      acrossGroups(seats, [&](Expr seat, Expr exists) {
        Expr second = select(equal(seat, 0), rounds, (round + rounds - seat) % rounds);
        RowPair pair{(round + seat) % rounds, second, exists & (second < size)};
        const Exprs own = loadOwnElements(pair);
        Exprs sums(3, zero);
        for (size_t at = 0; at < own.size(); at += 2)
          sums = addProducts(own[at], own[at + 1], sums);
        sums = own.empty() ? products(pair) : overLanes(sums);
        when(sums[2] * sums[2] > tolerance * tolerance * sums[0] * sums[1], [&] {
          rotate(pair, own, (sums[1] - sums[0]) / (2 * sums[2]));
          when(leads(), [&] { (values + seat).store(number); });
        });
      });
      barrier(b);
    });
    return equal(largestValue(seats), number);
  }

  /// By the smaller of the angles whose double has this cotangent.
  void rotate(const RowPair &pair, const Exprs &own, Expr cotangent) const {
    Expr root = sqrt(1 + cotangent * cotangent);
    Expr tangent = 1 / (cotangent + select(cotangent < 0, -root, root));
    Expr secant = sqrt(1 + tangent * tangent);
    // A cosine near 1 would round the same way each time, and the rows would drift in length.
    Expr sine = tangent / secant, half = tangent / (1 + secant);
    auto turn = [&](Expr k, Expr x, Expr y) {
      rows.at({pair.first, k}).store(x - sine * (y + half * x));
      rows.at({pair.second, k}).store(y + sine * (x - half * y));
    };
    if (own.empty())
      loop(ownColumns(pair.exists), lanes,
           [&](Expr k) { turn(k, rows.load({pair.first, k}), rows.load({pair.second, k})); });
    for (int64_t at = 0; at < std::ssize(own) / 2; ++at) {
      Expr k = thread % lanes + at * lanes;
      if (isWhole(at))
        turn(k, own[2 * at], own[2 * at + 1]);
      else
        when(k < size, [&] { turn(k, own[2 * at], own[2 * at + 1]); });
    }
  }

  /// Odd-even transposition, which needs no memory besides the rows.
  void sortByLength() const {
    loop(upTo(size), 1, [&](Expr round) {
      acrossGroups((size - round % 2) / 2, [&](Expr index, Expr exists) {
        Expr i = 2 * index + round % 2;
        Exprs sums = products({i, i + 1, exists});
        loop(ownColumns(sums[0] < sums[1]), lanes, [&](Expr k) {
          Expr x = rows.load({i, k}), y = rows.load({i + 1, k});
          rows.at({i, k}).store(y);
          rows.at({i + 1, k}).store(x);
        });
      });
      barrier(b);
    });
  }

  Buffer matrix;
  Pointer values;
  Buffer rows;
  Builder &b;
  Expr size;
  /// How many threads share a pair of rows.
  int64_t lanes;
  Expr thread, zero;
};

} // namespace

void writeEigen(Buffers buffers) { JacobiWriter(target::Eigenproblem(buffers)).write(); }

std::optional<int64_t> eigenBytesOnChip(Buffers buffers) {
  const std::optional<int64_t> size = target::Eigenproblem(buffers).vectors.sizes[0].known();
  if (!size)
    return std::nullopt;
  return (*size + 1) * pitchOnChip(*size) * int64_t{sizeof(double)};
}

void writeEigenOnChip(Buffers buffers) {
  const target::Eigenproblem problem(buffers);
  target::Eigenproblem onChip = problem;
  Builder &b = problem.values.data.address.builder();
  const int64_t size = problem.vectors.sizes[0].known().value_or(0), pitch = pitchOnChip(size);
  onChip.values.data = {dynamicSharedMemory(b).address, b.getF64Type()};
  onChip.vectors.data = onChip.values.data + pitch;
  onChip.vectors.strides[0] = integer(b, pitch);
  JacobiWriter(onChip).write();
  barrier(b);
  acrossBlock(integer(b, size),
              [&](Expr k) { (problem.values.data + k).store((onChip.values.data + k).load()); });
  acrossBlock(integer(b, size * size), [&](Expr at) {
    (problem.vectors.data + at).store(onChip.vectors.load({at / size, at % size}));
  });
}

} // namespace cassmc::cuda
