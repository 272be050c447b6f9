#include "dialects/ND/ND.h"

#include "mlir/IR/DialectImplementation.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/TypeSwitch.h"

using namespace mlir;
using namespace cassmc::nd;

static ParseResult parseElement(AsmParser &parser, Type &element) {
  element = parser.getBuilder().getF64Type();
  return succeeded(parser.parseOptionalComma()) ? parser.parseType(element)
                                                : ParseResult::success();
}

static void printElement(AsmPrinter &printer, Type element) {
  if (!element.isF64())
    printer << ", " << element;
}

static ParseResult parseValues(AsmParser &parser, DenseF64ArrayAttr &values) {
  return parser.parseCustomAttributeWithFallback(values, Type());
}

/// The attribute's own printer keeps only six digits.
static void printValues(AsmPrinter &printer, Operation * /*op*/, DenseF64ArrayAttr values) {
  printer << '[';
  llvm::interleaveComma(values.asArrayRef(), printer,
                        [&](double value) { printer.printFloat(APFloat(value)); });
  printer << ']';
}

#include "dialects/ND/NDDialect.cpp.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/ND/NDTypes.cpp.inc"
#define GET_OP_CLASSES
#include "dialects/ND/NDOps.cpp.inc"

void NDDialect::initialize() {
  addTypes<ArrayType>();
  addOperations<
#define GET_OP_LIST
#include "dialects/ND/NDOps.cpp.inc"
      >();
}

LogicalResult ArrayType::verify(function_ref<InFlightDiagnostic()> emitError, ShapeRef /*shape*/,
                                Type elementType) {
  if (elementType.isF64() || elementType.isF32() || elementType.isSignlessInteger(32) ||
      elementType.isSignlessInteger(8))
    return success();
  return emitError() << "elements are f64, f32, i32 or i8, not " << elementType;
}

LogicalResult cassmc::nd::verifyShape(Operation *op, StringRef what, Value array,
                                      ShapeRef expected) {
  if (shapeOf(array) == expected)
    return success();
  return op->emitOpError() << "expects " << what << " of shape " << toString(expected) << ", not "
                           << toString(shapeOf(array));
}

LogicalResult ConstantOp::verify() {
  ShapeRef shape = getType().getShape();
  if (!isStatic(shape) || llvm::product_of(shape) != static_cast<int64_t>(getValues().size()))
    return emitOpError() << "has " << getValues().size() << " values for shape " << toString(shape);
  return success();
}

LogicalResult IotaOp::verify() {
  return getType().getShape().size() == 1 ? success() : emitOpError("gives a vector");
}

LogicalResult WindowOp::verify() {
  ShapeRef source = shapeOf(getSource()), result = shapeOf(getResult());
  if (getLeading() + getTrailing() >= std::min(source.size(), result.size()) ||
      source.take_front(getLeading()) != result.take_front(getLeading()) ||
      source.take_back(getTrailing()) != result.take_back(getTrailing()) ||
      elementOf(getSource()) != elementOf(getResult()))
    return emitOpError("keeps its elements and its outer axes, and has an axis between them");
  return success();
}

OpFoldResult WindowOp::fold(FoldAdaptor /*adaptor*/) {
  bool whole = getSource().getType() == getType() && getFrom() == 0 && getTo() == 0;
  return whole ? getSource() : Value();
}

LogicalResult EigenOp::inferReturnTypes(MLIRContext *context, std::optional<Location> loc,
                                        Adaptor adaptor, SmallVectorImpl<Type> &types) {
  ShapeRef shape = shapeOf(adaptor.getMatrix());
  if (shape.size() != 2 || shape[0] != shape[1])
    return emitOptionalError(loc, "expects a square matrix, not ", toString(shape));
  types.append({ArrayType::get(context, shape.front()), ArrayType::get(context, shape)});
  return success();
}

LogicalResult InverseRootOp::inferReturnTypes(MLIRContext *context, std::optional<Location> loc,
                                              Adaptor adaptor, SmallVectorImpl<Type> &types) {
  ShapeRef shape = shapeOf(adaptor.getMatrix());
  if (shape.take_front(shape.size() / 2) != shape.drop_front(shape.size() / 2))
    return emitOptionalError(loc, "expects a square matrix, not ", toString(shape));
  types.append({ArrayType::get(context, shape), ArrayType::get(context, {})});
  return success();
}

