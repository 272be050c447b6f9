#include "compiler/Transforms/Filters/Patch.h"

#include "compiler/Transforms/Filters/ProjectedData.h"
#include "compiler/Transforms/Filters/Subspace.h"

using namespace mlir;

namespace cassmc::filtering {

Value PatchChannels::entriesOf(Value array) const {
  Builder &b = selection.builder();
  auto picked = selection.as<linop::SelectionOp>();
  OpBuilder::InsertionGuard guard(b);
  b.setInsertionPoint(scan.getOp());
  return scan.slice(nd::GatherOp::create(b, array, picked.getMembers(), picked.getDistinct()));
}

Value PatchChannels::pick(function_ref<Value()> rows) const {
  OpBuilder::InsertionGuard guard(selection.builder());
  selection.builder().setInsertionPoint(scan.getOp());
  return scan.slice(selection.apply(rows()));
}

Operator PatchChannels::rowsOf(Operator matrix) const {
  return linop::dense(selection.builder(), pick([&] { return matrix.toArray(); }), 1);
}

Value PatchChannels::diagonalOf(Operator matrix) const {
  return pick([&] { return matrix.diag(); });
}

Operator PatchChannels::between(Operator covariance, const PatchChannels &others) const {
  Builder &b = selection.builder();
  if (linop::isDiagonal(covariance)) {
    auto numbers = [](const PatchChannels &some) {
      return some.scan.slice(some.selection.as<linop::SelectionOp>().getMembers());
    };
    return linop::dense(
        b,
        nd::map(b, "i,i,j->ij", {diagonalOf(covariance), numbers(*this), numbers(others)},
                [](Expr entry, Expr row, Expr column) { return where(equal(row, column), entry); }),
        1);
  }
  if (auto kernel = covariance.as<linop::KernelOp>()) {
    auto points = [&](const PatchChannels &some) {
      return nd::rotateAxes(b, some.pick([&] { return kernel.getPositions(); }), 1);
    };
    return linop::dense(
        b, kernelBetween(b, kernel.getProfile(), "di,dj->ij", points(*this), points(others)), 1);
  }
  Operator first = covariance.operand(0);
  if (covariance.as<linop::SumOp>())
    return between(first, others) + between(covariance.operand(1), others);
  if (covariance.as<linop::LowRankOp>())
    return rowsOf(first) * others.rowsOf(first).transposed();
  if (!covariance.as<linop::CongruenceOp>() || !linop::isDiagonal(first))
    llvm::reportFatalInternalError("a covariance has no rule for its entries in a patch");
  return linop::diagonal(b, diagonalOf(first)) * between(covariance.operand(1), others).stored() *
         linop::diagonal(b, others.diagonalOf(first));
}

SharedActions::SharedActions(const System &system) {
  const Observation observation(system, system.observed.operand(1));
  actions = observation.actions;
  noise = congruence(actions.transposed(), system.noise).stored();
  for (const Process &process : system.processes) {
    Operator basis =
        (process.isField() ? process.prior.operand(1) * actions : loadingsOf(process)).stored();
    processes.push_back({basis, process.isField() ? projectedKernel(actions, basis)
                                                  : (actions.transposed() * basis).stored()});
  }
  projections = ProjectedData(system, observation, processes.front().basis).projections;
}

/// With E the singles over their noise's deviations, and O = E' noise A:
///
///     W (A' noise A - O' O) W' = I        Z = [(A - E O) W', E]
PatchActions::PatchActions(const System &system, const PatchChannels &singles,
                           const SharedActions *shared)
    : b(system.b), system(system), singles(singles), shared(shared) {
  Value deviations = nd::elementwise(b, singles.diagonalOf(system.noise),
                                     [](Expr variance) { return sqrt(variance); });
  auto positive = [](Expr deviation) {
    return select(deviation > 0, deviation, deviation.like(1));
  };
  Operator white = linop::diagonal(b, nd::elementwise(b, deviations, [&](Expr deviation) {
                                     return where(deviation > 0, 1 / positive(deviation));
                                   }));
  fromSingles = white;
  if (!shared)
    return;

  // W magnifies the rounding in a kernel product, so an action with less than this left is dropped.
  constexpr double leastRemainder = 1e-2;
  Operator overlap = (linop::diagonal(b, deviations) * singles.rowsOf(shared->actions)).stored();
  Value remainder = (shared->noise - overlap.transposed() * overlap).toArray();
  Operator root = linop::dense(
      b, nd::InverseRootOp::create(b, remainder, b.getF64FloatAttr(leastRemainder)).getRoot(), 1);
  linop::DirectSum both(b, {nd::Shape(root.rows()), nd::Shape(white.rows())});
  fromShared = (both.part(0).transposed() * root).stored();
  fromSingles =
      ((both.part(1).transposed() - fromShared * overlap.transposed()).stored() * white).stored();
}

Operator PatchActions::see(function_ref<Operator()> byShared, Operator bySingles) const {
  Operator seen = fromSingles * bySingles.stored();
  return (shared ? seen + fromShared * byShared().stored() : seen).stored();
}

Operator PatchActions::projected(size_t process) const {
  auto ofBasis = [&](Operator atSingles) {
    return see([&] { return shared->processes[process].projected; }, atSingles);
  };
  if (!system.processes[process].isField())
    return ofBasis(basis(process, singles));
  return see([&] { return ofBasis(singles.rowsOf(shared->processes[process].basis)).transposed(); },
             basis(process, singles));
}

Operator PatchActions::basis(size_t process, const PatchChannels &at) const {
  const Process &source = system.processes[process];
  if (!source.isField())
    return at.rowsOf(loadingsOf(source));
  return see([&] { return at.rowsOf(shared->processes[process].basis).transposed(); },
             singles.between(source.prior.operand(1), at))
      .transposed()
      .stored();
}

/// The offset is projected apart from the data, which then need no cotangent.
Value PatchActions::values(Operator turn) const {
  Operator matrix = (turn * fromSingles).stored();
  Value data = nd::map(b, "bti->tbi", singles.entriesOf(system.op.getData()),
                       [&](Expr value) { return value.to(b.getF64Type()); });
  auto less = [](Expr value, Expr offset) { return value - offset; };
  Value result = nd::map(
      b, "tbk,k->tbk",
      {matrix.apply(data, 2), matrix.apply(singles.entriesOf(system.op.getOffset()))}, less);
  result = nd::subtractOverBins(b, result, system.shift([&](Value weights) {
    return matrix.apply(singles.entriesOf(weights), 1);
  }));
  if (!shared)
    return result;
  return nd::add(b, result, (turn * fromShared).stored().apply(shared->projections, 2));
}

Value PatchActions::seen(Value bins, Value ofSingles) const {
  if (!shared)
    return ofSingles;
  const int64_t first = fromShared.columns().front();
  return nd::map(
      b, "t,tk,k->tk",
      {bins, nd::window(b, ofSingles, 1, 1, count(), 0, first), nd::iota(b, count())},
      [&](Expr bin, Expr single, Expr action) { return select(action < first, bin, single); });
}

} // namespace cassmc::filtering
