#include "compiler/IRGen/Components.h"

#include "dialects/SSM/Cholesky.h"

using namespace mlir;

namespace cassmc::irgen {
namespace {

using frontend::Component;
using linop::dense, linop::identity;
using nd::binAxis, nd::channelAxis;

/// What a field and factors have in common: a prior in time.
class StationaryTerms : public ComponentTerms {
protected:
  StationaryTerms(ModelEntry &entry, const Component &component, Value deviation)
      : entry(entry), b(entry.b), component(component), time(entry, component),
        deviation(deviation) {}

  Value scaled(Value array) const { return irgen::scaled(b, array, deviation); }

  /// Of `count` latents.
  Value latentProcess(int64_t count) const {
    return copies(count, deviation ? linop::diagonal(b, scaled(nd::fill(b, count, 1)))
                                   : identity(b, count));
  }

  /// `each` is the identity over the copies of the time prior, which may have parameters of their
  /// own.
  Value stationary(Operator prior, Operator readout, Operator each) const {
    entry.at(component.position);
    auto op = ssm::StationaryOp::create(b, ssm::ProcessType::get(b.getContext()), prior, readout);
    OpBuilder::InsertionGuard guard(b);
    Block *body = b.createBlock(&op.getDynamics(), {}, entry.arrayType({}), b.getLoc());
    Value matrices = time.transitions(body->getArgument(0));
    ssm::TransitionOp::create(b, nd::shapeOf(matrices).size() == 2
                                     ? kron(dense(b, matrices, 1), each)
                                     : linop::interleaved(b, nd::rotateAxes(b, matrices, 1)));
    return op;
  }

  Operator valueOfState() const { return linop::unit(b, time.states(), 0); }

  /// `count` copies of the time prior, whose values `readout` is applied to.
  Value copies(int64_t count, Operator readout) const {
    Operator each = identity(b, count);
    return stationary(kron(dense(b, time.covariance(), 1), each),
                      readout * kron(valueOfState(), each), each);
  }

  ModelEntry &entry;
  Builder &b;
  const Component &component;
  TimePrior time;
  Value deviation;
};

class FieldTerms : public StationaryTerms {
public:
  FieldTerms(ModelEntry &entry, const Component &field, Value deviation)
      : StationaryTerms(entry, field, deviation), space(entry, field) {}

  Value process() const override {
    Operator eachChannel = identity(b, channelAxis);
    Operator prior = kron(dense(b, scaled(scaled(time.covariance())), 1), space.covariance());
    return stationary(prior, kron(valueOfState(), eachChannel), eachChannel);
  }

  Operator loadings() const override { return {}; }

  Operator basis(Operator actions) const override {
    return (space.covariance() * actions).stored();
  }

  Value draw(Value steps, Root root) const override {
    return scaled(space.draw(time, steps, root));
  }

  Value variances() const override { return space.covariance().diag(); }

  Operator probe(Operator actions) const override {
    if (component.time.perChannel ||
        frontend::runInChannels(entry.model.components, entry.model.actions.kind.value))
      return {};
    return kron(valueOfState(),
                (whitening(actions, basis(actions)) * actions.transposed()).stored());
  }

  std::optional<Latents> latents(Operator actions) const override {
    if (!component.hasLatents())
      return std::nullopt;
    Operator columns = basis(actions);
    Operator matrix = (columns * whitening(actions, columns).transposed()).stored();
    Value remainder = nd::elementwise(b, (space.covariance() - lowRank(matrix)).diag(),
                                      [](Expr variance) { return max(variance, 0); });
    int64_t count = matrix.columns().front();
    return Latents{&time, latentProcess(count), matrix, {}, {}, remainder};
  }

private:
  /// Its latents are the projections that the actions take, whitened. The ridge keeps nearly equal
  /// projections from being told apart by their rounding errors.
  Operator whitening(Operator actions, Operator columns) const {
    Operator gram = (actions.transposed() * columns).stored();
    Operator padded = 0.5 * (gram + gram.transposed()) + 1e-4 * linop::diagonal(b, gram.diag());
    return dense(b, nd::InverseRootOp::create(b, padded.toArray(), b.getF64FloatAttr(0)).getRoot(),
                 1);
  }

  SpacePrior space;
};

class FactorTerms : public StationaryTerms {
public:
  FactorTerms(ModelEntry &entry, const Component &factors, Value deviation)
      : StationaryTerms(entry, factors, deviation),
        matrix(dense(b, entry.restricted(entry.parameter(factors.name + "/loadings"), factors), 1)),
        spread(entry.restricted(entry.parameter(factors.name + "/loadings_sd"), factors)),
        floor(entry.parameter(factors.name + "/loadings_floor")) {}

