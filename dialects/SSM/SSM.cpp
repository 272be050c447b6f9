#include "dialects/SSM/SSM.h"

#include "mlir/IR/DialectImplementation.h"
#include "llvm/ADT/TypeSwitch.h"

using namespace mlir;
using namespace cassmc;
using namespace cassmc::ssm;
using linop::columnsOf, linop::rowsOf;
using nd::binAxis, nd::channelAxis, nd::trialAxis;
using nd::parseExtent, nd::printExtent; // NOLINT(misc-unused-using-decls): for the generated code

#include "dialects/SSM/SSMDialect.cpp.inc"
#include "dialects/SSM/SSMEnums.cpp.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/SSM/SSMTypes.cpp.inc"
#define GET_OP_CLASSES
#include "dialects/SSM/SSMOps.cpp.inc"

void SSMDialect::initialize() {
  addTypes<PosteriorType, ProcessType>();
  addOperations<
#define GET_OP_LIST
#include "dialects/SSM/SSMOps.cpp.inc"
      >();
}

namespace {
struct Expected {
  StringRef name;
  Value array;
  nd::Shape shape;
};
} // namespace

static LogicalResult verifyShapes(Operation *op, ArrayRef<Expected> arrays) {
  return success(llvm::all_of(arrays, [&](const Expected &expected) {
    return succeeded(nd::verifyShape(op, expected.name, expected.array, expected.shape));
  }));
}

static LogicalResult verifyStateMatrices(Operation *op, nd::ShapeRef leading) {
  nd::ShapeRef shape = nd::shapeOf(op->getResult(0));
  if (shape.size() < 2 || shape.back() != shape.drop_back().back() || shape.back() < 1 ||
      shape.back() > 10)
    return op->emitOpError("gives a square matrix over 1 to 10 states");
  return nd::verifyShape(op, "a result", op->getResult(0), nd::join(leading, shape.take_back(2)));
}

static LogicalResult verifyReadout(Operation *op, Value readout, nd::ShapeRef state) {
  if (rowsOf(readout).size() != 1 || columnsOf(readout) != state)
    return op->emitOpError("expects `readout` to take the state to a vector");
  return success();
}

/// The length of each process's readout, or nothing after an error.
static SmallVector<int64_t> readoutLengths(Operation *op, ValueRange processes) {
  SmallVector<int64_t> lengths;
  for (Value process : processes)
    llvm::TypeSwitch<Operation *>(process.getDefiningOp() ? process.getDefiningOp() : op)
        .Case<StationaryOp, RecurrenceOp>(
            [&](auto source) { lengths.push_back(rowsOf(source.getReadout()).front()); });
  if (!lengths.empty() && lengths.size() == processes.size())
    return lengths;
  op->emitOpError("expects one or more processes, each defined in this function");
  return {};
}

static LogicalResult verifyFiltered(Operation *op) {
  if (!op->getOperand(0).getDefiningOp<FilterOp>())
    return op->emitOpError("expects the result of a filter");
  return success();
}

LogicalResult MaternCovarianceOp::verify() { return verifyStateMatrices(*this, {}); }

LogicalResult MaternTransitionOp::verify() {
  return verifyStateMatrices(*this,
                             nd::join(nd::shapeOf(getStep()), nd::shapeOf(getLengthscale())));
}

Value StationaryOp::getTransition() { return getBody()->getTerminator()->getOperand(0); }

LogicalResult StationaryOp::verifyRegions() {
  Type scalar = nd::ArrayType::get(getContext(), {});
  if (getBody()->getArgumentTypes() != TypeRange(scalar) || !isa<TransitionOp>(getBody()->back()) ||
      getTransition().getType() != getPrior().getType())
    return emitOpError("expects a region from a scalar step to an operator on the state");
  return verifyReadout(*this, getReadout(), rowsOf(getPrior()));
}

LogicalResult RecurrenceOp::verify() {
  nd::ShapeRef state = nd::shapeOf(getTransition()).take_front();
  if (state.empty() || !nd::isStatic(state))
    return emitOpError("expects a fixed number of states");
  nd::Shape square = nd::join(state, state);
  if (failed(verifyShapes(*this, {{"transition", getTransition(), square},
                                  {"drifts", getDrifts(), nd::join(binAxis, state)},
                                  {"noises", getNoises(), nd::join(binAxis, square)}})))
    return failure();
  if (llvm::any_of(getDiffuse(),
                   [&](int64_t index) { return index < 0 || index >= state.front(); }))
    return emitOpError("lists a diffuse state that it does not have");
  return verifyReadout(*this, getReadout(), state);
}

