// RUN: cassmc-opt %s --nd-narrow-kernels | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!thin = !nd.array<[n, 4]>
!matrix = !nd.array<[4, 4]>
!data = !nd.array<[B, T, n]>
!wide_array = !nd.array<[4, n]>
!by_dimension = !nd.array<[3, n]>
!starts = !nd.array<[5], i32>
!projections = !nd.array<[4, B, T]>
!squares = !nd.array<[B, T]>

// CHECK-LABEL: @floats_narrow_and_results_do_not
// CHECK:      linop.kernel_blocks rbf %{{.*}}, %{{.*}}, %arg2, %arg3
// CHECK-SAME:   : (!nd.array<[3, n], f32>, !nd.array<[n], f32>, {{.*}}) -> !nd.array<[4, n]>
func.func @floats_narrow_and_results_do_not(%at: !by_dimension, %w: !vector, %members: !keys,
                                            %starts: !starts) -> !wide_array {
  %0 = linop.kernel_blocks rbf %at, %w, %members, %starts
      : (!by_dimension, !vector, !keys, !starts) -> !wide_array
  return %0 : !wide_array
}

// CHECK-LABEL: @pass_over_the_data
// CHECK:      ssm.project {{.*}} : (!nd.array<[B, T, n], f32>, !nd.array<[n], f32>,
// CHECK-SAME:   !nd.array<[n], f32>, !nd.array<[n, 4], f32>)
func.func @pass_over_the_data(%y: !data, %v: !vector, %basis: !thin) -> !squares {
  %0:2 = ssm.project %y, %v, %v, %basis
      : (!data, !vector, !vector, !thin) -> (!projections, !squares)
  return %0#1 : !squares
}

// CHECK-LABEL: @factorisations_stay_double
// CHECK-NOT: f32
func.func @factorisations_stay_double(%g: !matrix) -> !scalar {
  %0:2 = nd.inverse_root %g : (!matrix) -> (!matrix, !scalar)
  return %0#1 : !scalar
}

// CHECK-LABEL: @delicate
// CHECK:      ssm.project {{.*}} : (!nd.array<[B, T, n], f32>,
// CHECK-LABEL: @precise.delicate
// CHECK:      ssm.project {{.*}} !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 4]>)
func.func @delicate(%y: !data, %v: !vector, %basis: !thin) -> !squares attributes {nd.delicate} {
  %0:2 = ssm.project %y, %v, %v, %basis
      : (!data, !vector, !vector, !thin) -> (!projections, !squares)
  return %0#1 : !squares
}
