#include "compiler/Transforms/Filters/DiffuseStart.h"

using namespace mlir;

namespace cassmc::filtering {

Operator DiffuseStart::statesOf(const Dynamics &dynamics) {
  Builder &b = dynamics.system.b;
  SmallVector<Operator> columns;
  for (auto [index, process] : llvm::enumerate(dynamics.system.processes))
    if (ssm::RecurrenceOp recurrence = process.recurrence)
      for (int64_t state : recurrence.getDiffuse()) {
        const int64_t size = process.prior.rows().front();
        Value variances = nd::DetachOp::create(
            b, nd::map(b, "tii,t->i", {recurrence.getNoises(), nd::iota(b, nd::binAxis)},
                       [](Expr variance, Expr bin) { return where(equal(bin, 0), variance); }));
        Value unit = nd::map(b, "i,i,c->ic", {nd::iota(b, size), variances, nd::fill(b, 1, 1)},
                             [&](Expr at, Expr variance, Expr one) {
                               return where(equal(at, state) & equal(variance, 0), one);
                             });
        columns.push_back(dynamics.state.part(index).transposed() * linop::dense(b, unit, 1));
      }
  return columns.empty() ? Operator() : linop::sideBySide(columns).transposed();
}

///     E = -V' O R-        R = R- + U E        S = sum of E E'        s = sum of E e
DiffuseStart::DiffuseStart(const Dynamics &dynamics, Operator states, Operator overlap,
                           const Record &record)
    : b(dynamics.system.b) {
  Value start = states.toArray(), binNumbers = nd::iota(b, nd::binAxis);
  ScanBuilder scan(b, Direction::Forward);
  Value before = scan.carryFromZero(nd::shapeOf(start));
  Value predicted = nd::elementwise(
      b, {dynamics.transition(scan).apply(before, 1), start, scan.slice(binNumbers)},
      [](Expr moved, Expr first, Expr bin) { return select(bin > 0, moved, first); });
  Operator projection = dynamics.overState(scan.slice(record.directions)).transposed() * overlap;
  Value innovation = (-1.0 * projection).apply(predicted, 1);
  Value after =
      nd::add(b, predicted, dynamics.overState(scan.slice(record.gains)).apply(innovation, 1));
  scan.setNext(before, after);
  scan.stack(after, responses);
  scan.stack(innovation, innovations);
  scan.finish();

  information = nd::einsum(b, "tiq,tjq->ij", {innovations, innovations});
  slopes = nd::einsum(b, "tbq,tiq->bi", {record.innovations, innovations});
  if (record.surpluses)
    slopes = nd::subtract(b, slopes, nd::einsum(b, "tbs,tis->bi", {record.surpluses, responses}));

  ScanBuilder running(b, Direction::Forward);
  Value matrix = running.carryFromZero(nd::shapeOf(information)),
        sums = running.carryFromZero(nd::shapeOf(slopes));
  Value own = running.slice(innovations);
  Value nextMatrix = nd::add(b, matrix, nd::einsum(b, "iq,jq->ij", {own, own}));
  Value nextSums =
      nd::add(b, sums, nd::einsum(b, "bq,iq->bi", {running.slice(record.innovations), own}));
  Value root = rootOf(nextMatrix);
  running.setNext(matrix, nextMatrix);
  running.setNext(sums, nextSums);
  running.stack(root, rootsSoFar);
  running.stack(nd::einsum(b, "ij,bj->bi", {root, nextSums}), whiteSlopesSoFar);
  running.finish();
}

Value DiffuseStart::rootOf(Value matrix) const {
  Value ridge = nd::map(b, "ii,ii->i", {matrix, information},
                        [](Expr own, Expr whole) { return 1e-13 * own + 1e-20 * whole + 1e-100; });
  Operator padded = linop::dense(b, matrix, 1) + linop::diagonal(b, ridge);
  return nd::InverseRootOp::create(b, padded.toArray(), nullptr).getRoot();
}

/// (log det S - s' S^-1 s) / 2 for each trial, without the states that the data do not tell apart.
Value DiffuseStart::addedLoss() const {
  constexpr double rounding = 1e-11;
  Value scales = nd::map(b, "ii->i", information,
                         [](Expr own) { return 1 / sqrt(select(own > 0, own, own.like(1))); });
  Value correlation = nd::einsum(b, "ij,i,j->ij", {information, scales, scales});
  Value root = nd::einsum(
      b, "ij,j->ij",
      {nd::InverseRootOp::create(b, correlation, b.getF64FloatAttr(rounding)).getRoot(), scales});
  Value halfLogdet = nd::map(
      b, "ii->", root, [](Expr pivot) { return -log(select(pivot > 0, pivot, pivot.like(1))); });
  return nd::elementwise(
      b,
      {halfLogdet, nd::count(b, nd::trialAxis),
       nd::sumOfSquares(b, nd::einsum(b, "ij,bj->bi", {root, slopes}))},
      [](Expr volume, Expr trials, Expr squares) { return trials * volume - 0.5 * squares; });
}

Value DiffuseStart::whitened(Value ofView, bool smoothed) const {
  return smoothed ? nd::einsum(b, "ij,tjv->tiv", {rootOf(information), ofView})
                  : nd::einsum(b, "tij,tjv->tiv", {rootsSoFar, ofView});
}

Value DiffuseStart::means(Value means, Value ofView, bool smoothed) const {
  Value white = whitened(ofView, smoothed);
  return nd::subtract(
      b, means,
      smoothed ? nd::einsum(b, "bi,tiv->tbv",
                            {nd::einsum(b, "ij,bj->bi", {rootOf(information), slopes}), white})
               : nd::einsum(b, "tbi,tiv->tbv", {whiteSlopesSoFar, white}));
}

Value DiffuseStart::explained(Value explained, Value ofView, bool smoothed) const {
  Value white = whitened(ofView, smoothed);
  const bool isDiagonal = nd::shapeOf(explained).size() == 2;
  return nd::subtract(b, explained,
                      nd::einsum(b, isDiagonal ? "tiv,tiv->tv" : "tiv,tiw->tvw", {white, white}));
}

} // namespace cassmc::filtering
