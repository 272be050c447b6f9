// RUN: cassmc-opt %s --ssm-segment-scans | FileCheck %s
// RUN: cassmc-opt %s --cassmc-adjoint | FileCheck %s --check-prefix=TAPE

!scalar = !nd.array<[]>
!state = !nd.array<[n]>

// CHECK-LABEL: @differentiated
// CHECK: %[[PADDED:.*]] = nd.window %arg1 {{.*}} -> !nd.array<[T/L, L, n]>
// CHECK: ssm.scan over T/L carry(%arg0 : !nd.array<[n]>) slice(%[[PADDED]] :
// CHECK:   ssm.scan over L carry

// The state is kept for each segment, and for the bins of one segment at a time.
// TAPE-LABEL: @differentiated
// TAPE: ssm.scan over T/L {{.*}} -> !nd.array<[n]>, !nd.array<[T/L, n]>, !nd.array<[]> {
// TAPE:   ssm.scan over L {{.*}} -> !nd.array<[n]>, !nd.array<[]> {
// TAPE: ssm.scan reverse over T/L
// TAPE:   ssm.scan over L {{.*}} -> !nd.array<[n]>, !nd.array<[L, n]> {
// TAPE:   ssm.scan reverse over L
func.func @differentiated(%start: !state {nd.gradient = "gradient"}, %xs: !nd.array<[T, n]>)
    -> !scalar {
  %0:2 = ssm.scan restartable carry(%start : !state) slice(%xs : !nd.array<[T, n]>)
      -> !state, !scalar {
  ^bb0(%before: !state, %x: !state):
    %after = nd.map "i,i->i" (%before, %x) : (!state, !state) -> !state {
    ^bb0(%a: f64, %b: f64):
      %square = arith.mulf %a, %a : f64
      %next = arith.mulf %square, %b : f64
      nd.yield %next : f64
    }
    %term = nd.map "i->" (%after) : (!state) -> !scalar {
    ^bb0(%a: f64):
      nd.yield %a : f64
    }
    ssm.yield carry(%after : !state) sum(%term : !scalar)
  }
  return %0#1 : !scalar
}

// CHECK-LABEL: @only_evaluated
// CHECK: ssm.scan restartable slice
func.func @only_evaluated(%xs: !nd.array<[T]>) -> !scalar {
  %0 = ssm.scan restartable slice(%xs : !nd.array<[T]>) -> !scalar {
  ^bb0(%x: !scalar):
    ssm.yield sum(%x : !scalar)
  }
  return %0 : !scalar
}
