// RUN: cassmc-opt %s --nd-split-sums | FileCheck %s --implicit-check-not=nd.map

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!trials_by_bin = !nd.array<[T, B, 4]>
!data = !nd.array<[B, T, n]>

// CHECK-LABEL: @two_long_axes
// CHECK: %[[PARTS:.*]] = nd.map "ikj->ij" (%arg0) {{.*}} -> !nd.array<[T, 4]>
// CHECK:   arith.mulf
// CHECK: nd.map "ji->i" (%[[PARTS]])
// CHECK-NOT: arith.mulf
func.func @two_long_axes(%a: !trials_by_bin) -> !four {
  %0 = nd.map "tbi->i" (%a) : (!trials_by_bin) -> !four {
  ^bb0(%x: f64):
    %r = arith.mulf %x, %x : f64
    nd.yield %r : f64
  }
  return %0 : !four
}

// CHECK-LABEL: @one_long_axis
// CHECK: nd.map "ij->" (%arg0)
func.func @one_long_axis(%a: !thin) -> !scalar {
  %0 = nd.map "ij->" (%a) : (!thin) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %0 : !scalar
}

// CHECK-LABEL: @result_is_parallel_already
// CHECK: nd.map "bti->i" (%arg0)
func.func @result_is_parallel_already(%a: !data) -> !vector {
  %0 = nd.map "bti->i" (%a) : (!data) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %0 : !vector
}
