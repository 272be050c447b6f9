// The product of a kernel matrix with a dense one, and its adjoint. As in an n-body sum, the lanes
// hold a tile of points i, every point j is broadcast past them, and k(i, j) is used as soon as it
// is computed. Tasks share the points i.

#include "compiler/Target/CPU/Kernels.h"
#include "compiler/Target/CPU/Panel.h"
#include "compiler/Target/CPU/Shortcuts.h"
#include "compiler/Target/Operands.h"

using namespace mlir;

namespace cassmc::cpu {
namespace {

using linop::Profile;
using target::Pair;

/// The positions of the points in the lanes.
class Points {
public:
  /// `read` loads the lanes from one row of `positions`.
  Points(const Machine &machine, Profile profile, const Buffer &positions,
         function_ref<Expr(Pointer)> read)
      : shortcuts(shortcutsFor(machine, positions.data.element)), profile(profile),
        positions(positions) {
    for (int64_t axis = 0; axis < positions.sizes[0].known(); ++axis)
      coordinates.push_back(read(row(axis)));
  }

  size_t dimensions() const { return coordinates.size(); }

  Pair with(Expr j) const {
    Exprs other;
    for (int64_t axis = 0; axis < std::ssize(coordinates); ++axis)
      other.push_back((row(axis) + j).load());
    return {profile, coordinates, other, shortcuts};
  }

private:
  Pointer row(int64_t axis) const { return positions.data + positions.strides[0] * axis; }

  const target::Shortcuts *shortcuts;
  Profile profile;
  const Buffer &positions;
  Exprs coordinates;
};

/// Of the panel of kernel values.
constexpr int64_t vectorsInARow = 2, pointsInAPanel = 64;

/// The loops of a product with dense vectors: tiles of points i, and a panel of points j for each.
class PanelSweep {
public:
  struct Step {
    const Lanes &lanes;
    Expr i;
    const Points &points;
    Range js;
  };

  PanelSweep(const Machine &machine, Profile profile, const Buffer &positions)
      : panel(positions.data.address.builder(), machine, positions.data.element, vectorsInARow,
              pointsInAPanel),
        machine(machine), profile(profile), positions(positions) {}

  /// `fill` puts the kernel values in the panel, which then multiplies `vectors` into `product`.
  void write(Task task, const Buffer &vectors, const Buffer &product,
             function_ref<void(const Step &)> fill) const {
    Range share = task.share(positions.sizes[1], panel.width);
    loop(share, panel.width, [&](Expr i) {
      Lanes lanes = Lanes(i.builder(), panel.width).limitedTo(share.end - i);
      Points points(machine, profile, positions, [&](Pointer row) { return lanes.load(row + i); });
      inChunks(upTo(positions.sizes[1]), panel.depth, [&](Range js) {
        fill({lanes, i, points, js});
        Buffer factors{vectors.data + js.begin,
                       {js.end - js.begin, vectors.sizes[0]},
                       {vectors.strides[1], vectors.strides[0]}};
        panel.multiply(factors, [&](Expr column, Expr sum) {
          lanes.accumulate(product.at({column, i}), sum, equal(js.begin, 0));
        });
      });
    });
  }

  Panel panel;

private:
  Machine machine;
  Profile profile;
  const Buffer &positions;
};

void writeProduct(const Machine &machine, Profile profile, Kernel::Buffers buffers, Task task) {
  const auto [positions, vectors, product] = target::KernelProduct(buffers);
  PanelSweep sweep(machine, profile, positions);
  sweep.write(task, vectors, product, [&](const PanelSweep::Step &step) {
    loop(step.js, 1,
         [&](Expr j) { sweep.panel.store(j - step.js.begin, step.points.with(j).kernel.value); });
  });
}

/// The panel first holds the cotangent of each kernel value, and then the value itself.
void writeProductAdjoint(const Machine &machine, Profile profile, Kernel::Buffers buffers,
                         Task task) {
  const target::KernelProductAdjoint operands(buffers);
  const Buffer &vectors = operands.vectors, &cotangent = operands.cotangent,
               &positionsCotangent = operands.positionsCotangent;
  PanelSweep sweep(machine, profile, operands.positions);
  const Panel &panel = sweep.panel;

  sweep.write(task, cotangent, operands.vectorsCotangent, [&](const PanelSweep::Step &step) {
    panel.forEachTile(step.js.end - step.js.begin, [&](Expr first, const Exprs &rows) {
      Exprs zeros(rows.size(), panel.zero());
      Exprs sums = reduce(upTo(vectors.sizes[0]), 1, zeros, [&](Expr column, Exprs partial) {
        for (auto [own, other] :
             {std::pair(&cotangent, &vectors), std::pair(&vectors, &cotangent)}) {
          Expr values = step.lanes.load(own->at({column, step.i})).to(zeros[0].element());
          for (auto [row, sum] : llvm::zip(rows, partial))
            sum =
                sum + values * other->load({column, step.js.begin + first + row}).to(sum.element());
        }
        return partial;
      });
      for (auto [row, sum] : llvm::zip(rows, sums))
        panel.store(first + row, sum);
    });

    Exprs zeros(step.points.dimensions(), panel.zero());
    Exprs pulls = reduce(step.js, 1, zeros, [&](Expr j, Exprs partial) {
      Pair pair = step.points.with(j);
      pair.addPull(panel.load(j - step.js.begin), partial);
      panel.store(j - step.js.begin, pair.kernel.value);
      return partial;
    });
    for (auto [axis, pull] : llvm::enumerate(pulls))
      step.lanes.accumulate(positionsCotangent.data + positionsCotangent.strides[0] * axis + step.i,
                            2 * pull, equal(step.js.begin, 0));
  });
}

using Writer = void (*)(const Machine &, Profile, Kernel::Buffers, Task);

Kernel pairwiseKernel(StringRef name, Machine machine, Profile profile, Writer write) {
  auto tasks = [=](Kernel::Buffers buffers) {
    constexpr int64_t workOfAPair = 15;
    const Buffer &positions = target::positionsIn(buffers);
    Expr points = positions.sizes[1];
    return tasksFor(points * points * workOfAPair,
                    ceilDiv(points, vectorsInARow * machine.lanes(positions.data.element)));
  };
  return {name.str(), tasks,
          [=](Kernel::Buffers buffers, Task task) { write(machine, profile, buffers, task); }};
}

} // namespace

Kernel kernelProductKernel(Machine machine, Profile profile) {
  return pairwiseKernel("kernel_product", machine, profile, writeProduct);
}

Kernel kernelProductAdjointKernel(Machine machine, Profile profile) {
  return pairwiseKernel("kernel_product_adjoint", machine, profile, writeProductAdjoint);
}

} // namespace cassmc::cpu
