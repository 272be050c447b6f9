// No operator may be left, and no function here may need an n x n array.
// RUN: cassmc-opt %s --linop-lower --nd-check-structured \
// RUN:   | FileCheck %s --implicit-check-not='!linop.op'

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!points = !nd.array<[n, 3]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!state = !nd.array<[2, n]>
!wide_array = !nd.array<[4, n]>
!pair_array = !nd.array<[2, 2]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!wide = !linop.op<[4] x [n]>
!small = !linop.op<[4] x [4]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>

// CHECK-LABEL: @variances_of_prior_minus_downdate
// CHECK-NOT: linop.{{kernel|radial}}
// CHECK:     return
func.func @variances_of_prior_minus_downdate(%a: !pair_array, %at: !points, %u: !thin) -> !state {
  %time = linop.dense %a : (!pair_array) -> !pair
  %space = linop.kernel rbf %at : (!points) -> !square
  %factor = linop.dense %u : (!thin) -> !tall
  %0 = linop.low_rank %factor : (!tall) -> !square
  %1 = linop.scale %0 {factor = -1.0} : (!square) -> !square
  %2 = linop.sum %space, %1 : (!square, !square) -> !square
  %3 = linop.kron %time, %2 : (!pair, !square) -> !joint
  %4 = linop.diag %3 : (!joint) -> !state
  return %4 : !state
}

// CHECK-LABEL: @diagonal_of_a_product
// CHECK: nd.map "ij,ij->i" (%arg0,
func.func @diagonal_of_a_product(%a: !thin, %b: !wide_array) -> !vector {
  %0 = linop.dense %a : (!thin) -> !tall
  %1 = linop.dense %b : (!wide_array) -> !wide
  %2 = linop.product %0, %1 : (!tall, !wide) -> !square
  %3 = linop.diag %2 : (!square) -> !vector
  return %3 : !vector
}

// CHECK-LABEL: @diagonal_of_stored_entries
// CHECK: nd.map "ii->i" (%arg0)
func.func @diagonal_of_stored_entries(%a: !matrix) -> !four {
  %0 = linop.dense %a : (!matrix) -> !small
  %1 = linop.diag %0 : (!small) -> !four
  return %1 : !four
}

// CHECK-LABEL: @trace_of_a_weighted_kernel
// CHECK-NOT: linop.{{kernel|radial}}
// CHECK:     nd.map "i->"
func.func @trace_of_a_weighted_kernel(%d: !vector, %at: !points) -> !scalar {
  %0 = linop.diagonal %d : (!vector) -> !square
  %1 = linop.kernel rbf %at : (!points) -> !square
  %2 = linop.product %0, %1 : (!square, !square) -> !square
  %3 = linop.trace %2 : (!square) -> !scalar
  return %3 : !scalar
}

// CHECK-LABEL: @trace_of_a_kronecker_product
// CHECK-DAG: %[[TIME:.*]] = nd.map "i->"
// CHECK-DAG: %[[SPACE:.*]] = nd.map "ij->" (%arg1)
// CHECK:     nd.map ",->" (%[[TIME]], %[[SPACE]])
func.func @trace_of_a_kronecker_product(%a: !pair_array, %u: !thin) -> !scalar {
  %time = linop.dense %a : (!pair_array) -> !pair
  %factor = linop.dense %u : (!thin) -> !tall
  %0 = linop.low_rank %factor : (!tall) -> !square
  %1 = linop.kron %time, %0 : (!pair, !square) -> !joint
  %2 = linop.trace %1 : (!joint) -> !scalar
  return %2 : !scalar
}

// CHECK-LABEL: @logdet_factorises_only_the_dense_factor
// CHECK-DAG: nd.inverse_root %arg0
// CHECK-DAG: math.log
// CHECK-NOT: nd.inverse_root
func.func @logdet_factorises_only_the_dense_factor(%a: !pair_array, %d: !vector) -> !scalar {
  %time = linop.dense %a : (!pair_array) -> !pair
  %space = linop.diagonal %d : (!vector) -> !square
  %0 = linop.kron %time, %space : (!pair, !square) -> !joint
  %1 = linop.scale %0 {factor = 2.0} : (!joint) -> !joint
  %2 = linop.logdet %1 : (!joint) -> !scalar
  return %2 : !scalar
}

// CHECK-LABEL: @diagonal_plus_low_rank
// CHECK-COUNT-2: nd.inverse_root %{{.*}} : (!nd.array<[4, 4]>)
func.func @diagonal_plus_low_rank(%d: !vector, %u: !thin, %x: !vector) -> (!scalar, !vector) {
  %noise = linop.diagonal %d : (!vector) -> !square
  %factor = linop.dense %u : (!thin) -> !tall
  %0 = linop.low_rank %factor : (!tall) -> !square
  %1 = linop.sum %noise, %0 : (!square, !square) -> !square
  %2 = linop.logdet %1 : (!square) -> !scalar
  %inverse = linop.inverse %1 : (!square) -> !square
  %3 = linop.apply %inverse, %x {axis = 0} : (!square, !vector) -> !vector
  return %2, %3 : !scalar, !vector
}

// CHECK-LABEL: @dense_columns_take_two_rounds_of_cholesky
// CHECK-COUNT-2: nd.inverse_root %{{.*}} {cutoff = {{.*}}} : (!nd.array<[4, 4]>)
func.func @dense_columns_take_two_rounds_of_cholesky(%s: !thin, %d: !vector) -> !thin {
  %columns = linop.dense %s : (!thin) -> !tall
  %metric = linop.diagonal %d : (!vector) -> !square
  %0 = linop.orthonormalize %columns, %metric : (!tall, !square) -> !tall
  %1 = linop.to_array %0 : (!tall) -> !thin
  return %1 : !thin
}

// CHECK-LABEL: @blocks_are_orthogonal_already
// CHECK-NOT: nd.inverse_root
// CHECK:     math.sqrt
// CHECK-NOT: nd.inverse_root
func.func @blocks_are_orthogonal_already(%w: !vector, %block: !keys, %d: !vector) -> !thin {
  %columns = linop.block_sparse %w, %block : (!vector, !keys) -> !tall
  %metric = linop.diagonal %d : (!vector) -> !square
  %0 = linop.orthonormalize %columns, %metric : (!tall, !square) -> !tall
  %1 = linop.to_array %0 : (!tall) -> !thin
  return %1 : !thin
}