LogicalResult FilterOp::verify() {
  if (failed(verifyShapes(*this, {{"data", getData(), {trialAxis, binAxis, channelAxis}},
                                  {"steps", getSteps(), {binAxis}},
                                  {"offset", getOffset(), {channelAxis}}})))
    return failure();
  if (getCourses().size() != getWeights().size())
    return emitOpError("expects `weights` for each of the `courses` of its shifts");
  for (auto [course, weights] : llvm::zip(getCourses(), getWeights())) {
    const nd::ShapeRef given = nd::shapeOf(course), rank = given.take_back();
    const nd::Shape bins = given.size() > 2 ? nd::Shape{binAxis, trialAxis} : nd::Shape{binAxis};
    if (failed(verifyShapes(*this, {{"courses", course, nd::join(bins, rank)},
                                    {"weights", weights, nd::join(rank, channelAxis)}})))
      return failure();
  }
  SmallVector<int64_t> lengths = readoutLengths(*this, getProcesses());
  if (lengths.empty())
    return failure();
  if (llvm::any_of(lengths, [](int64_t length) { return length != channelAxis; }))
    return emitOpError("expects each `readout` to give the channels");
  if (!rowsOf(getObserved()).equals({binAxis, channelAxis}) || !linop::isDiagonal(getObserved()))
    return emitOpError("expects `observed` to be diagonal over [T, n]");
  if (!rowsOf(getNoise()).equals(channelAxis))
    return emitOpError("expects `noise` over the channels");
  if (!rowsOf(getActions()).equals(channelAxis) || columnsOf(getActions()).size() != 1)
    return emitOpError("expects `actions` with a row for each channel and one axis of columns");
  if (getPolicy() == Policy::Entropy && !nd::isStatic(columnsOf(getActions())))
    return emitOpError("picks a fixed number of eigenvectors");
  if (getRank() && getSquare())
    return emitOpError("cannot truncate a square downdate");
  if (getGapped() || getMissing()) {
    const nd::Shape rows{nd::gappedPatchAxis, 1};
    if (!getGapped() || !getMissing() || !getGapped().getDefiningOp<linop::SelectionOp>() ||
        !rowsOf(getGapped()).equals(rows))
      return emitOpError(
          "expects `gaps` to have a selection of G single channels, and their `missing` entries");
    return nd::verifyShape(*this, "missing", getMissing(), {binAxis, nd::gappedPatchAxis});
  }
  return success();
}

ApproximateOp ApproximateOp::create(Builder &b, Value mean, Value variance, ValueRange given,
                                    nd::MapBody formula) {
  Type type = mean.getType();
  auto op = create(b, type, type, type, mean, variance, given);
  OpBuilder::InsertionGuard guard(b);
  Block *body = b.createBlock(&op.getRegion());
  auto elements = llvm::map_to_vector(op->getOperands(), [&](Value array) {
    return Expr(b, body->addArgument(nd::elementOf(array), b.getLoc()));
  });
  DensityOp::create(b, formula(elements));
  return op;
}

LogicalResult ApproximateOp::verifyRegions() {
  Type type = getMean().getType(), element = nd::elementOf(getMean());
  if (getVariance().getType() != type || llvm::count(getResultTypes(), type) != getNumResults())
    return emitOpError("expects the variance and the results to be like the mean");
  for (Value array : getGiven())
    if (nd::shapeOf(getMean()).take_back(nd::shapeOf(array).size()) != nd::shapeOf(array))
      return emitOpError("expects what is given to have the last axes of the mean");
  auto density = dyn_cast<DensityOp>(getBody()->back());
  if (!density || density.getValue().getType() != element ||
      !llvm::equal(getBody()->getArgumentTypes(), llvm::map_range(getOperands(), nd::elementOf)))
    return emitOpError("expects a region from an entry of each operand to one like the mean's");
  return success();
}

LogicalResult ConditionOp::verify() {
  SmallVector<int64_t> lengths = readoutLengths(*this, getProcesses());
  if (lengths.empty())
    return failure();
  int64_t latents = llvm::accumulate(lengths, int64_t{0}, nd::addExtents);
  nd::Shape vectors{binAxis, latents}, matrices{binAxis, latents, latents};
  return verifyShapes(*this, {{"steps", getSteps(), {binAxis}},
                              {"probes", getProbes(), matrices},
                              {"values", getValues(), vectors},
                              {"means", getMeans(), vectors},
                              {"covariances", getCovariances(), matrices}});
}

