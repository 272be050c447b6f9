// RUN: cassmc-opt %s --ssm-expand-matern | FileCheck %s --implicit-check-not=ssm.

!scalar = !nd.array<[]>
!pair_array = !nd.array<[2, 2]>
!triple_array = !nd.array<[3, 3]>
!single_array = !nd.array<[1, 1]>

// CHECK-LABEL: @covariances
// CHECK: nd.constant [1.000000e+00] :
// CHECK: nd.constant [1.000000e+00, 0.000000e+00, 0.000000e+00, 1.000000e+00] :
// CHECK: nd.constant [1.000000e+00, 0.000000e+00, -[[THIRD:0.3333333333333333.]],
// CHECK-SAME: 0.000000e+00, [[THIRD]], 0.000000e+00,
// CHECK-SAME: -[[THIRD]], 0.000000e+00, 1.000000e+00] :
func.func @covariances() -> (!single_array, !pair_array, !triple_array) {
  %0 = ssm.matern_covariance : () -> !single_array
  %1 = ssm.matern_covariance : () -> !pair_array
  %2 = ssm.matern_covariance : () -> !triple_array
  return %0, %1, %2 : !single_array, !pair_array, !triple_array
}

// exp(-t) (I + t [1 1; -1 -1]), with t = sqrt(3) step / lengthscale.
// CHECK-LABEL: @transition
// CHECK:      %[[TERMS:.*]] = nd.constant [1.000000e+00, 0.000000e+00, 0.000000e+00, 1.000000e+00,
// CHECK-SAME:   1.000000e+00, 1.000000e+00, -1.000000e+00, -1.000000e+00]
// CHECK:      nd.map ",,0ij,1ij->ij" (%arg0, %arg1, %[[TERMS]], %[[TERMS]])
// CHECK:        arith.constant 1.732050807568877
// CHECK:        math.exp
func.func @transition(%step: !scalar, %lengthscale: !scalar) -> !pair_array {
  %0 = ssm.matern_transition %step, %lengthscale : (!scalar, !scalar) -> !pair_array
  return %0 : !pair_array
}
