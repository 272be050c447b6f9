// RUN: cassmc-opt %s --ssm-expand-approximations --canonicalize \
// RUN:   | FileCheck %s --implicit-check-not=ssm.

!row = !nd.array<[n]>
!trial = !nd.array<[T, n]>

// The value, the slope and the curvature share one exponential, and the counts lack an axis.
// CHECK-LABEL: @poisson
// CHECK: math.exp
// CHECK-NOT: math.exp
// CHECK: return
func.func @poisson(%mean: !trial, %variance: !trial, %counts: !row) -> (!trial, !trial, !trial) {
  %0:3 = ssm.approximate %mean, %variance, %counts
      : (!trial, !trial, !row) -> (!trial, !trial, !trial) {
  ^bb0(%m: f64, %v: f64, %y: f64):
    %half = arith.constant 0.5 : f64
    %spread = arith.mulf %half, %v : f64
    %log = arith.addf %m, %spread : f64
    %rate = math.exp %log : f64
    %drive = arith.mulf %y, %m : f64
    %expected = arith.subf %drive, %rate : f64
    ssm.density %expected : f64
  }
  return %0#0, %0#1, %0#2 : !trial, !trial, !trial
}