void LanesOp::build(OpBuilder &builder, OperationState &state, Value values, Value weights,
                    Value variances, Value prior, Value readout, Value transitions, Value startMean,
                    Value startDowndate, Value probe, bool diagonal) {
  Type ofSeries = values.getType();
  Type ofLanes =
      nd::ArrayType::get(builder.getContext(), nd::join(binAxis, nd::shapeOf(variances)));
  build(builder, state,
        TypeRange{startMean.getType(), startDowndate.getType(), ofSeries, ofLanes, ofSeries,
                  ofLanes, ofSeries, ofLanes, ofSeries},
        values, weights, variances, prior, readout, transitions, startMean, startDowndate, probe,
        diagonal);
}

LogicalResult LanesOp::verify() {
  nd::ShapeRef state = columnsOf(getReadout()), lanes = nd::shapeOf(getVariances());
  if (!rowsOf(getReadout()).empty() || state.size() != 1 || !nd::isStatic(state))
    return emitOpError("expects `readout` to take a fixed number of states to a number");
  if (getProbe() && getProbe().getType() != getReadout().getType())
    return emitOpError("expects `probe` to have the shape of `readout`");
  nd::ShapeRef given = nd::shapeOf(getValues());
  if (given.size() <= lanes.size() || given.size() > 1 + mostAxes)
    return emitOpError() << "expects `values` over the bins and at most " << mostAxes
                         << " more axes, which end in those of `variances`";
  nd::ShapeRef series = given.drop_front().drop_back(lanes.size());
  nd::Shape square = nd::join(state, state), ofLanes = nd::join(binAxis, lanes);
  nd::Shape ofSeries = nd::join(nd::join(binAxis, series), lanes);
  nd::Shape mean = nd::join(nd::join(series, state), lanes), downdate = nd::join(square, lanes);
  const bool sharesWeights = nd::shapeOf(getWeights()).size() <= 1;
  const nd::Shape matrices = nd::join(binAxis, getDiagonal() ? state : nd::ShapeRef(square));
  const size_t moving =
      std::max(nd::shapeOf(getTransitions()).size(), matrices.size()) - matrices.size();
  return verifyShapes(
      *this, {{"values", getValues(), ofSeries},
              {"weights", getWeights(), sharesWeights ? nd::Shape{binAxis} : ofLanes},
              {"prior", getPrior(), nd::shapeOf(getPrior()).size() > 2 ? downdate : square},
              {"transitions", getTransitions(), nd::join(matrices, lanes.take_back(moving))},
              {"startMean", getStartMean(), mean},
              {"startDowndate", getStartDowndate(), downdate},
              {"lastMean", getLastMean(), mean},
              {"lastDowndate", getLastDowndate(), downdate},
              {"innovations", getInnovations(), ofSeries},
              {"inflations", getInflations(), ofLanes},
              {"filteredMeans", getFilteredMeans(), ofSeries},
              {"filteredExplained", getFilteredExplained(), ofLanes},
              {"smoothedMeans", getSmoothedMeans(), ofSeries},
              {"smoothedExplained", getSmoothedExplained(), ofLanes},
              {"pulls", getPulls(), ofSeries}});
}

/// `placed` is the selection along which results go back to the channels.
static LogicalResult verifyPatches(Operation *op, Value singles, Value placed, Value observed) {
  if (failed(verifyFiltered(op)))
    return failure();
  auto filter = op->getOperand(0).getDefiningOp<FilterOp>();
  if (!filter.getObserved().getDefiningOp<linop::KronOp>() ||
      !linop::isDiagonal(filter.getNoise()) || filter.getPolicy() == Policy::Entropy)
    return op->emitOpError(
        "expects a filter with separable gaps, diagonal noise and steady actions");
  auto own = placed.getDefiningOp<linop::SelectionOp>();
  if (!singles.getDefiningOp<linop::SelectionOp>() || !own || !own.getDistinct())
    return op->emitOpError("expects selections, and each channel in at most one patch");
  if (!nd::isPatchAxis(rowsOf(singles).front()) ||
      rowsOf(singles).front() != rowsOf(placed).front())
    return op->emitOpError("expects a block of rows for each of P or Q patches");
  return observed ? nd::verifyShape(op, "observed", observed, {binAxis, channelAxis}) : success();
}

