// The fused kernels. Each has a fused adjoint, which recomputes what it would be dear to keep.

#include "compiler/Autodiff/Sweep.h"
#include "dialects/ND/Builders.h"
#include "dialects/SSM/SSM.h"

using namespace mlir;

namespace cassmc::autodiff {
namespace {

template <typename Op, typename AdjointOp>
LogicalResult pullBackKernel(Op op, Sweep &sweep) {
  SmallVector<Value> operands(op->getOperands());
  operands.push_back(sweep.cotangent(op));
  auto adjoint =
      AdjointOp::create(sweep.builder(), operands,
                        ArrayRef<NamedAttribute>{{op.getProfileAttrName(), op.getProfileAttr()}});
  for (auto [operand, cotangent] : llvm::zip(operands, adjoint->getResults()))
    sweep.accumulate(operand, cotangent);
  return success();
}

/// The pass gives the cotangents of the basis, the precision and the weights. With r = data -
/// offset, that of the offset is minus that of r, summed over the rows, which needs no further
/// pass.
LogicalResult pullBackProject(ssm::ProjectOp op, Sweep &sweep) {
  if (sweep.isActive(op.getData()))
    return op.emitOpError("has no derivative with respect to the data");
  Builder &b = sweep.builder();
  nd::ShapeRef columns = nd::shapeOf(op.getBasis()).drop_front();
  std::string c = nd::letters(columns.size(), 1);
  Value factors = nd::einsum(b, c + "bt->bt" + c, sweep.cotangentOrZero(op.getProjections()));
  Value block = op.getBlock();
  Value blockFactors =
      block ? nd::einsum(b, "cbt->btc", sweep.cotangentOrZero(op.getBlockSums())) : Value();

  Type perChannel = nd::ArrayType::get(b.getContext(), nd::channelAxis);
  auto back = ssm::BackProjectOp::create(
      b, nd::ArrayType::get(b.getContext(), nd::join(columns, nd::channelAxis)), perChannel,
      perChannel, block ? perChannel : Type(), op.getData(), op.getOffset(), factors,
      sweep.cotangentOrZero(op.getSquares()), blockFactors, block);

  if (block) {
    sweep.accumulate(op.getWeights(), back.getBlockProducts());
    sweep.accumulate(op.getOffset(), [&] {
      Value totals = nd::einsum(b, "btc->c", blockFactors);
      return nd::map(b, "i,c,c,i->i",
                     {block, nd::iota(b, nd::shapeOf(totals).front()), totals, op.getWeights()},
                     [](Expr own, Expr column, Expr total, Expr weight) {
                       return where(equal(own, column), -total * weight);
                     });
    });
  }
  sweep.accumulate(op.getBasis(), nd::rotateAxes(b, back.getProducts(), columns.size()));
  sweep.accumulate(op.getPrecision(), back.getSquares());
  sweep.accumulate(op.getOffset(), [&] {
    Value totals = nd::einsum(b, "bt" + c + "->" + c, factors);
    Value throughBasis = nd::einsum(b, "i" + c + "," + c + "->i", {op.getBasis(), totals});
    return nd::elementwise(
        b, {throughBasis, op.getPrecision(), back.getSums()},
        [](Expr projected, Expr precision, Expr sum) { return -projected - 2 * precision * sum; });
  });
  return success();
}

} // namespace

void attachKernelRules(MLIRContext &context) {
  using namespace linop;
  attachRule<KernelProductOp, pullBackKernel<KernelProductOp, KernelProductAdjointOp>>(context);
  attachRule<KernelBlocksOp, pullBackKernel<KernelBlocksOp, KernelBlocksAdjointOp>>(context);
  attachRule<ssm::ProjectOp, pullBackProject>(context);
}

} // namespace cassmc::autodiff
