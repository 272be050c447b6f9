// RUN: split-file %s %t
// DEFINE: %{generate} = cassmc-opt --cassmc-cuda-buffers --cuda-generate-kernels
// RUN: %{generate} %t/together.mlir | FileCheck %s --check-prefix=TOGETHER
// RUN: %{generate} %t/cubic.mlir | FileCheck %s --check-prefix=CUBIC

// A loop over the channels is one kernel. The second map reads only its own thread's elements, so
// just the product and the next bin wait for the grid. Each bin's tiles are in dynamic shared memory.
// TOGETHER:         gpu.func @together_
// TOGETHER-SAME:    nd.shared_bytes = {{[1-9]}}
// TOGETHER-COUNT-2: llvm.atomicrmw add
// TOGETHER-NOT:     llvm.atomicrmw
// TOGETHER-LABEL:   llvm.func @cuda.f(
// TOGETHER-NOT:     scf.for
// TOGETHER:         llvm.call @cassmc_cuda_launch_together
// TOGETHER-NOT:     llvm.call
//--- together.mlir
!vector = !nd.array<[n]>
!positions = !nd.array<[3, n]>
func.func @f(%at: !positions, %start: !vector) -> !vector {
  %last = ssm.scan carry(%start : !vector) -> !vector {
  ^bb0(%v: !vector):
    %0 = nd.map "i->i" (%v) : (!vector) -> !vector {
    ^bb0(%x: f64):
      %r = arith.mulf %x, %x : f64
      nd.yield %r : f64
    }
    %1 = nd.map "i->i" (%0) : (!vector) -> !vector {
    ^bb0(%x: f64):
      %r = arith.addf %x, %x : f64
      nd.yield %r : f64
    }
    %next = linop.kernel_product rbf %at, %1 : (!positions, !vector) -> !vector
    ssm.yield carry(%next : !vector)
  }
  return %last : !vector
}

// A product of n x n matrices keeps its loop on the host, for cuBLAS.
// CUBIC-LABEL: llvm.func @cuda.f(
// CUBIC:       scf.for
// CUBIC-NOT:   llvm.call
// CUBIC:       llvm.call @cassmc_cuda_gemm
// CUBIC-NOT:   llvm.call
// CUBIC:       llvm.call @cassmc_cuda_launch_together
// CUBIC-NOT:   llvm.call
//--- cubic.mlir
!square = !nd.array<[n, n]>
func.func @f(%by: !square, %start: !square) -> !square {
  %last = ssm.scan carry(%start : !square) -> !square {
  ^bb0(%m: !square):
    %0 = nd.map "ik,kj->ij" (%by, %m) : (!square, !square) -> !square {
    ^bb0(%x: f64, %y: f64):
      %p = arith.mulf %x, %y : f64
      nd.yield %p : f64
    }
    %1 = nd.map "ji->ij" (%0) : (!square) -> !square {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    %next = nd.map "ij,ji->ij" (%1, %1) : (!square, !square) -> !square {
    ^bb0(%x: f64, %y: f64):
      %s = arith.addf %x, %y : f64
      nd.yield %s : f64
    }
    ssm.yield carry(%next : !square)
  }
  return %last : !square
}
