// RUN: cassmc-opt %s --cassmc-cuda-buffers --cuda-generate-kernels | FileCheck %s
// RUN: cassmc-opt %s --cassmc-cuda-buffers --cuda-generate-kernels --cassmc-llvm \
// RUN:   | FileCheck %s --check-prefix=NVVM --implicit-check-not=__nv_

!matrix = !nd.array<[8, 8]>

// The loop over bins is inside the kernel, and the carried matrix and its factor are on the chip.
// CHECK:     gpu.func @scan_0
// CHECK-SAME: nd.shared_bytes = 1088
// CHECK:       llvm.mlir.addressof {{.*}} : !llvm.ptr<3>
// CHECK:       scf.for
// CHECK:         gpu.barrier
// CHECK-LABEL: llvm.func @cuda.f(
// CHECK-NOT:   scf.for
// CHECK:       llvm.call @cassmc_cuda_launch
// CHECK-NOT:   llvm.call

// Nothing is left for libdevice to provide.
// NVVM: nvvm.kernel
// NVVM: nvvm.barrier
// NVVM: llvm.sqrt
func.func @f(%start: !matrix) -> !nd.array<[T]> {
  %last, %logdets = ssm.scan carry(%start : !matrix) -> !matrix, !nd.array<[T]> {
  ^bb0(%m: !matrix):
    %root, %logdet = nd.inverse_root %m : (!matrix) -> (!matrix, !nd.array<[]>)
    %next = nd.map "ki,kj->ij" (%root, %root) : (!matrix, !matrix) -> !matrix {
    ^bb0(%x: f64, %y: f64):
      %p = arith.mulf %x, %y : f64
      nd.yield %p : f64
    }
    ssm.yield carry(%next : !matrix) stack(%logdet : !nd.array<[]>)
  }
  return %logdets : !nd.array<[T]>
}
