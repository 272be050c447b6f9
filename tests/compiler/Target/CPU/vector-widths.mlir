// RUN: cassmc-opt %s --cassmc-buffers -o %t
// RUN: cassmc-opt %t --cpu-generate-kernels=vector-bytes=16 | FileCheck %s -DLANES=2
// RUN: cassmc-opt %t --cpu-generate-kernels=vector-bytes=32 | FileCheck %s -DLANES=4
// RUN: cassmc-opt %t --cpu-generate-kernels=vector-bytes=64 \
// RUN:   | FileCheck %s -DLANES=8 --implicit-check-not=math.exp

// A whole number of vectors, since the narrowest have no masks to finish a loop with.
!vector = !nd.array<[64]>

// LLVM would call the C library for each lane of an exponential, so it is a polynomial instead.
// CHECK: llvm.func internal @map.
// CHECK:   arith.mulf {{.*}} : vector<[[LANES]]xf64>
func.func @exponential(%v: !vector) -> !vector {
  %0 = nd.map "i->i" (%v) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %0 : !vector
}
