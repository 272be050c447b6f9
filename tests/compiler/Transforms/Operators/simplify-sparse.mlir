// RUN: cassmc-opt %s --linop-simplify | FileCheck %s

!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!four = !nd.array<[4]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!wide = !linop.op<[4] x [n]>
!small = !linop.op<[4] x [4]>

// CHECK-LABEL: @diagonals_merge
// CHECK-NOT: linop.{{product|scale|sum}}
// CHECK:     %[[R:.*]] = linop.diagonal
// CHECK-NEXT: return %[[R]]
func.func @diagonals_merge(%a: !vector, %b: !vector) -> !square {
  %da = linop.diagonal %a : (!vector) -> !square
  %db = linop.diagonal %b : (!vector) -> !square
  %i = linop.identity : () -> !square
  %0 = linop.product %da, %db : (!square, !square) -> !square
  %1 = linop.scale %0 {factor = 2.0} : (!square) -> !square
  %2 = linop.sum %1, %i : (!square, !square) -> !square
  return %2 : !square
}

// CHECK-LABEL: @scaling_keeps_blocks_sparse
// CHECK-NOT:  linop.product
// CHECK:      %[[R:.*]] = linop.block_sparse %{{.*}}, %arg1
// CHECK-NEXT: return %[[R]]
func.func @scaling_keeps_blocks_sparse(%w: !vector, %block: !keys, %r: !vector, %c: !four)
    -> !tall {
  %s = linop.block_sparse %w, %block : (!vector, !keys) -> !tall
  %rows = linop.diagonal %r : (!vector) -> !square
  %columns = linop.diagonal %c : (!four) -> !small
  %0 = linop.product %rows, %s : (!square, !tall) -> !tall
  %1 = linop.product %0, %columns : (!tall, !small) -> !tall
  return %1 : !tall
}

// CHECK-LABEL: @same_blocks_have_a_diagonal_gram_matrix
// CHECK:      %[[R:.*]] = linop.diagonal
// CHECK-NEXT: return %[[R]]
func.func @same_blocks_have_a_diagonal_gram_matrix(%w: !vector, %block: !keys) -> !small {
  %s = linop.block_sparse %w, %block : (!vector, !keys) -> !tall
  %0 = linop.transpose %s : (!tall) -> !wide
  %1 = linop.product %0, %s : (!wide, !tall) -> !small
  return %1 : !small
}

// CHECK-LABEL: @different_blocks_may_overlap
// CHECK:      %[[R:.*]] = linop.product
// CHECK-NEXT: return %[[R]]
func.func @different_blocks_may_overlap(%w: !vector, %block: !keys, %other: !keys) -> !small {
  %s = linop.block_sparse %w, %block : (!vector, !keys) -> !tall
  %t = linop.block_sparse %w, %other : (!vector, !keys) -> !tall
  %0 = linop.transpose %s : (!tall) -> !wide
  %1 = linop.product %0, %t : (!wide, !tall) -> !small
  return %1 : !small
}