/// What `indices` pick out of the last axis of `whole`.
static FailureOr<ArrayType> gatheredType(std::optional<Location> loc, Value whole, Value indices) {
  ShapeRef patches = shapeOf(indices);
  if (shapeOf(whole).empty() || patches.size() != 2)
    return emitOptionalError(loc, "expects a matrix of indices into the last axis of an array");
  return ArrayType::get(whole.getContext(),
                        join(join(patches.front(), shapeOf(whole).drop_back()), patches.back()),
                        elementOf(whole));
}

LogicalResult GatherOp::inferReturnTypes(MLIRContext * /*context*/, std::optional<Location> loc,
                                         Adaptor op, SmallVectorImpl<Type> &types) {
  types.push_back(gatheredType(loc, op.getSource(), op.getIndices()).value_or(ArrayType()));
  return success(types.back() != nullptr);
}

LogicalResult ScatterOp::verify() {
  ArrayType expected = gatheredType(getLoc(), getResult(), getIndices()).value_or(ArrayType());
  if (expected && expected != getSource().getType())
    return emitOpError() << "expects a source of type " << expected;
  return success(expected != nullptr);
}

LogicalResult SumOverRanksOp::verify() {
  if (!getInput().hasOneUse() || isa<BlockArgument>(getInput()))
    return emitOpError("overwrites its operand, which must be a result that nothing else uses");
  return success();
}

static LogicalResult verifyExchange(Operation *op, Value own, Value all) {
  if (shapeOf(own).empty() || shapeOf(own).back() != channelAxis ||
      elementOf(own) != elementOf(all))
    return op->emitOpError("exchanges arrays of one element type whose last axis is the channels");
  return verifyShape(op, "the array of all channels", all,
                     join(shapeOf(own).drop_back(), allChannelsAxis));
}

LogicalResult GatherChannelsOp::verify() { return verifyExchange(*this, getOwn(), getAll()); }

LogicalResult ScatterSumsOp::verify() { return verifyExchange(*this, getOwn(), getAll()); }

LogicalResult GroupOp::verify() {
  ShapeRef starts = shapeOf(getStarts());
  if (shapeOf(getKeys()).size() != 1 || starts.size() != 1 || starts.front() < 2)
    return emitOpError("sorts a vector of keys into a fixed number of groups");
  return verifyShape(*this, "members", getMembers(), shapeOf(getKeys()));
}

//===-- MapOp ---------------------------------------------------------------------------------===//

Subscripts MapOp::parseSubscripts() {
  return Subscripts::parse(getSubscripts(), getInputs().size()).value_or(Subscripts());
}

LoopExtents MapOp::getLoops() {
  Subscripts subscripts = parseSubscripts();
  LoopExtents loops;
  auto add = [&](StringRef indices, Value array) {
    for (auto [index, extent] : llvm::zip(indices, shapeOf(array)))
      if (llvm::isAlpha(index))
        loops.insert({index, extent});
  };
  add(subscripts.result, getResult());
  for (auto [indices, input] : llvm::zip(subscripts.inputs, getInputs()))
    add(indices, input);
  return loops;
}

Value MapOp::getYielded() { return getBody()->getTerminator()->getOperand(0); }

bool MapOp::isSum() { return getLoops().size() > getType().getShape().size(); }

static LogicalResult verifyIndices(MapOp op, StringRef indices, Value array,
                                   const LoopExtents &loops) {
  ShapeRef shape = shapeOf(array);
  if (indices.size() != shape.size())
    return op.emitOpError() << "indexes shape " << toString(shape) << " with '" << indices << "'";
  for (auto [index, extent] : llvm::zip(indices, shape)) {
    if (llvm::isDigit(index) && index - '0' >= extent)
      return op.emitOpError() << "takes position " << index << " of axis " << toString(extent);
    if (llvm::isAlpha(index) && loops.lookup(index) != extent)
      return op.emitOpError() << "runs '" << index << "' over both "
                              << toString(loops.lookup(index)) << " and " << toString(extent);
  }
  return success();
}

