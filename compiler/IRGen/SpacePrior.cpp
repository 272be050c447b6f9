#include "compiler/IRGen/SpacePrior.h"

#include <numbers>

using namespace mlir;

namespace cassmc::irgen {

using frontend::SpaceKernel;
using nd::channelAxis;

bool hasFullKernel(const frontend::Component &component) {
  return component.kind == frontend::Component::Kind::Field && !component.space.inducing &&
         component.space.kernel.value != SpaceKernel::Independent;
}

static std::pair<linop::Profile, int64_t> profileOf(SpaceKernel kernel) {
  switch (kernel) {
  case SpaceKernel::Matern12:
    return {linop::Profile::Matern12, 1};
  case SpaceKernel::Matern32:
    return {linop::Profile::Matern32, 3};
  case SpaceKernel::Matern52:
    return {linop::Profile::Matern52, 5};
  case SpaceKernel::Rbf:
    return {linop::Profile::Rbf, 0};
  case SpaceKernel::Independent:
    break;
  }
  llvm_unreachable("independent channels have no positions");
}

/// W with W (matrix + jitter I) W' = I.
static Operator whiteningOf(Operator matrix, double jitter) {
  Builder &b = matrix.builder();
  Value padded = (matrix + jitter * linop::identity(b, matrix.rows())).toArray();
  return linop::dense(b, nd::InverseRootOp::create(b, padded, nullptr).getRoot(), 1);
}

SpacePrior::SpacePrior(ModelEntry &entry, const frontend::Component &field)
    : entry(entry), b(entry.b), space(field.space), prefix(field.name + "/space/") {
  if (space.kernel.value == SpaceKernel::Independent) {
    remainder = nd::fill(b, channelAxis, 1);
    correlation = linop::identity(b, channelAxis);
  } else {
    placeChannels();
  }
  entry.at(space.scale.position);
  scale = linop::diagonal(b, entry.restricted(entry.perChannel(prefix + "scale"), field));
}

void SpacePrior::placeChannels() {
  Value stored = entry.parameter(prefix + "positions");
  entry.at(space.kernel.position);
  Value lengthscales = entry.parameter(prefix + "lengthscale");
  std::tie(profile, twiceSmoothness) = profileOf(space.kernel.value);
  double stretch = std::sqrt(std::max<int64_t>(twiceSmoothness, 1));

  // The points come centred, which keeps the digits of their differences when the origin is far
  // away.
  auto standardize = [&](Value points) {
    return nd::map(
        b, space.sharesLengthscale ? "id,->id" : "id,d->id", {points, lengthscales},
        [&](Expr coordinate, Expr lengthscale) { return coordinate * (stretch / lengthscale); });
  };
  positions = standardize(stored);
  if (Value label = entry.parameter(prefix + "label"))
    positions = sharedByLabel(positions, label);
  if (Value points = entry.parameter(prefix + "inducing"))
    induce(standardize(points));
  else
    correlation = {b, linop::KernelOp::create(b, profile, positions)};
}

/// The mean over each label. Positions that start equal get equal gradients, and so stay equal.
Value SpacePrior::sharedByLabel(Value own, Value label) const {
  Value index = nd::iota(b, CASSMC_MOST_LABELS);
  auto ofLabel = [](Expr channelLabel, Expr candidate, Expr value) {
    return where(equal(channelLabel, candidate), value);
  };
  Value sums = nd::map(b, "i,c,id->dc", {label, index, own}, ofLabel);
  Value counts = nd::map(b, "i,c,->c", {label, index, nd::fill(b, {}, 1)}, ofLabel);
  Value means = nd::map(b, "dc,c->dc", {sums, counts},
                        [](Expr sum, Expr members) { return sum / max(members, 1); });
  return nd::map(b, "i,c,dc->id", {label, index, means}, ofLabel);
}

void SpacePrior::induce(Value points) {
  Operator among(b, linop::KernelOp::create(b, profile, points));
  Value across = linop::kernelBetween(b, profile, "id,jd->ij", positions, points);
  induced = linop::dense(b, whiteningOf(among, 1e-6).apply(across, 1), 1);
  remainder = nd::elementwise(b, lowRank(induced).diag(),
                              [](Expr explained) { return max(1 - explained, 0); });
  correlation = lowRank(induced) + linop::diagonal(b, remainder);
}

/// [B, 2, F, n]: cosines and sines whose products have the kernel as their mean. A Matern kernel's
/// frequencies follow Student's t, and the rbf kernel's are normal.
Value SpacePrior::randomFeatures() const {
  constexpr int64_t count = 256;
  Value frequencies =
      entry.input("draws/" + prefix + "frequencies", {nd::trialAxis, count, space.dimensions});
  if (twiceSmoothness > 0) {
    Value terms = entry.input("draws/" + prefix + "radii", {nd::trialAxis, count, twiceSmoothness});
    Value squares = nd::map(b, "bfs->bf", terms, [](Expr term) { return term * term; });
    frequencies = nd::map(b, "bfd,bf->bfd", {frequencies, squares},
                          [](Expr frequency, Expr square) { return frequency / sqrt(square); });
  }
  Value phases = nd::einsum(b, "bfd,id->bfi", {frequencies, positions});
  return nd::map(b, "bfi,s->bsfi", {phases, nd::iota(b, 2)}, [](Expr phase, Expr quarters) {
    return cos(phase - std::numbers::pi / 2 * quarters.to(phase.type())) / std::sqrt(count);
  });
}

Value SpacePrior::draw(const TimePrior &time, Value steps, Root root) const {
  auto paths = [&](StringRef name, nd::ShapeRef shape) {
    return time.unroll(entry.draws(prefix + name, nd::join(shape, time.states())), steps);
  };
  Value field;
  if (remainder) {
    field = nd::map(b, "tbi,i->tbi", {paths("channels", channelAxis), remainder},
                    [](Expr path, Expr variance) { return path * sqrt(variance); });
    if (induced)
      field = nd::add(b, field, induced.apply(paths("inducing", induced.columns()), 2));
  } else if (root == Root::Exact) {
    entry.allowDense();
    Operator matrix = correlation.stored();
    Operator factor = (matrix * whiteningOf(matrix, 1e-8).transposed()).stored();
    field = factor.apply(paths("channels", channelAxis), 2);
  } else {
    Value features = randomFeatures();
    field = nd::einsum(b, "tbsf,bsfi->tbi",
                       {paths("features", nd::shapeOf(features).slice(1, 2)), features});
  }
  return scale.apply(field, 2);
}

} // namespace cassmc::irgen
