#include "compiler/Transforms/Filters/Smoother.h"

using namespace mlir;

namespace cassmc::filtering {

Smoother::Smoother(const Dynamics &dynamics, Operator overlap, Operator metric,
                   ArrayRef<Operator> bases)
    : b(dynamics.system.b), dynamics(dynamics), overlap(overlap), metric(metric) {
  for (auto [index, process] : llvm::enumerate(dynamics.system.processes)) {
    if (!process.probe)
      continue;
    Operator probe = process.probe, prior = process.prior, part = dynamics.state.part(index);
    if (process.isField() && !bases.empty()) {
      probe = kron(probe.operand(0), (probe.operand(1) * bases[index]).stored());
      prior = kron(prior.operand(0), linop::identity(b, bases[index].columns()));
    }
    states.push_back({&process, probe * part, (probe * prior * part).stored(), {}, {}, {}});
  }
}

void Smoother::recordCovariance(ScanBuilder &scan, const CovarianceStep &step, Operator direction) {
  Operator explained = dynamics.explained(scan, step.downdate);
  scan.stack(direction.toArray(), directions);
  scan.stack(step.gain.toArray(), gains);
  scan.stack((overlap * step.gain).toArray(), overlapGains);
  for (StateRecord &record : states) {
    Operator columns = (explained * record.probe.transposed()).stored();
    scan.stack((record.probe * columns).stored().diag(), record.explained);
    scan.stack((-1.0 * (overlap * columns)).toArray(), record.crosses);
  }
}

void Smoother::recordMeans(ScanBuilder &scan, const MeanStep &step) {
  scan.stack(step.innovations, innovations);
  if (step.surplus)
    scan.stack(step.surplus, surpluses);
  for (StateRecord &record : states)
    scan.stack(record.probe.apply(step.means, 1), record.means);
}

Results Smoother::finish(Value loss, const View &signal, bool smooths,
                         function_ref<Marginals(const View &)> toChannels) const {
  SmallVector<View> views{signal};
  for (const StateRecord &record : states)
    views.push_back({record.means, record.explained,
                     [&](Bin &bin) {
                       return record.priorCross +
                              dynamics.overState(bin.slice(record.crosses)).transposed();
                     },
                     nullptr, record.probe});
  std::unique_ptr<DiffuseStart> start;
  if (Operator diffuse = DiffuseStart::statesOf(dynamics)) {
    start = std::make_unique<DiffuseStart>(
        dynamics, diffuse, overlap,
        DiffuseStart::Record{innovations, gains, directions, surpluses});
    loss = nd::add(b, loss, start->addedLoss());
  }
  auto estimates = [&](bool smoothed) {
    const SmallVector<View> whole = llvm::map_to_vector(
        views, [&](const View &view) { return start ? corrected(view, *start, smoothed) : view; });
    Estimates all;
    all.signal = toChannels(whole.front());
    for (auto [record, view] : llvm::zip(states, llvm::drop_begin(whole)))
      all.states[record.process->value] = {
          nd::einsum(b, "tbi->bti", view.means),
          remainingVariance(b, record.process->probedPrior(), view.explained)};
    return all;
  };
  Results results{loss, estimates(false), Estimates()};
  if (smooths) {
    smoothCovariances(views);
    smoothMeans(views, innovations);
    results.smoothed = estimates(true);
  }
  return results;
}

View Smoother::corrected(View view, const DiffuseStart &start, bool smoothed) const {
  SmallVector<View, 2> responses{{view.readout.apply(start.responses, 2), {}, view.cross}};
  if (view.readoutOfMeans)
    responses.push_back({view.readoutOfMeans.apply(start.responses, 2), {}, view.crossOfMeans});
  if (smoothed)
    smoothMeans(responses, start.innovations);
  view.means = start.means(view.means, responses.back().means, smoothed);
  view.explained = start.explained(view.explained, responses.front().means, smoothed);
  return view;
}

/// With Omega the precision of the message from later bins, which has the form of a downdate:
///
///     explained += R Omega R'        F = I - V U' O        Omega <- A' (V V' + F Omega F') A
void Smoother::smoothCovariances(MutableArrayRef<View> views) const {
  Value nothing = dynamics.priorDowndate();
  ScanBuilder scan(b, Direction::Backward);
  Downdate later = dynamics.asDowndate(scan.carry(nothing));
  for (View &view : views) {
    Operator cross = view.cross(scan);
    Operator gained = congruence(dynamics.form == Downdate::Form::Square ? cross.stored() : cross,
                                 later.matrix());
    Value explained = scan.slice(view.explained);
    bool isDiagonal = nd::shapeOf(explained) == cross.rows();
    scan.stack(nd::add(b, explained, isDiagonal ? gained.diag() : gained.toArray()),
               view.explained);
  }
  Operator direction = dynamics.overState(scan.slice(directions));
  Operator overlapGain = dynamics.overState(scan.slice(overlapGains)).transposed();
  Downdate updated = later.through(linop::identity(b, direction.rows()) - direction * overlapGain)
                         .plus(scan, direction)
                         .cutLike(later, metric);
  scan.setNext(later.toArray(), updated.through(dynamics.transition(scan).transposed()).toArray());
  scan.finish();
}

/// With e [T, B, q] the innovations of some series, and w [B, state] the message:
///
///     means += R w        w <- A' (w + V (e - U' O w))
void Smoother::smoothMeans(MutableArrayRef<View> views, Value ofSeries) const {
  ScanBuilder scan(b, Direction::Backward);
  Value message = scan.carryFromZero(nd::join(nd::shapeOf(ofSeries)[1], dynamics.state.shape()));
  for (View &view : views) {
    const Operator cross = (view.crossOfMeans ? view.crossOfMeans : view.cross)(scan);
    scan.stack(nd::add(b, scan.slice(view.means), cross.apply(message, 1)), view.means);
  }
  Operator overlapGain = dynamics.overState(scan.slice(overlapGains)).transposed();
  Value smoothingError = nd::subtract(b, scan.slice(ofSeries), overlapGain.apply(message, 1));
  Value updated =
      nd::add(b, message, dynamics.overState(scan.slice(directions)).apply(smoothingError, 1));
  scan.setNext(message, dynamics.transition(scan).transposed().apply(updated, 1));
  scan.finish();
}

} // namespace cassmc::filtering
