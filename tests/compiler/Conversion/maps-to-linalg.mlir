// The first seven arguments are the sizes. Buffers for the results follow the inputs.
// RUN: cassmc-opt %s --convert-nd-to-linalg --mlir-print-local-scope \
// RUN:   | FileCheck %s --implicit-check-not=memref.alloc --implicit-check-not=linalg.copy

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!state = !nd.array<[2, n]>

// CHECK-LABEL: @sum(
// CHECK-SAME: %arg10: index, %arg11: memref<2x?xf64>, %arg12: memref<?x4xf64>, %arg13: memref<4xf64>)
// CHECK-SAME: nd.signature = (!nd.array<[2, n]>, !nd.array<[n, 4]>) -> !nd.array<[4]>
// CHECK:      linalg.fill {{.*}} outs(%arg13 :
// CHECK:      linalg.generic
// CHECK-SAME:   (d0, d1) -> (1, d1)>, affine_map<(d0, d1) -> (d1, d0)>, affine_map<(d0, d1) -> (d0)
// CHECK-SAME:   ["parallel", "reduction"]} ins(%arg11, %arg12 : {{.*}}) outs(%arg13 :
func.func @sum(%v: !state, %a: !thin) -> !four {
  %0 = nd.map "1i,ij->j" (%v, %a) : (!state, !thin) -> !four {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !four
}

// CHECK-LABEL: @iota_is_a_loop_index
// CHECK:      linalg.generic {{.*}}["parallel"]} outs(%arg11 :
// CHECK:        linalg.index 0
func.func @iota_is_a_loop_index() -> !vector {
  %0 = nd.iota : !keys
  %1 = nd.map "i->i" (%0) : (!keys) -> !vector {
  ^bb0(%x: i32):
    %r = arith.sitofp %x : i32 to f64
    nd.yield %r : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @chain_of_sums_shares_the_result
// CHECK:         linalg.fill
// CHECK-COUNT-2: linalg.generic {{.*}} outs(%arg12 :
func.func @chain_of_sums_shares_the_result(%a: !thin) -> !vector {
  %0 = nd.map "ij->i" (%a) : (!thin) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  %1 = nd.map "ij->i" (%a) plus %0 : !vector : (!thin) -> !vector {
  ^bb0(%x: f64):
    %r = arith.mulf %x, %x : f64
    nd.yield %r : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @start_that_the_sum_reads_is_kept
// CHECK: %[[START:.*]] = memref.alloc(%arg0)
// CHECK: linalg.copy ins(%[[START]] : {{.*}}) outs(%arg12 :
func.func @start_that_the_sum_reads_is_kept(%a: !vector) -> !vector {
  %0 = nd.map "i->i" (%a) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "j->i" (%0) plus %0 : !vector : (!vector) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @input_is_never_overwritten
// CHECK: linalg.copy ins(%arg12 : {{.*}}) outs(%arg13 :
func.func @input_is_never_overwritten(%a: !thin, %start: !vector) -> !vector {
  %0 = nd.map "ij->i" (%a) plus %start : !vector : (!thin) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %0 : !vector
}

// CHECK-LABEL: @routine
// CHECK:      %[[ROOT:.*]] = memref.alloc() : memref<4x4xf64>
// CHECK:      nd.routine "nd.inverse_root" ins(%arg11 : {{.*}}) outs(%[[ROOT]], %arg12 :
// CHECK-SAME:   {cutoff = 5.0
func.func @routine(%g: !matrix) -> !scalar {
  %0:2 = nd.inverse_root %g {cutoff = 0.5} : (!matrix) -> (!matrix, !scalar)
  return %0#1 : !scalar
}
