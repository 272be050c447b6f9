// RUN: cassmc-opt %s --ssm-expand-conditions --canonicalize --verify-diagnostics \
// RUN:   | FileCheck %s --implicit-check-not=ssm.condition --implicit-check-not=ssm.scan

!scalar = !nd.array<[]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, 3]>
!matrices = !nd.array<[T, 3, 3]>
!moves = !nd.array<[2, 2, 3]>
!joint = !linop.op<[2, 3] x [2, 3]>
!readout = !linop.op<[3] x [2, 3]>

// CHECK-LABEL: @three_latents
// CHECK-SAME: nd.method = "closed subspace"
// CHECK: ssm.scan carry({{.*}} : !nd.array<[2, 3, 2, 3]>)
// CHECK: ssm.scan carry({{.*}} : !nd.array<[1, 2, 3]>)
// CHECK: ssm.scan reverse carry({{.*}} : !nd.array<[2, 3, 2, 3]>)
// CHECK: ssm.scan reverse carry({{.*}} : !nd.array<[1, 2, 3]>)
func.func @three_latents(%dt: !each, %probes: !matrices, %values: !vectors, %a: !moves,
                         %prior: !joint, %h: !readout) -> (!vectors, !matrices) {
  %latents = ssm.stationary prior(%prior) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.interleaved %a : (!moves) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{three_latents: runs in the closed subspace of its latents}}
  %0:2 = ssm.condition %dt, %probes, %values, %latents
      : (!each, !matrices, !vectors, !ssm.process) -> (!vectors, !matrices)
  return %0#0, %0#1 : !vectors, !matrices
}
