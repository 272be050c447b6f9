// RUN: cassmc-opt %s --canonicalize | FileCheck %s

!vector = !nd.array<[n]>
!tall_array = !nd.array<[n, 4]>
!one = !linop.op<[] x []>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!wide = !linop.op<[4] x [n]>
!joint = !linop.op<[n, n] x [n, n]>

// CHECK-LABEL: @kron_with_scalar_identity
// CHECK-NEXT: return %arg0, %arg0
func.func @kron_with_scalar_identity(%a: !tall) -> (!tall, !tall) {
  %i = linop.identity : () -> !one
  %0 = linop.kron %i, %a : (!one, !tall) -> !tall
  %1 = linop.kron %a, %i : (!tall, !one) -> !tall
  return %0, %1 : !tall, !tall
}

// CHECK-LABEL: @kron_with_larger_identity_stays
// CHECK: linop.kron
func.func @kron_with_larger_identity_stays(%a: !square) -> !joint {
  %i = linop.identity : () -> !square
  %0 = linop.kron %i, %a : (!square, !square) -> !joint
  return %0 : !joint
}

// CHECK-LABEL: @identity_does_nothing
// CHECK-NEXT: %[[I:.*]] = linop.identity
// CHECK-NEXT: return %arg0, %arg0, %arg0, %[[I]], %arg1
func.func @identity_does_nothing(%a: !square, %x: !vector)
    -> (!square, !square, !square, !square, !vector) {
  %i = linop.identity : () -> !square
  %0 = linop.product %i, %a : (!square, !square) -> !square
  %1 = linop.product %a, %i : (!square, !square) -> !square
  %2 = linop.congruence %i, %a : (!square, !square) -> !square
  %3 = linop.inverse %i : (!square) -> !square
  %4 = linop.apply %i, %x {axis = 0} : (!square, !vector) -> !vector
  return %0, %1, %2, %3, %4 : !square, !square, !square, !square, !vector
}

// CHECK-LABEL: @scales_multiply
// CHECK-NEXT: %[[S:.*]] = linop.scale %arg0 {factor = -6.0
// CHECK-NEXT: return %[[S]], %arg0
func.func @scales_multiply(%a: !tall) -> (!tall, !tall) {
  %0 = linop.scale %a {factor = 2.0} : (!tall) -> !tall
  %1 = linop.scale %0 {factor = -3.0} : (!tall) -> !tall
  %2 = linop.scale %0 {factor = 0.5} : (!tall) -> !tall
  return %1, %2 : !tall, !tall
}

// CHECK-LABEL: @involutions
// CHECK-NEXT: return %arg0, %arg1
func.func @involutions(%a: !tall, %p: !square) -> (!tall, !square) {
  %0 = linop.transpose %a : (!tall) -> !wide
  %1 = linop.transpose %0 : (!wide) -> !tall
  %2 = linop.inverse %p : (!square) -> !square
  %3 = linop.inverse %2 : (!square) -> !square
  return %1, %3 : !tall, !square
}

// CHECK-LABEL: @symmetric_by_structure
// CHECK-NOT: linop.transpose
// CHECK: return
func.func @symmetric_by_structure(%x: !tall_array, %d: !vector, %u: !tall, %a: !square) -> !joint {
  %kernel = linop.kernel rbf %x : (!tall_array) -> !square
  %diagonal = linop.diagonal %d : (!vector) -> !square
  %low_rank = linop.low_rank %u : (!tall) -> !square
  %inverse = linop.inverse %a : (!square) -> !square
  %0 = linop.congruence %a, %kernel : (!square, !square) -> !square
  %1 = linop.sum %0, %diagonal : (!square, !square) -> !square
  %2 = linop.scale %low_rank {factor = 2.0} : (!square) -> !square
  %3 = linop.sum %2, %inverse : (!square, !square) -> !square
  %4 = linop.kron %1, %3 : (!square, !square) -> !joint
  %5 = linop.transpose %4 : (!joint) -> !joint
  return %5 : !joint
}

// CHECK-LABEL: @not_known_to_be_symmetric
// CHECK-COUNT-3: linop.transpose
func.func @not_known_to_be_symmetric(%d: !vector, %u: !tall, %a: !square)
    -> (!square, !square, !square) {
  %diagonal = linop.diagonal %d : (!vector) -> !square
  %low_rank = linop.low_rank %u : (!tall) -> !square
  %product = linop.product %diagonal, %low_rank : (!square, !square) -> !square
  %sum = linop.sum %diagonal, %a : (!square, !square) -> !square
  %congruence = linop.congruence %diagonal, %a : (!square, !square) -> !square
  %0 = linop.transpose %product : (!square) -> !square
  %1 = linop.transpose %sum : (!square) -> !square
  %2 = linop.transpose %congruence : (!square) -> !square
  return %0, %1, %2 : !square, !square, !square
}

// CHECK-LABEL: @stored_entries
// CHECK-NEXT: return %arg0, %arg1
func.func @stored_entries(%x: !tall_array, %d: !vector) -> (!tall_array, !vector) {
  %dense = linop.dense %x : (!tall_array) -> !tall
  %diagonal = linop.diagonal %d : (!vector) -> !square
  %0 = linop.to_array %dense : (!tall) -> !tall_array
  %1 = linop.diag %diagonal : (!square) -> !vector
  return %0, %1 : !tall_array, !vector
}