  Value process() const override {
    return copies(component.factors, deviation ? dense(b, scaled(matrix.toArray()), 1) : matrix);
  }

  Value probeUnits() const override { return deviation; }

  Operator loadings() const override { return matrix; }

  Operator probe(Operator /*actions*/) const override {
    return kron(valueOfState(), identity(b, component.factors));
  }

  Value draw(Value steps, Root /*root*/) const override {
    Value innovations = entry.draws(component.name, {component.factors, time.states()});
    return matrix.apply(scaled(time.unroll(innovations, steps)), 2);
  }

  std::optional<Latents> latents(Operator /*actions*/) const override {
    int64_t count = component.factors;
    return Latents{&time, latentProcess(count), matrix, spread, floor, {}};
  }

private:
  Operator matrix;
  Value spread, floor;
};

class ExplicitTerms : public ComponentTerms {
public:
  ExplicitTerms(ModelEntry &entry, const Component &component)
      : entry(entry), b(entry.b), component(component), states(component.matrices.states) {
    entry.at(component.position);
    auto parameter = [&](StringRef name) { return entry.parameter(component.name + "/" + name); };
    Value bins = nd::iota(b, binAxis);
    transition = parameter("transition");
    drifts = nd::map(
        b, "t,i,i->ti", {bins, parameter("drift"), parameter("initial_mean")},
        [](Expr bin, Expr drift, Expr initialMean) { return select(bin > 0, drift, initialMean); });
    Value later = parameter("process_noise");
    Value first = parameter("initial_covariance");
    noises = nd::map(
        b, "t,ij,ji,ij,ji->tij", {bins, later, later, first, first},
        [](Expr bin, Expr process, Expr processTransposed, Expr initial, Expr initialTransposed) {
          return 0.5 * select(bin > 0, process + processTransposed, initial + initialTransposed);
        });
    observation = dense(b, entry.restricted(parameter("observation"), component), 1);
  }

  Value process() const override {
    entry.at(component.position);
    return ssm::RecurrenceOp::create(b, ssm::ProcessType::get(b.getContext()), transition, drifts,
                                     noises, observation, component.matrices.diffuse);
  }

  Operator loadings() const override { return observation; }

  Operator probe(Operator /*actions*/) const override { return identity(b, states); }

  Value draw(Value /*steps*/, Root /*root*/) const override {
    // A singular covariance leaves pivots that are all rounding error, and must not be divided by.
    Value index = nd::iota(b, states);
    Value padded =
        nd::map(b, "tij,i,j->tij", {noises, index, index}, [](Expr entry, Expr row, Expr column) {
          return select(equal(row, column), entry * (1 + 1e-12), entry);
        });
    Value kicks =
        nd::einsum(b, "tij,tbj->tbi",
                   {ssm::BatchedCholesky(b, padded).factors, entry.draws(component.name, states)});
    Value paths;
    ssm::ScanBuilder scan(b, ssm::ScanBuilder::Direction::Forward);
    Value before = scan.carryFromZero({nd::trialAxis, states});
    Value after =
        nd::map(b, "bi,bi,i->bi",
                {dense(b, transition, 1).apply(before, 1), scan.slice(kicks), scan.slice(drifts)},
                [](Expr moved, Expr kick, Expr drift) { return moved + kick + drift; });
    scan.setNext(before, after);
    scan.stack(after, paths);
    scan.finish();
    return observation.apply(paths, 2);
  }

  std::optional<Latents> latents(Operator /*actions*/) const override { return std::nullopt; }

private:
  ModelEntry &entry;
  Builder &b;
  const Component &component;
  int64_t states;
  Value transition, drifts, noises;
  Operator observation;
};

} // namespace

Value scaled(Builder &b, Value array, Value by) {
  if (!by)
    return array;
  const std::string axes = nd::letters(nd::shapeOf(array).size());
  return nd::einsum(b, axes + "," + axes.substr(axes.size() - nd::shapeOf(by).size()) + "->" + axes,
                    {array, by});
}

std::unique_ptr<ComponentTerms> ComponentTerms::make(ModelEntry &entry, const Component &component,
                                                     Value deviation) {
  switch (component.kind) {
  case Component::Kind::Field:
    return std::make_unique<FieldTerms>(entry, component, deviation);
  case Component::Kind::Factors:
    return std::make_unique<FactorTerms>(entry, component, deviation);
  case Component::Kind::Explicit:
    return std::make_unique<ExplicitTerms>(entry, component);
  }
  llvm_unreachable("unknown kind of component");
}

} // namespace cassmc::irgen
