// RUN: cassmc-opt %s --linop-simplify | FileCheck %s

!vector = !nd.array<[n]>
!batch = !nd.array<[B, n]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!wide = !linop.op<[4] x [n]>
!small = !linop.op<[4] x [4]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>

// CHECK-LABEL: @transpose_reverses_a_product
// CHECK-DAG: %[[A:.*]] = linop.transpose %arg0
// CHECK-DAG: %[[B:.*]] = linop.transpose %arg1
// CHECK:     linop.product %[[B]], %[[A]]
func.func @transpose_reverses_a_product(%a: !square, %b: !tall) -> !wide {
  %0 = linop.product %a, %b : (!square, !tall) -> !tall
  %1 = linop.transpose %0 : (!tall) -> !wide
  return %1 : !wide
}

// CHECK-LABEL: @transpose_reaches_the_leaves
// CHECK-DAG: %[[A:.*]] = linop.transpose %arg0
// CHECK-DAG: %[[B:.*]] = linop.transpose %arg1
// CHECK-DAG: %[[C:.*]] = linop.transpose %arg2
// CHECK-DAG: %[[K:.*]] = linop.kron %[[A]], %[[B]]
// CHECK-DAG: %[[S:.*]] = linop.scale %[[C]] {factor = 2.0
// CHECK:     linop.sum %[[K]], %[[S]]
func.func @transpose_reaches_the_leaves(%a: !pair, %b: !square, %c: !joint) -> !joint {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.scale %c {factor = 2.0} : (!joint) -> !joint
  %2 = linop.sum %0, %1 : (!joint, !joint) -> !joint
  %3 = linop.transpose %2 : (!joint) -> !joint
  return %3 : !joint
}

// X (P - U U') X' = X P X' - (X U)(X U)'
// CHECK-LABEL: @congruence_keeps_a_downdate_low_rank
// CHECK-DAG: %[[XT:.*]] = linop.transpose %arg0
// CHECK-DAG: %[[PXT:.*]] = linop.product %arg1, %[[XT]]
// CHECK-DAG: %[[XPXT:.*]] = linop.product %arg0, %[[PXT]]
// CHECK-DAG: %[[XU:.*]] = linop.product %arg0, %arg2
// CHECK-DAG: %[[L:.*]] = linop.low_rank %[[XU]]
// CHECK-DAG: %[[MINUS:.*]] = linop.scale %[[L]] {factor = -1.0
// CHECK:     linop.sum %[[XPXT]], %[[MINUS]]
func.func @congruence_keeps_a_downdate_low_rank(%x: !wide, %p: !square, %u: !tall) -> !small {
  %0 = linop.low_rank %u : (!tall) -> !square
  %1 = linop.scale %0 {factor = -1.0} : (!square) -> !square
  %2 = linop.sum %p, %1 : (!square, !square) -> !square
  %3 = linop.congruence %x, %2 : (!wide, !square) -> !small
  return %3 : !small
}

// CHECK-LABEL: @inverse_reaches_the_factors
// CHECK-DAG: %[[A:.*]] = linop.inverse %arg0
// CHECK-DAG: %[[S:.*]] = linop.scale %[[A]] {factor = 2.5{{0*}}e-01
// CHECK-DAG: arith.divf
// CHECK-DAG: %[[D:.*]] = linop.diagonal
// CHECK:     linop.kron %[[S]], %[[D]]
func.func @inverse_reaches_the_factors(%a: !pair, %d: !vector) -> !joint {
  %0 = linop.scale %a {factor = 4.0} : (!pair) -> !pair
  %1 = linop.diagonal %d : (!vector) -> !square
  %2 = linop.kron %0, %1 : (!pair, !square) -> !joint
  %3 = linop.inverse %2 : (!joint) -> !joint
  return %3 : !joint
}

// What is under the minus sign is negative definite, and has no Cholesky factor.
// CHECK-LABEL: @inverse_keeps_a_negative_scale
// CHECK: %[[S:.*]] = linop.scale %arg0
// CHECK: linop.inverse %[[S]]
func.func @inverse_keeps_a_negative_scale(%a: !pair) -> !pair {
  %0 = linop.scale %a {factor = -1.0} : (!pair) -> !pair
  %1 = linop.inverse %0 : (!pair) -> !pair
  return %1 : !pair
}

// CHECK-LABEL: @woodbury
// CHECK-NOT: linop.inverse {{.*}}[n]
// CHECK:     linop.inverse %{{.*}} : (!linop.op<[4] x [4]>)
// CHECK-NOT: linop.inverse
// CHECK:     return
func.func @woodbury(%d: !vector, %u: !tall) -> !square {
  %0 = linop.diagonal %d : (!vector) -> !square
  %1 = linop.low_rank %u : (!tall) -> !square
  %2 = linop.sum %1, %0 : (!square, !square) -> !square
  %3 = linop.inverse %2 : (!square) -> !square
  return %3 : !square
}

// CHECK-LABEL: @woodbury_needs_a_diagonal
// CHECK: linop.inverse %{{.*}} : (!linop.op<[n] x [n]>)
func.func @woodbury_needs_a_diagonal(%p: !square, %u: !tall) -> !square {
  %0 = linop.low_rank %u : (!tall) -> !square
  %1 = linop.sum %p, %0 : (!square, !square) -> !square
  %2 = linop.inverse %1 : (!square) -> !square
  return %2 : !square
}
