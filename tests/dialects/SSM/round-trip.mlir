// RUN: cassmc-opt %s | cassmc-opt | FileCheck %s
// RUN: cassmc-opt %s --mlir-print-op-generic | cassmc-opt | FileCheck %s

// CHECK-LABEL: @matern
func.func @matern(%step: !nd.array<[]>, %lengthscale: !nd.array<[]>) {
  // CHECK: ssm.matern_covariance : () -> !nd.array<[2, 2]>
  %0 = ssm.matern_covariance : () -> !nd.array<[2, 2]>
  // CHECK: ssm.matern_transition %arg0, %arg1 : {{.*}} -> !nd.array<[3, 3]>
  %1 = ssm.matern_transition %step, %lengthscale
      : (!nd.array<[]>, !nd.array<[]>) -> !nd.array<[3, 3]>
  return
}

// CHECK-LABEL: @passes_over_data
func.func @passes_over_data(%y: !nd.array<[B, T, n]>, %v: !nd.array<[n]>,
                            %basis: !nd.array<[n, 4]>, %factors: !nd.array<[B, T, 4]>,
                            %weights: !nd.array<[B, T]>) {
  // CHECK:      ssm.project %arg0, %arg1, %arg1, %arg2 :
  // CHECK-SAME:   -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  %0:2 = ssm.project %y, %v, %v, %basis
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  // CHECK:      ssm.back_project %arg0, %arg1, %arg3, %arg4 :
  // CHECK-SAME:   -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  %1:3 = ssm.back_project %y, %v, %factors, %weights
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// CHECK-LABEL: @filter
// CHECK:      %[[O:.*]] = linop.identity
// CHECK:      %[[P:.*]] = ssm.stationary prior(%arg2) readout(%arg3) : {{.*}} transition {
// CHECK-NEXT: ^bb0(%{{.*}}: !nd.array<[]>):
// CHECK-NEXT:   ssm.transition %arg2 : !linop.op<[2, n] x [2, n]>
// CHECK:      %[[F:.*]] = ssm.filter %arg0 of(%[[P]]) steps(%arg1) observed(%[[O]]) offset(%arg4)
// CHECK-SAME:   noise(%arg5) fixed actions(%arg6)
// CHECK:      ssm.loss %[[F]] : (!ssm.posterior) -> !nd.array<[]>
// CHECK:      %[[S:.*]] = ssm.smooth %[[F]] : (!ssm.posterior) -> !ssm.posterior
// CHECK:      ssm.marginals %[[S]] : (!ssm.posterior) -> (!nd.array<[B, T, n]>, !nd.array<[T, n]>)
func.func @filter(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %p: !linop.op<[2, n] x [2, n]>,
                  %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>,
                  %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  %1 = ssm.loss %0 : (!ssm.posterior) -> !nd.array<[]>
  %2 = ssm.smooth %0 : (!ssm.posterior) -> !ssm.posterior
  %3:2 = ssm.marginals %2 : (!ssm.posterior) -> (!nd.array<[B, T, n]>, !nd.array<[T, n]>)
  return
}

// CHECK-LABEL: @scans
func.func @scans(%start: !nd.array<[2]>, %xs: !nd.array<[T]>) {
  // CHECK:      ssm.scan reverse carry(%arg0 : !nd.array<[2]>) slice(%arg1 : !nd.array<[T]>)
  // CHECK-SAME:   -> !nd.array<[2]>, !nd.array<[T, 2]>, !nd.array<[]> {
  // CHECK-NEXT: ^bb0(%[[C:.*]]: !nd.array<[2]>, %[[X:.*]]: !nd.array<[]>):
  // CHECK-NEXT:   ssm.yield carry(%[[C]] : !nd.array<[2]>) stack(%[[C]] : !nd.array<[2]>)
  // CHECK-SAME:     sum(%[[X]] : !nd.array<[]>)
  %0:3 = ssm.scan reverse carry(%start : !nd.array<[2]>) slice(%xs : !nd.array<[T]>)
      -> !nd.array<[2]>, !nd.array<[T, 2]>, !nd.array<[]> {
  ^bb0(%c: !nd.array<[2]>, %x: !nd.array<[]>):
    ssm.yield carry(%c : !nd.array<[2]>) stack(%c : !nd.array<[2]>) sum(%x : !nd.array<[]>)
  }
  // CHECK: ssm.scan restartable over T/L -> !nd.array<[T/L, 2]> {
  %2 = ssm.scan restartable over T/L -> !nd.array<[T/L, 2]> {
    ssm.yield stack(%start : !nd.array<[2]>)
  }
  // CHECK:      ssm.scan -> !nd.array<[T, 2]> {
  // CHECK-NEXT:   ssm.yield stack(%arg0 : !nd.array<[2]>)
  %1 = ssm.scan -> !nd.array<[T, 2]> {
    ssm.yield stack(%start : !nd.array<[2]>)
  }
  return
}
