#include "compiler/Transforms/Filters/Subspace.h"

using namespace mlir;

namespace cassmc::filtering {

static Subspace completed(Operator basis, Operator readout, Operator prior, Operator probes,
                          Operator overlap) {
  return {basis, readout, prior, probes, overlap, probes.transposed() * overlap, prior * probes};
}

Operator loadingsOf(const Process &process) {
  return process.readout.as<linop::ProductOp>() ? process.readout.operand(0) : process.readout;
}

Subspace Subspace::ofField(const Process &field, const Dynamics &dynamics, Operator basis,
                           Operator projected) {
  Operator eachState = linop::identity(projected.builder(), field.prior.operand(0).rows());
  Operator readout = dynamics.inCoefficients(field, field.readout);
  return completed(basis, readout, dynamics.inCoefficients(field, field.prior),
                   readout.transposed(), kron(eachState, projected));
}

Subspace Subspace::ofFixedSize(const Process &process, Operator basis, Operator projected) {
  Operator same = linop::identity(projected.builder(), process.prior.rows());
  Operator readout = process.readout.as<linop::ProductOp>() ? process.readout.operand(1) : same;
  return completed(basis, readout, process.prior,
                   (readout.transposed() * projected.transposed()).stored(), same);
}

Subspace Subspace::join(const Dynamics &dynamics, ArrayRef<Subspace> parts,
                        ArrayRef<Operator> readouts) {
  auto each = [&](Operator Subspace::*member) {
    return llvm::map_to_vector(parts, [&](const Subspace &part) { return part.*member; });
  };
  const linop::DirectSum &state = dynamics.state;
  return {{},
          state.row(readouts),
          state.diagonal(each(&Subspace::prior)),
          state.column(each(&Subspace::probes)),
          state.diagonal(each(&Subspace::overlap)),
          state.row(each(&Subspace::projection)),
          state.column(each(&Subspace::priorCross))};
}

///     J = h x S' Phi        P- J' = sigma h' x I - D- J'
Measurement Subspace::measure(Operator explained, Value seen) const {
  return {projection, (priorCross - explained * projection.transposed()).stored(), seen};
}

Operator Subspace::crossCovariance(Operator explained) const {
  return readout * prior - (readout * explained).stored() * overlap;
}

} // namespace cassmc::filtering
