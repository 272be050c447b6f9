// No operator may be left, and no function here may need an n x n array.
// RUN: cassmc-opt %s --linop-lower --nd-check-structured \
// RUN:   | FileCheck %s --implicit-check-not='!linop.op'

!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!points = !nd.array<[n, 3]>
!thin = !nd.array<[n, 4]>
!two = !nd.array<[2]>
!state = !nd.array<[2, n]>
!batch = !nd.array<[B, n]>
!trials = !nd.array<[B, 4]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!row = !linop.op<[] x [2]>
!column = !linop.op<[2] x []>
!readout = !linop.op<[n] x [2, n]>
!spread = !linop.op<[2, n] x [n]>

// CHECK-LABEL: @dense_along_an_inner_axis
// CHECK: nd.map "jk,ik->ij" (%arg0, %arg1)
func.func @dense_along_an_inner_axis(%a: !thin, %x: !trials) -> !batch {
  %0 = linop.dense %a : (!thin) -> !tall
  %1 = linop.apply %0, %x {axis = 1} : (!tall, !trials) -> !batch
  return %1 : !batch
}

// CHECK-LABEL: @diagonal
// CHECK: nd.map "j,ij->ij" (%arg0, %arg1)
func.func @diagonal(%d: !vector, %x: !batch) -> !batch {
  %0 = linop.diagonal %d : (!vector) -> !square
  %1 = linop.apply %0, %x {axis = 1} : (!square, !batch) -> !batch
  return %1 : !batch
}

// CHECK-LABEL: @readout_is_a_slice
// CHECK-NEXT: nd.map "1i->i" (%arg0)
// CHECK-NOT:  nd.map
func.func @readout_is_a_slice(%x: !state) -> !vector {
  %0 = linop.unit {position = 1} : () -> !row
  %1 = linop.identity : () -> !square
  %2 = linop.kron %0, %1 : (!row, !square) -> !readout
  %3 = linop.apply %2, %x {axis = 0} : (!readout, !state) -> !vector
  return %3 : !vector
}

// CHECK-LABEL: @transposed_unit_fills_one_place
// CHECK-NOT: arith.mulf
// CHECK:     arith.select
func.func @transposed_unit_fills_one_place(%x: !vector) -> !state {
  %0 = linop.unit {position = 1} : () -> !row
  %1 = linop.transpose %0 : (!row) -> !column
  %2 = linop.apply %1, %x {axis = 0} : (!column, !vector) -> !state
  return %2 : !state
}

// CHECK-LABEL: @low_rank_goes_through_its_columns
// CHECK: %[[INNER:.*]] = nd.map {{.*}}, %arg1) {{.*}} -> !nd.array<[4]>
// CHECK: nd.map "ij,j->i" (%arg0, %[[INNER]])
func.func @low_rank_goes_through_its_columns(%u: !thin, %x: !vector) -> !vector {
  %0 = linop.dense %u : (!thin) -> !tall
  %1 = linop.low_rank %0 : (!tall) -> !square
  %2 = linop.apply %1, %x {axis = 0} : (!square, !vector) -> !vector
  return %2 : !vector
}

// The row halves what the kernel has to multiply.
// CHECK-LABEL: @shrinking_factor_goes_first
// CHECK: linop.kernel_product rbf {{.*}} : (!nd.array<[3, n]>, !nd.array<[n]>)
func.func @shrinking_factor_goes_first(%positions: !points, %x: !state) -> !vector {
  %0 = linop.unit {position = 0} : () -> !row
  %1 = linop.kernel rbf %positions : (!points) -> !square
  %2 = linop.kron %0, %1 : (!row, !square) -> !readout
  %3 = linop.apply %2, %x {axis = 0} : (!readout, !state) -> !vector
  return %3 : !vector
}

// CHECK-LABEL: @growing_factor_goes_last
// CHECK: linop.kernel_product rbf {{.*}} : (!nd.array<[3, n]>, !nd.array<[n]>)
func.func @growing_factor_goes_last(%positions: !points, %a: !two, %x: !vector) -> !state {
  %0 = linop.dense %a : (!two) -> !column
  %1 = linop.kernel rbf %positions : (!points) -> !square
  %2 = linop.kron %0, %1 : (!column, !square) -> !spread
  %3 = linop.apply %2, %x {axis = 0} : (!spread, !vector) -> !state
  return %3 : !state
}

// CHECK-LABEL: @kernel_times_dense_columns
// CHECK: linop.kernel_product matern32 {{.*}} -> !nd.array<[4, n]>
func.func @kernel_times_dense_columns(%positions: !points, %s: !thin) -> !thin {
  %0 = linop.kernel matern32 %positions : (!points) -> !square
  %1 = linop.dense %s : (!thin) -> !tall
  %2 = linop.product %0, %1 : (!square, !tall) -> !tall
  %3 = linop.to_array %2 : (!tall) -> !thin
  return %3 : !thin
}

// CHECK-LABEL: @scaled_kernel_times_blocks
// CHECK: %[[MEMBERS:.*]], %[[STARTS:.*]] = nd.group %arg3 {{.*}} !nd.array<[5], i32>)
// CHECK: linop.kernel_blocks matern32 %{{.*}}, %{{.*}}, %[[MEMBERS]], %[[STARTS]]
func.func @scaled_kernel_times_blocks(%at: !points, %d: !vector, %w: !vector, %block: !keys)
    -> !thin {
  %k = linop.kernel matern32 %at : (!points) -> !square
  %scale = linop.diagonal %d : (!vector) -> !square
  %s = linop.block_sparse %w, %block : (!vector, !keys) -> !tall
  %0 = linop.congruence %scale, %k : (!square, !square) -> !square
  %1 = linop.product %0, %s : (!square, !tall) -> !tall
  %2 = linop.to_array %1 : (!tall) -> !thin
  return %2 : !thin
}

// CHECK-LABEL: @interleaved
// CHECK: nd.map "ikj,kj->ij" (%arg0, %arg1)
func.func @interleaved(%a: !nd.array<[2, 2, n]>, %x: !state) -> !state {
  %0 = linop.interleaved %a : (!nd.array<[2, 2, n]>) -> !linop.op<[2, n] x [2, n]>
  %1 = linop.apply %0, %x {axis = 0} : (!linop.op<[2, n] x [2, n]>, !state) -> !state
  return %1 : !state
}
