// RUN: cassmc-opt %s --ssm-expand-lazy --canonicalize --verify-diagnostics \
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

// The scan carries the means and a factor of the downdate, never a covariance.
// CHECK-LABEL: @loss
// CHECK-SAME: nd.method = "lazy"
// CHECK: ssm.scan restartable carry(%{{.*}} : !nd.array<[B, 2, n]>, !nd.array<[2, n, T, 4]>)
// CHECK-SAME: -> !nd.array<[B, 2, n]>, !nd.array<[2, n, T, 4]>, !nd.array<[]> {
func.func @loss(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square,
                %seen: !vectors) -> !scalar {
  %i = linop.identity : () -> !square
  %o = linop.diagonal %seen : (!vectors) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %k : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %k : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{loss: runs the lazy filter}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// With separable gaps, every bin is kept rather than recomputed.
// CHECK-LABEL: @smoother
// CHECK: ssm.scan carry
// CHECK: ssm.scan reverse carry(%{{.*}} : !nd.array<[2, n, T, 4]>)
// CHECK: ssm.scan reverse carry(%{{.*}} : !nd.array<[B, 2, n]>)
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
  // expected-remark @below {{smoother: runs the lazy filter}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.smooth %0 : (!posterior) -> !posterior
  %2:2 = ssm.marginals %1 : (!posterior) -> (!data, !vectors)
  return %2#0, %2#1 : !data, !vectors
}

// CHECK-LABEL: @truncated
// CHECK: ssm.scan carry(%{{.*}} : !nd.array<[B, 2, n]>, !nd.array<[2, n, 6]>)
// CHECK: nd.eigen %{{.*}} {split = 6 : i64} : (!nd.array<[10, 10]>)
func.func @truncated(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %k : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %k : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{truncated: runs the lazy filter}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s) {rank = 6}
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @square
// CHECK: ssm.scan carry(%{{.*}} : !nd.array<[B, 2, n]>, !nd.array<[2, n, 2, n]>)
func.func @square(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %k : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %k : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{square: runs the lazy filter}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s) {square}
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}
