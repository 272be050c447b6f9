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

/// Folds the line into an interval, so that an optimiser need know nothing of bounds. It is the
/// identity inside, and near a bound a parabola whose vertex lies on it, beyond which it comes
/// back.
struct Fold {
  Fold(Expr free, Expr shift, Expr lower, Expr upper) {
    Expr margin = min((upper - lower) / 4, CASSMC_FOLD_MARGIN);
    Expr first = lower - margin, last = upper + margin, period = 2 * (last - first);
    Expr x = free + shift, laps = (x - (first + last) / 2) / period;
    constexpr double roundsToWhole = 0x1.8p52;
    x = x - period * (laps + roundsToWhole - roundsToWhole);
    Expr sign = select((x < first) | (x > last), x.like(-1), x.like(1));
    x = select(x < first, 2 * first - x, select(x > last, 2 * last - x, x));
    Expr low = max(lower + margin - x, 0), high = max(x - upper + margin, 0);
    value = x + (low * low - high * high) / (4 * margin);
    slope = sign * (1 - (low + high) / (2 * margin));
  }

  Expr value, slope;
};

void addFold(VectorEntry e) {
  e.compute("result", {e.vector("free"), e.vector("shift"), e.vector("lower"), e.vector("upper")},
            [](Expr free, Expr shift, Expr lower, Expr upper) {
              return Fold(free, shift, lower, upper).value;
            });
}

void addFoldBack(VectorEntry e) {
  e.compute("result",
            {e.vector("free"), e.vector("shift"), e.vector("lower"), e.vector("upper"),
             e.vector("gradient")},
            [](Expr free, Expr shift, Expr lower, Expr upper, Expr gradient) {
              return gradient * Fold(free, shift, lower, upper).slope;
            });
}

/// How many of its prior's standard deviations each value lies from that one's centre.
void addSurprise(VectorEntry e) {
  e.compute("result",
            {e.vector("values"), e.vector("centre"), e.vector("sharpness"), e.vector("in_logs")},
            [](Expr value, Expr centre, Expr sharpness, Expr inLogs) {
              return sharpness *
                     (select(inLogs > 0, select(value > 0, log(value), value.like(NAN)), value) -
                      centre);
            });
}

/// The gradient of half its square.
void addSurpriseBack(VectorEntry e) {
  e.compute("result",
            {e.vector("values"), e.vector("surprise"), e.vector("sharpness"), e.vector("in_logs")},
            [](Expr value, Expr surprise, Expr sharpness, Expr inLogs) {
              return surprise * sharpness / select(inLogs > 0, value, value.like(1));
            });
}

} // namespace

void addKnowledgeEntries(ModuleOp module, const frontend::Model &model) {
  bool hasBounds = false, hasPriors = false;
  for (const auto &[path, entries] : model.knowledge)
    for (const cassmc_knowledge &known : entries) {
      hasBounds |= frontend::isBounded(known);
      hasPriors |= known.prior_sharpness > 0;
    }
  if (hasBounds) {
    addFold({module, "fold"});
    addFoldBack({module, "fold_back"});
  }
  if (hasPriors) {
    addSurprise({module, "surprise"});
    addSurpriseBack({module, "surprise_back"});
  }
}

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