LogicalResult MapOp::verifyRegions() {
  std::optional<Subscripts> subscripts = Subscripts::parse(getSubscripts(), getInputs().size());
  if (!subscripts)
    return emitOpError("expects subscripts such as \"ij,j->i\", with one group for each input");
  LoopExtents loops = getLoops();
  if (failed(verifyIndices(*this, subscripts->result, getResult(), loops)))
    return failure();
  for (auto [indices, input] : llvm::zip(subscripts->inputs, getInputs()))
    if (failed(verifyIndices(*this, indices, input, loops)))
      return failure();
  for (char index : subscripts->result)
    if (llvm::count(subscripts->result, index) > 1)
      return emitOpError() << "repeats '" << index << "' in its result";

  if (!llvm::equal(getBody()->getArgumentTypes(), llvm::map_range(getInputs(), elementOf)))
    return emitOpError("expects a body that takes one element of each input");
  if (!isa<YieldOp>(getBody()->back()) || getYielded().getType() != getType().getElementType())
    return emitOpError("expects a body that yields one element of the result");
  if (isSum() && !getType().getElementType().isFloat())
    return emitOpError("sums only floats");
  if (getInit() && (getInit().getType() != getType() || !isSum()))
    return emitOpError("adds `plus` only to a sum of the same type");
  return success();
}

OpFoldResult MapOp::fold(FoldAdaptor /*adaptor*/) {
  auto element = dyn_cast<BlockArgument>(getYielded());
  if (!element || isSum())
    return {};
  Subscripts subscripts = parseSubscripts();
  if (subscripts.inputs[element.getArgNumber()] != subscripts.result)
    return {};
  return getInputs()[element.getArgNumber()];
}

/// Drops inputs that are repeated or unread, and names the letters in order.
LogicalResult MapOp::canonicalize(MapOp op, PatternRewriter &rewriter) {
  Subscripts old = op.parseSubscripts();
  Subscripts kept{{}, old.result};
  SmallVector<Value> inputs;
  SmallVector<BlockArgument> elements;
  SmallVector<std::pair<BlockArgument, BlockArgument>> repeats;
  for (auto [indices, input, element] :
       llvm::zip(old.inputs, op.getInputs(), op.getBody()->getArguments())) {
    if (element.use_empty())
      continue;
    size_t twin = 0;
    while (twin < inputs.size() && (inputs[twin] != input || kept.inputs[twin] != indices))
      ++twin;
    if (twin < inputs.size()) {
      repeats.emplace_back(element, elements[twin]);
      continue;
    }
    kept.inputs.push_back(indices);
    inputs.push_back(input);
    elements.push_back(element);
  }

  // A summed letter that the body ignores still multiplies the result: an iota keeps its loop.
  SmallVector<int64_t> bareLoops;
  for (auto [index, extent] : op.getLoops()) {
    if (llvm::is_contained(kept.str(), index))
      continue;
    kept.inputs.emplace_back(1, index);
    bareLoops.push_back(extent);
  }
  std::string subscripts = kept.normalized().str();
  auto unreadIsIota = [&](BlockArgument element) {
    return !element.use_empty() || op.getInputs()[element.getArgNumber()].getDefiningOp<IotaOp>();
  };
  if (subscripts == op.getSubscripts() && kept.inputs.size() == op.getInputs().size() &&
      llvm::all_of(op.getBody()->getArguments(), unreadIsIota))
    return failure();

  rewriter.modifyOpInPlace(op, [&] {
    for (auto [repeat, first] : repeats)
      repeat.replaceAllUsesWith(first);
    op.getBody()->eraseArguments([](BlockArgument element) { return element.use_empty(); });
    for (int64_t extent : bareLoops) {
      auto type = ArrayType::get(op.getContext(), extent, rewriter.getI32Type());
      inputs.push_back(IotaOp::create(rewriter, op.getLoc(), type));
      op.getBody()->addArgument(rewriter.getI32Type(), op.getLoc());
    }
    op.getInputsMutable().assign(inputs);
    op.setSubscripts(subscripts);
  });
  return success();
}
