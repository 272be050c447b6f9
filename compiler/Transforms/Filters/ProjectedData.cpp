#include "compiler/Transforms/Filters/ProjectedData.h"

using namespace mlir;

namespace cassmc::filtering {

using nd::binAxis, nd::trialAxis;

Operator projectedKernel(Operator actions, Operator basis) {
  // Rounding in a single-precision kernel product leaves it slightly unsymmetric.
  Operator product = (actions.transposed() * basis).stored();
  return (0.5 * (product + product.transposed())).stored();
}

ProjectedData::ProjectedData(const System &system, const Observation &observation, Operator basis)
    : seenBins(system.observed.operand(0).diag()), b(system.b), system(system),
      observation(observation) {
  Operator weightedBasis = (observation.precision * basis).stored();
  basisGram = (basis.transposed() * weightedBasis).stored();

  // The columns of Phi are nearly parallel, and rounding in Phi' precision r would swamp the small
  // differences between them. So the data meet Phi L^-T instead.
  // Written states have units of their own, which the ridge must follow if it is to cancel.
  if (system.hasRecurrence())
    ridges = nd::elementwise(b, basisGram.diag(), [](Expr own) { return 1e-100 + 1e-4 * own; });
  else
    ridges = nd::elementwise(b, {basisGram.trace(), nd::fill(b, basisGram.rows(), 1)},
                             [](Expr trace, Expr one) { return one + 1e-4 * trace; });
  Operator padded = (basisGram + linop::diagonal(b, ridges)).stored();
  Operator root =
      linop::dense(b, nd::InverseRootOp::create(b, padded.toArray(), nullptr).getRoot(), 1);
  balance = (root * padded).stored();
  Operator balancedBasis = (weightedBasis * root.transposed()).stored();

  if (linop::isDiagonal(system.noise)) {
    readOnce(balancedBasis);
    subtractShifts(balancedBasis);
    return;
  }
  Value centred = system.centredData();
  projections = observation.actions.stored().transposed().apply(centred, 2);
  overlaps = balancedBasis.transposed().apply(centred, 2);
  squares = nd::einsum(b, "tbi,tbi->bt", {centred, observation.precision.apply(centred, 2)});
}

ssm::ProjectOp ProjectedData::project(Value columns, Value weights, Value block) const {
  auto overRows = [&](nd::ShapeRef leading) {
    return nd::ArrayType::get(b.getContext(), nd::join(leading, {trialAxis, binAxis}));
  };
  return ssm::ProjectOp::create(b, overRows(nd::shapeOf(columns).drop_front()), overRows({}),
                                block ? overRows(observation.actions.columns()) : Type(),
                                system.op.getData(), system.op.getOffset(),
                                observation.precision.diag(), columns, weights, block);
}

/// With r the data less the offset, and s the shifts,
///
///     |r - s|^2 = |r|^2 - s' precision (2 r - s)
///
/// so each takes a pass as thin as its rank, and nothing of the data's size is stored.
void ProjectedData::subtractShifts(Operator balancedBasis) {
  auto along = [&](Operator columns) {
    return system.shift([&](Value weights) { return columns.transposed().apply(weights, 1); });
  };
  projections = nd::subtractOverBins(b, projections, along(observation.actions));
  overlaps = nd::subtractOverBins(b, overlaps, along(balancedBasis));
  for (auto [course, weights] : llvm::zip(system.op.getCourses(), system.op.getWeights())) {
    const Operator weighted =
        (observation.precision * linop::dense(b, weights, 1).transposed()).stored();
    Value ofShifts = along(weighted);
    Value taken = nd::map(b, nd::rowsOver(course) + "r,rbt," + nd::rowsOver(ofShifts) + "r->bt",
                          {course, project(weighted.toArray()).getProjections(), ofShifts},
                          [](Expr own, Expr data, Expr all) { return own * (2 * data - all); });
    squares = nd::subtract(b, squares, taken);
  }
}

void ProjectedData::readOnce(Operator balancedBasis) {
  auto byBin = [&](Value array) { return nd::einsum(b, "cbt->tbc", array); };

  // Masking and scaling leave each channel in its block, with the one entry of its row as weight.
  auto blocks = system.op.getActions().getDefiningOp<linop::BlockSparseOp>();
  if (blocks && system.op.getPolicy() == ssm::Policy::Fixed) {
    Value weights = observation.actions.apply(nd::fill(b, observation.actions.columns(), 1));
    ssm::ProjectOp pass = project(balancedBasis.toArray(), weights, blocks.getBlock());
    squares = pass.getSquares();
    projections = byBin(pass.getBlockSums());
    overlaps = byBin(pass.getProjections());
    return;
  }

  SmallVector<Operator, 2> sides;
  nd::ShapeRef first = observation.actions.columns(), second = balancedBasis.columns();
  if (first == second) {
    // Such halves cost nothing to take apart.
    for (int64_t side : {0, 1})
      sides.push_back(kron(linop::unit(b, 2, side), linop::identity(b, first)));
  } else {
    linop::DirectSum both(b, {nd::Shape(first), nd::Shape(second)});
    sides = {both.part(0), both.part(1)};
  }
  Value columns = nd::add(b, sides[0].transposed().apply(observation.actions.toArray(), 1),
                          sides[1].transposed().apply(balancedBasis.toArray(), 1));
  ssm::ProjectOp pass = project(columns);
  Value both = pass.getProjections();
  squares = pass.getSquares();
  projections = byBin(sides[0].apply(both));
  overlaps = byBin(sides[1].apply(both));
}

Value ProjectedData::correlations(Bin &bin) const {
  return balance.transposed().apply(bin.slice(overlaps), 1);
}

/// f' Psi f - 2 f' Phi' precision r = |L' f|^2 - 2 (L' f) . overlaps - ridge |f|^2
Value ProjectedData::misfit(Bin &bin, Value balanced, Value coefficients) const {
  return nd::map(b, ",bi,bi,i,bi->bi",
                 {bin.slice(seenBins), balanced, bin.slice(overlaps), ridges, coefficients},
                 [](Expr seen, Expr scaled, Expr overlap, Expr ridgeSize, Expr coefficient) {
                   return seen *
                          (scaled * (scaled - 2 * overlap) - ridgeSize * coefficient * coefficient);
                 });
}

Value ProjectedData::loss(Value sharedTerms, Value trialTerms) const {
  Value priorSpread = (observation.precision * system.signalPrior()).trace();
  Value shared = nd::total(b, {seenBins, sharedTerms, priorSpread, observation.normalizer},
                           [](Expr seen, Expr ofBin, Expr spread, Expr normalizer) {
                             return seen * (ofBin + spread + normalizer);
                           });
  return nd::elementwise(b,
                         {nd::einsum(b, "t,bt->", {seenBins, squares}), nd::sum(b, trialTerms),
                          nd::count(b, trialAxis), shared},
                         [](Expr ofData, Expr ofMeans, Expr trials, Expr ofEachTrial) {
                           return 0.5 * (ofData + ofMeans + trials * ofEachTrial);
                         });
}

} // namespace cassmc::filtering
