#include "compiler/Passes.h"
#include "compiler/Transforms/Fusion/Cost.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_REPORTCOST
#include "compiler/Passes.h.inc"

std::string Polynomial::str() const {
  SmallVector<std::string> parts;
  for (const auto &[powers, factor] : terms) {
    std::string &part = parts.emplace_back(std::to_string(std::llround(factor)));
    for (auto [index, power] : llvm::enumerate(powers)) {
      if (power != 0)
        part += std::string(" ") + nd::sizeName(index);
      if (power != 0 && power != 1)
        part += "^" + std::to_string(power);
    }
  }
  return parts.empty() ? "0" : llvm::join(parts, " + ");
}

double Polynomial::at(const Sizes &sizes) const {
  double sum = 0;
  for (const auto &[powers, factor] : terms) {
    double term = factor;
    for (auto [size, power] : llvm::zip(sizes, powers))
      term *= std::pow(size, power);
    sum += term;
  }
  return sum;
}

void Polynomial::expand(double factor, Powers powers, nd::ShapeRef extents) {
  if (extents.empty()) {
    terms[powers] += factor;
    return;
  }
  nd::Formula formula = nd::Formula::of(extents.consume_front());
  if (formula.constant > 0)
    expand(factor * static_cast<double>(formula.constant), powers, extents);
  if (formula.multiple == 0)
    return;
  ++powers[formula.size];
  if (nd::isNamed(formula.divisor))
    --powers[nd::sizeIndex(formula.divisor)];
  else
    factor /= static_cast<double>(formula.divisor);
  expand(factor * static_cast<double>(formula.multiple), powers, extents);
}

Cost::Cost(Operation *function) {
  function->walk([&](Operation *op) {
    nd::Shape repeats;
    for (auto scan = op->getParentOfType<ssm::ScanOp>(); scan;
         scan = scan->getParentOfType<ssm::ScanOp>())
      repeats.push_back(scan.getExtent());
    auto count = [&](Polynomial &total, double factor, nd::ShapeRef extents) {
      total.add(factor, nd::join(repeats, extents));
    };
    auto shape = [&](unsigned operand) { return nd::shapeOf(op->getOperand(operand)); };

    if (auto map = dyn_cast<nd::MapOp>(op)) {
      auto work = llvm::count_if(map.getBody()->without_terminator(), [](Operation &scalar) {
        return !isa<arith::ConstantOp, arith::NegFOp>(scalar);
      });
      if (work > 0 || map.isSum())
        count(flops, static_cast<double>(work + map.isSum()),
              llvm::to_vector(llvm::make_second_range(map.getLoops())));
    } else if (isa<nd::InverseRootOp>(op)) {
      count(flops, 1, nd::join(shape(0), shape(0).take_front(shape(0).size() / 2)));
    } else if (isa<nd::EigenOp>(op)) {
      count(flops, 9, nd::join(shape(0), shape(0).front()));
    } else if (isa<ssm::ProjectOp>(op)) {
      count(flops, 2, nd::join(shape(0), shape(3).drop_front()));
    } else if (isa<ssm::BackProjectOp>(op)) {
      count(flops, 2, nd::join(shape(0), shape(2).drop_front(2)));
    } else if (linop::isKernelProduct(op)) {
      count(kernelValues, 1, {shape(0).back(), shape(0).back()});
      bool adjoint = op->getNumResults() > 1;
      count(flops, adjoint ? 6 : 2, nd::join(shape(1), shape(0).back()));
    }
  });
}

namespace {

struct ReportCost : impl::ReportCostBase<ReportCost> {
  void runOnOperation() override {
    const auto [flops, kernelValues] = Cost(getOperation());
    emitRemark(getOperation().getLoc()) << getOperation().getName() << ": costs " << flops.str()
                                        << " flop and " << kernelValues.str() << " kernel values";
  }
};

} // namespace
} // namespace cassmc
