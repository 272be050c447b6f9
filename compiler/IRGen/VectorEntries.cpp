#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/EntryBuilder.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using nd::Elements;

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
            [](Elements x) { return x[0] * x[1] + x[2] * x[3]; });
}

void addDot(VectorEntry e) {
  e.output("result", nd::einsum(e.b, "i,i->", {e.vector("x"), e.vector("y")}));
}

void addConstrain(VectorEntry e) {
  e.compute("result",
            {e.vector("free"), e.vector("origin"), e.vector("unit"), e.vector("positive")},
            [](Elements x) { return x[1] + x[2] * select(x[3] > 0, exp(x[0]), x[0]); });
}

void addPullBack(VectorEntry e) {
  e.compute("result",
            {e.vector("free"), e.vector("unit"), e.vector("positive"), e.vector("gradient")},
            [](Elements x) { return x[3] * x[1] * select(x[2] > 0, exp(x[0]), x[0].like(1)); });
}

void addAdam(VectorEntry e) {
  Value free = e.vector("free");
  Value gradient = e.vector("gradient");
  Value first = e.vector("first");
  Value second = e.vector("second");
  first = e.compute("next_first", {e.scalar("first_decay"), first, gradient},
                    [](Elements x) { return x[0] * x[1] + (1 - x[0]) * x[2]; });
  second = e.compute("next_second", {e.scalar("second_decay"), second, gradient},
                     [](Elements x) { return x[0] * x[1] + (1 - x[0]) * x[2] * x[2]; });
  e.compute("next_free", {free, e.scalar("rate"), first, second, e.scalar("epsilon")},
            [](Elements x) { return x[0] - x[1] * x[2] / (sqrt(x[3]) + x[4]); });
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
                                [](Elements x) { return (x[0] + x[1]) * x[2]; }));
}

} // namespace cassmc::irgen
