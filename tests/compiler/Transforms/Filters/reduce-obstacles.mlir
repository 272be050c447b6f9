// RUN: cassmc-opt %s --ssm-reduce-to-subspace --verify-diagnostics | FileCheck %s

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

// CHECK-LABEL: @scattered_gaps
// CHECK: ssm.filter
func.func @scattered_gaps(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square,
                          %gaps: !vectors) -> !scalar {
  %i = linop.identity : () -> !square
  %o = linop.diagonal %gaps : (!vectors) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{the observed channels, and with them the actions, change}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @opaque_prior
// CHECK: ssm.filter
func.func @opaque_prior(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square,
                        %p: !joint) -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{the prior is not a Kronecker product of time and channels}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @coupled_channels
// CHECK: ssm.filter
func.func @coupled_channels(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %k : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{the transition is not the same for every channel}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @mixing_readout
// CHECK: ssm.filter
func.func @mixing_readout(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> !scalar {
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %k : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{the readout is not the same for every channel}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}

// CHECK-LABEL: @eigenvectors
// CHECK: ssm.filter
func.func @eigenvectors(%y: !data, %dt: !each, %mu: !vector, %s: !tall, %a: !pair, %k: !square)
    -> !scalar {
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
  // expected-remark @below {{no closed subspace, because the policy picks new actions in every bin}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) entropy actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}
