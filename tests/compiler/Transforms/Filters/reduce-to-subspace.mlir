// RUN: cassmc-opt %s --ssm-reduce-to-subspace --canonicalize --verify-diagnostics \
// RUN:   | FileCheck %s --implicit-check-not=ssm.filter --implicit-check-not=ssm.scan

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>
!data = !nd.array<[B, T, n]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>
!row = !linop.op<[] x [2]>
!readout = !linop.op<[n] x [2, n]>
!bins = !linop.op<[T] x [T]>
!mask = !linop.op<[T, n] x [T, n]>
!posterior = !ssm.posterior

// The data are read once, and neither scan carries anything over the channels.
// CHECK-LABEL: @loss
// CHECK-SAME: nd.method = "closed subspace"
// CHECK: ssm.project %arg0
// CHECK: ssm.scan carry(%{{.*}} : !nd.array<[2, 4, 2, 4]>)
// CHECK: ssm.scan carry(%{{.*}} : !nd.array<[B, 2, 4]>)
func.func @loss(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square) -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{loss: runs in the closed subspace of its actions}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @smoother
// CHECK-COUNT-2: ssm.scan carry
// CHECK: ssm.scan reverse carry(%{{.*}} : !nd.array<[2, 4, 2, 4]>)
// CHECK: ssm.scan reverse carry(%{{.*}} : !nd.array<[B, 2, 4]>)
func.func @smoother(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> (!data, !vectors) {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{smoother: runs in the closed subspace}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.smooth %0 : (!posterior) -> !posterior
  %2:2 = ssm.marginals %1 : (!posterior) -> (!data, !vectors)
  return %2#0, %2#1 : !data, !vectors
}