LogicalResult LocalizeOp::verify() {
  return verifyPatches(*this, getSingles(), getTargets(), getObserved());
}

LogicalResult PatchLossOp::verify() {
  return success(succeeded(verifyPatches(*this, getMembers(), getMembers(), getObserved())) &&
                 succeeded(nd::verifyShape(*this, "loss", *this, {})));
}

LogicalResult SmoothOp::verify() {
  return getFiltered().getDefiningOp<LocalizeOp>() ? success() : verifyFiltered(*this);
}

LogicalResult LossOp::verify() {
  return failed(verifyFiltered(*this)) ? failure() : nd::verifyShape(*this, "loss", *this, {});
}

LogicalResult MarginalsOp::verify() {
  if (getShares() &&
      (nd::shapeOf(getShares()).size() != 1 || !nd::isStatic(nd::shapeOf(getShares()))))
    return emitOpError("expects one of `shares` for each process");
  return verifyShapes(*this, {{"mean", getMean(), {trialAxis, binAxis, channelAxis}},
                              {"variance", getVariance(), {binAxis, channelAxis}}});
}

LogicalResult StatesOp::verify() {
  Operation *source = getPosterior().getDefiningOp();
  if (auto smooth = dyn_cast_if_present<SmoothOp>(source))
    source = smooth.getFiltered().getDefiningOp();
  if (!source || !llvm::is_contained(source->getOperands(), getProcess()))
    return emitOpError("expects a process of its filter");
  const nd::Shape overBins = nd::join(binAxis, linop::rowsOf(getProbe()));
  return verifyShapes(*this, {{"mean", getMean(), nd::join(trialAxis, overBins)},
                              {"variance", getVariance(), overBins}});
}

/// The axes of an array after its first `count`, if it has any.
static nd::ShapeRef axesAfter(Value array, size_t count) {
  nd::ShapeRef shape = nd::shapeOf(array);
  return shape.drop_front(std::min(count, shape.size()));
}

/// `sums` has an entry for each of a fixed number of blocks, on the axes that `rows` leaves.
static LogicalResult verifyBlocks(Operation *op, Value block, Value perChannel, Value sums,
                                  bool rowsFirst) {
  if (!block && !perChannel && !sums)
    return success();
  if (!block || !perChannel || !sums || nd::shapeOf(sums).size() != 3)
    return op->emitOpError("needs all that belongs to blocks of channels, or none of it");
  int64_t count = nd::shapeOf(sums)[rowsFirst ? 2 : 0];
  if (nd::isNamed(count))
    return op->emitOpError("needs a fixed number of blocks");
  nd::Shape rows{trialAxis, binAxis};
  return verifyShapes(op, {{"block", block, {channelAxis}},
                           {"array over the channels", perChannel, {channelAxis}},
                           {"array over the blocks", sums,
                            rowsFirst ? nd::join(rows, count) : nd::join(count, rows)}});
}

LogicalResult ProjectOp::verify() {
  nd::ShapeRef columns = axesAfter(getBasis(), 1);
  if (failed(verifyBlocks(*this, getBlock(), getWeights(), getBlockSums(), /*rowsFirst=*/false)))
    return failure();
  return verifyShapes(*this,
                      {{"data", getData(), {trialAxis, binAxis, channelAxis}},
                       {"offset", getOffset(), {channelAxis}},
                       {"precision", getPrecision(), {channelAxis}},
                       {"basis", getBasis(), nd::join(channelAxis, columns)},
                       {"projections", getProjections(), nd::join(columns, {trialAxis, binAxis})},
                       {"squares", getSquares(), {trialAxis, binAxis}}});
}

LogicalResult BackProjectOp::verify() {
  nd::ShapeRef columns = axesAfter(getFactors(), 2);
  if (failed(verifyBlocks(*this, getBlock(), getBlockProducts(), getBlockFactors(),
                          /*rowsFirst=*/true)))
    return failure();
  return verifyShapes(*this, {{"data", getData(), {trialAxis, binAxis, channelAxis}},
                              {"offset", getOffset(), {channelAxis}},
                              {"factors", getFactors(), nd::join({trialAxis, binAxis}, columns)},
                              {"weights", getWeights(), {trialAxis, binAxis}},
                              {"products", getProducts(), nd::join(columns, channelAxis)},
                              {"sums", getSums(), {channelAxis}},
                              {"squares", getSquares(), {channelAxis}}});
}
