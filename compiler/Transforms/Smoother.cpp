#include "compiler/Transforms/Smoother.h"

using namespace mlir;

namespace cassmc::filtering {

Smoother::Smoother(const Dynamics &dynamics, Operator overlap, Operator metric)
    : b(dynamics.system.b), dynamics(dynamics), overlap(overlap), metric(metric) {
  for (auto [index, process] : llvm::enumerate(dynamics.system.processes))
    if (process.recurrence)
      states.push_back({index, {}, {}, {}});
}

void Smoother::recordCovariance(ScanBuilder &scan, Operator direction, Operator gain,
                                Operator deficit) {
  scan.stack(direction.toArray(), directions);
  scan.stack((overlap * gain).toArray(), absorptions);
  for (StateRecord &record : states) {
    Operator part = dynamics.state.part(record.process);
    Operator columns = (deficit * part.transposed()).stored();
    scan.stack((part * columns).stored().diag(), record.deficits);
    scan.stack((-1.0 * (overlap * columns)).toArray(), record.reaches);
  }
}

void Smoother::recordMeans(ScanBuilder &scan, Value innovation, Value means) {
  scan.stack(innovation, innovations);
  for (StateRecord &record : states)
    scan.stack(dynamics.state.part(record.process).apply(means, 1), record.means);
}

Results Smoother::finish(Value loss, const View &signal, bool smooths,
                         function_ref<Marginals(const View &)> toChannels) const {
  SmallVector<View> views{signal};
  for (const StateRecord &record : states)
    views.push_back({record.means, record.deficits, [&](ScanBuilder &scan) {
                       return dynamics.overState(scan.slice(record.reaches)).transposed();
                     }});
  auto estimates = [&] {
    Estimates all;
    all.signal = toChannels(views.front());
    for (auto [record, view] : llvm::zip(states, llvm::drop_begin(views)))
      all.states[dynamics.system.processes[record.process].value] = {
          nd::einsum(b, "tbi->bti", view.means),
          nd::elementwise(b, view.deficits, [](nd::Elements x) { return -x[0]; })};
    return all;
  };
  Results results{loss, estimates(), Estimates()};
  if (smooths) {
    smoothCovariances(views);
    smoothMeans(views);
    results.smoothed = estimates();
  }
  return results;
}

/// Passes the precision of the message from later bins to earlier ones.
void Smoother::smoothCovariances(MutableArrayRef<View> views) const {
  ScanBuilder scan(b, Direction::Backward);
  Downdate later = dynamics.carryDowndate(scan);
  for (View &view : views) {
    Operator reach = view.reach(scan);
    Operator gained = congruence(dynamics.form == Downdate::Form::Square ? reach.stored() : reach,
                                 later.matrix());
    Value deficit = scan.slice(view.deficits);
    bool isDiagonal = nd::shapeOf(deficit) == reach.rows();
    scan.stack(nd::add(b, deficit, isDiagonal ? gained.diag() : gained.toArray()), view.deficits);
  }
  Operator direction = dynamics.overState(scan.slice(directions));
  Operator absorbed = dynamics.overState(scan.slice(absorptions)).transposed();
  Downdate updated = later.through(linop::identity(b, direction.rows()) - direction * absorbed)
                         .plus(scan, direction)
                         .cutLike(later, metric);
  scan.setNext(later.toArray(), updated.through(dynamics.transition(scan).transposed()).toArray());
  scan.finish();
}

void Smoother::smoothMeans(MutableArrayRef<View> views) const {
  ScanBuilder scan(b, Direction::Backward);
  Value message = scan.carryFromZero(nd::join(nd::trialAxis, dynamics.state.shape()));
  for (View &view : views)
    scan.stack(nd::add(b, scan.slice(view.means), view.reach(scan).apply(message, 1)), view.means);
  Operator absorbed = dynamics.overState(scan.slice(absorptions)).transposed();
  Value news = nd::subtract(b, scan.slice(innovations), absorbed.apply(message, 1));
  Value updated = nd::add(b, message, dynamics.overState(scan.slice(directions)).apply(news, 1));
  scan.setNext(message, dynamics.transition(scan).transposed().apply(updated, 1));
  scan.finish();
}

} // namespace cassmc::filtering
