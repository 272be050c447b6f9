// Every stage goes through text, as it does when one resumes from a saved file.
// RUN: cassmc-opt %s --cassmc-filter --verify-diagnostics | cassmc-opt --cassmc-adjoint \
// RUN:   | cassmc-opt --cassmc-fuse | cassmc-opt --cassmc-buffers \
// RUN:   | cassmc-opt --cpu-generate-kernels | cassmc-opt --cassmc-llvm \
// RUN:   | FileCheck %s --implicit-check-not='{{ (arith|linalg|math|memref|nd|scf|vector)\.}}'

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!points = !nd.array<[n, 3]>
!thin = !nd.array<[n, 4]>
!each = !nd.array<[T]>
!data = !nd.array<[B, T, n]>
!pair_array = !nd.array<[2, 2]>
!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>
!row = !linop.op<[] x [2]>
!readout = !linop.op<[n] x [2, n]>
!bins = !linop.op<[T] x [T]>
!mask = !linop.op<[T, n] x [T, n]>
!posterior = !ssm.posterior

// CHECK-DAG: llvm.func @loss.workspace(%{{.*}}: !llvm.ptr) -> f64
// CHECK-DAG: llvm.func @loss(%{{.*}}: !llvm.ptr, %{{.*}}: !llvm.ptr, %{{.*}}: !llvm.ptr)
func.func @loss(%y: !data, %dt: !each, %mu: !vector, %w: !thin, %m: !pair_array,
                %at: !points {nd.gradient = "dx"}) -> !scalar {
  %s = linop.dense %w : (!thin) -> !tall
  %a = linop.dense %m : (!pair_array) -> !pair
  %k = linop.kernel matern32 %at : (!points) -> !square
  %i = linop.identity : () -> !square
  %seen = linop.diagonal %dt : (!each) -> !bins
  %o = linop.kron %seen, %i : (!bins, !square) -> !mask
  %p = linop.kron %a, %k : (!pair, !square) -> !joint
  %first = linop.unit {position = 0} : () -> !row
  %h = linop.kron %first, %i : (!row, !square) -> !readout
  %field = ssm.stationary prior(%p) readout(%h) : !joint, !readout transition {
  ^bb0(%step: !scalar):
    %move = linop.kron %a, %i : (!pair, !square) -> !joint
    ssm.transition %move : !joint
  }
  // expected-remark @below {{runs in the closed subspace}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%i) fixed actions(%s)
      : !data, !each, !mask, !vector, !square, !tall
  %1 = ssm.loss %0 : (!posterior) -> !scalar
  return %1 : !scalar
}
