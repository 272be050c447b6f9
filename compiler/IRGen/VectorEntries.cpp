#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/EntryBuilder.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

class VectorEntry : public EntryBuilder {
public:
  VectorEntry(ModuleOp module, StringRef name)
      : EntryBuilder(module, "vector." + name, module.getLoc()) {}

  Value vector(StringRef name) { return input(name, nd::flatAxis); }
  Value scalar(StringRef name) { return input(name, {}); }

  Value compute(StringRef name, ValueRange inputs, nd::MapBody body) {
    Value result = nd::elementwise(b, inputs, body);
    output(name, result);
    return result;
  }
};

void addCombine(VectorEntry e) {
  e.compute("result", {e.scalar("a"), e.vector("x"), e.scalar("b"), e.vector("y")},
            [](Expr a, Expr x, Expr b, Expr y) { return a * x + b * y; });
}

void addDot(VectorEntry e) {
  e.output("result", nd::einsum(e.b, "i,i->", {e.vector("x"), e.vector("y")}));
}

void addConstrain(VectorEntry e) {
  e.compute("result",
            {e.vector("free"), e.vector("origin"), e.vector("unit"), e.vector("positive")},
            [](Expr free, Expr origin, Expr unit, Expr positive) {
              return origin + unit * select(positive > 0, exp(free), free);
            });
}

void addPullBack(VectorEntry e) {
  e.compute("result",
            {e.vector("free"), e.vector("unit"), e.vector("positive"), e.vector("gradient")},
            [](Expr free, Expr unit, Expr positive, Expr gradient) {
              return gradient * unit * select(positive > 0, exp(free), free.like(1));
            });
}

void addAdam(VectorEntry e) {
  Value free = e.vector("free");
  Value gradient = e.vector("gradient");
  Value first = e.vector("first");
  Value second = e.vector("second");
  first = e.compute(
      "next_first", {e.scalar("first_decay"), first, gradient},
      [](Expr decay, Expr average, Expr slope) { return decay * average + (1 - decay) * slope; });
  second = e.compute("next_second", {e.scalar("second_decay"), second, gradient},
                     [](Expr decay, Expr average, Expr slope) {
                       return decay * average + (1 - decay) * slope * slope;
                     });
  e.compute("next_free", {free, e.scalar("rate"), first, second, e.scalar("epsilon")},
            [](Expr position, Expr rate, Expr mean, Expr meanSquare, Expr epsilon) {
              return position - rate * mean / (sqrt(meanSquare) + epsilon);
            });
}

} // namespace

void addVectorEntries(ModuleOp module) {
  addCombine({module, "combine"});
  addDot({module, "dot"});
  addConstrain({module, "constrain"});
  addPullBack({module, "pull_back"});
  addAdam({module, "adam"});
}

void addCovarianceEntries(ModuleOp module) {
  const nd::Shape shape{nd::flatAxis, nd::flatAxis};
  EntryBuilder square(module, "covariance.square", module.getLoc());
  Value factor = square.input("factor", shape);
  square.output("result", nd::einsum(square.b, "ik,jk->ij", {factor, factor}));

  EntryBuilder back(module, "covariance.pull_back", module.getLoc());
  factor = back.input("factor", shape);
  Value gradient = back.input("gradient", shape);
  back.output("result", nd::map(back.b, "ik,ki,kj->ij", {gradient, gradient, factor},
                                [](Expr slope, Expr transposed, Expr entry) {
                                  return (slope + transposed) * entry;
                                }));
}

} // namespace cassmc::irgen
