// The objective by which a smoothing width is learned. The model's own loss cannot serve: smoother
// data always score better under it.

#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/EntryBuilder.h"

using namespace mlir;

namespace cassmc::irgen {

void addSmoothingEntry(ModuleOp module) {
  // The weight of the channel's mean, which predicts a value that has no neighbour within reach.
  constexpr double fallback = 1e-6;
  EntryBuilder entry(module, "smoothing.gradient", module.getLoc());
  Builder &b = entry.b;
  const nd::Shape shape{nd::trialAxis, nd::binAxis, nd::channelAxis};
  Value values = entry.input("values", shape), observed = entry.input("observed", shape);
  Value times = entry.input("times", nd::binAxis), bins = nd::iota(b, nd::binAxis);
  Value width = entry.input("parameters/observations/smoothing", {});
  entry.differentiate(width, "gradient/observations/smoothing");

  Value weights = nd::map(b, "t,s,,t,s->ts", {times, times, width, bins, bins},
                          [](Expr time, Expr otherTime, Expr deviation, Expr bin, Expr otherBin) {
                            Expr lag = (time - otherTime) / deviation;
                            return select(equal(bin, otherBin), lag.like(0), exp(-0.5 * lag * lag));
                          });
  auto overOtherBins = [&](Value array) { return nd::einsum(b, "ts,bsi->bti", {weights, array}); };
  entry.output("loss",
               nd::total(b, {values, observed, overOtherBins(values), overOtherBins(observed)},
                         [&](Expr value, Expr seen, Expr weightedSum, Expr totalWeight) {
                           Expr error = value - weightedSum / (totalWeight + fallback);
                           return seen * error * error;
                         }));
}

} // namespace cassmc::irgen
