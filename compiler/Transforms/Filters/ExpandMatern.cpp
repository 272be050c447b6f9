// A Matern process with p states solves (d/dt + 1)^p f = white noise, in time scaled by lambda.

#include "compiler/Passes.h"
#include "dialects/ND/Builders.h"

using namespace mlir;

namespace cassmc {

#define GEN_PASS_DEF_EXPANDMATERN
#include "compiler/Passes.h.inc"

namespace {

/// The covariance of derivatives i and j is a moment of the spectrum (1 + w^2)^-p, with a sign.
SmallVector<double> stationaryCovariance(int64_t states) {
  SmallVector<double> evenMoments{1};
  for (int64_t k = 1; k < states; ++k)
    evenMoments.push_back(evenMoments.back() * static_cast<double>(2 * k - 1) /
                          static_cast<double>(2 * (states - k) - 1));
  SmallVector<double> entries;
  for (int64_t i = 0; i < states; ++i)
    for (int64_t j = 0; j < states; ++j)
      entries.push_back((i + j) % 2 ? 0 : evenMoments[(i + j) / 2] * ((i - j) % 4 ? -1 : 1));
  return entries;
}

/// The drift is N - I with N^p = 0, so the transition is exp(-t) times the sum of t^k N^k / k!
/// over k < p. These are the matrices N^k / k!, one after another.
SmallVector<double> transitionSeries(int64_t states) {
  SmallVector<double> terms(states * states * states);
  auto at = [&](int64_t k, int64_t i, int64_t j) -> double & {
    return terms[(k * states + i) * states + j];
  };
  SmallVector<double> binomials{1};
  for (int64_t i = 1; i < states; ++i)
    binomials.push_back(binomials.back() * static_cast<double>(states - i + 1) /
                        static_cast<double>(i));
  for (int64_t j = 0; j < states; ++j) {
    at(0, j, j) = 1;
    for (int64_t k = 1; k < states; ++k) {
      double highest = 0;
      for (int64_t i = 0; i < states; ++i)
        highest -= binomials[i] * at(k - 1, i, j);
      for (int64_t i = 0; i < states; ++i) {
        double derivative = i + 1 < states ? at(k - 1, i + 1, j) : highest;
        at(k, i, j) = (at(k - 1, i, j) + derivative) / static_cast<double>(k);
      }
    }
  }
  return terms;
}

Value constant(Builder &b, nd::ShapeRef shape, ArrayRef<double> values) {
  return nd::ConstantOp::create(b, nd::ArrayType::get(b.getContext(), shape), values);
}

Value expand(Builder &b, ssm::MaternCovarianceOp op) {
  return constant(b, nd::shapeOf(op), stationaryCovariance(nd::shapeOf(op).front()));
}

Value expand(Builder &b, ssm::MaternTransitionOp op) {
  int64_t states = nd::shapeOf(op).back();
  std::string step = nd::letters(nd::shapeOf(op.getStep()).size(), 2);
  std::string scale = nd::letters(nd::shapeOf(op.getLengthscale()).size(), 2 + step.size());
  SmallVector<Value> inputs{op.getStep(), op.getLengthscale()};
  inputs.append(states, constant(b, {states, states, states}, transitionSeries(states)));
  std::string subscripts = step + "," + scale;
  for (int64_t k = 0; k < states; ++k)
    subscripts += "," + std::to_string(k) + "ij";
  return nd::map(b, subscripts + "->" + step + scale + "ij", inputs, [&](nd::Elements x) {
    Expr elapsed = x.consume_front(), lengthscale = x.consume_front();
    Expr time = std::sqrt(2 * states - 1) * elapsed / lengthscale;
    Expr series = x.consume_back();
    for (Expr term : llvm::reverse(x))
      series = series * time + term;
    return exp(-time) * series;
  });
}

struct ExpandMatern : impl::ExpandMaternBase<ExpandMatern> {
  template <typename Op>
  void expandAll() {
    getOperation().walk([](Op op) {
      Builder b(op.getLoc(), op);
      op.replaceAllUsesWith(expand(b, op));
      op.erase();
    });
  }

  void runOnOperation() override {
    expandAll<ssm::MaternCovarianceOp>();
    expandAll<ssm::MaternTransitionOp>();
  }
};

} // namespace
} // namespace cassmc
