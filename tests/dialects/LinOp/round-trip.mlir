// RUN: cassmc-opt %s | cassmc-opt | FileCheck %s
// RUN: cassmc-opt %s --mlir-print-op-generic | cassmc-opt | FileCheck %s

// CHECK-LABEL: @types(!linop.op<[] x []>, !linop.op<[n] x [2, n]>)
func.func private @types(!linop.op<[] x []>, !linop.op<[n] x [2, n]>)

// CHECK-LABEL: @leaves
func.func @leaves(%x: !nd.array<[n, 3]>, %w: !nd.array<[n]>, %block: !nd.array<[n], i32>) {
  // CHECK: linop.identity : () -> !linop.op<[n] x [n]>
  %0 = linop.identity : () -> !linop.op<[n] x [n]>
  // CHECK: linop.unit {position = 1 : i64} : () -> !linop.op<[] x [2]>
  %1 = linop.unit {position = 1} : () -> !linop.op<[] x [2]>
  // CHECK: linop.dense %arg0 : {{.*}} -> !linop.op<[n] x [3]>
  %2 = linop.dense %x : (!nd.array<[n, 3]>) -> !linop.op<[n] x [3]>
  // CHECK: linop.diagonal %arg1 : {{.*}} -> !linop.op<[n] x [n]>
  %3 = linop.diagonal %w : (!nd.array<[n]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.block_sparse %arg1, %arg2 : {{.*}} -> !linop.op<[n] x [4]>
  %4 = linop.block_sparse %w, %block : (!nd.array<[n]>, !nd.array<[n], i32>) -> !linop.op<[n] x [4]>
  // CHECK: linop.kernel matern52 %arg0 : {{.*}} -> !linop.op<[n] x [n]>
  %5 = linop.kernel matern52 %x : (!nd.array<[n, 3]>) -> !linop.op<[n] x [n]>
  return
}

// CHECK-LABEL: @combinations
func.func @combinations(%p: !linop.op<[n] x [n]>, %u: !linop.op<[n] x [4]>,
                        %c: !linop.op<[4] x [4]>) {
  // CHECK: linop.kron %arg2, %arg1 : {{.*}} -> !linop.op<[4, n] x [4, 4]>
  %0 = linop.kron %c, %u
      : (!linop.op<[4] x [4]>, !linop.op<[n] x [4]>) -> !linop.op<[4, n] x [4, 4]>
  // CHECK: linop.sum %arg0, %arg0 : {{.*}} -> !linop.op<[n] x [n]>
  %1 = linop.sum %p, %p : (!linop.op<[n] x [n]>, !linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.product %arg0, %arg1 : {{.*}} -> !linop.op<[n] x [4]>
  %2 = linop.product %p, %u : (!linop.op<[n] x [n]>, !linop.op<[n] x [4]>) -> !linop.op<[n] x [4]>
  // CHECK: linop.scale %arg0 {factor = 2.000000e+00 : f64} : {{.*}} -> !linop.op<[n] x [n]>
  %3 = linop.scale %p {factor = 2.0} : (!linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.transpose %arg1 : {{.*}} -> !linop.op<[4] x [n]>
  %4 = linop.transpose %u : (!linop.op<[n] x [4]>) -> !linop.op<[4] x [n]>
  // CHECK: linop.low_rank %arg1 : {{.*}} -> !linop.op<[n] x [n]>
  %5 = linop.low_rank %u : (!linop.op<[n] x [4]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.congruence %arg1, %arg2 : {{.*}} -> !linop.op<[n] x [n]>
  %6 = linop.congruence %u, %c
      : (!linop.op<[n] x [4]>, !linop.op<[4] x [4]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.inverse %arg0 : {{.*}} -> !linop.op<[n] x [n]>
  %7 = linop.inverse %p : (!linop.op<[n] x [n]>) -> !linop.op<[n] x [n]>
  // CHECK: linop.orthonormalize %arg1, %arg0 : {{.*}} -> !linop.op<[n] x [4]>
  %8 = linop.orthonormalize %u, %p
      : (!linop.op<[n] x [4]>, !linop.op<[n] x [n]>) -> !linop.op<[n] x [4]>
  return
}

// CHECK-LABEL: @consumers
func.func @consumers(%c: !linop.op<[4] x [4]>, %u: !linop.op<[n] x [4]>, %x: !nd.array<[B, 4, T]>) {
  // CHECK: linop.apply %arg1, %arg2 {axis = 1 : i64} : {{.*}} -> !nd.array<[B, n, T]>
  %0 = linop.apply %u, %x {axis = 1}
      : (!linop.op<[n] x [4]>, !nd.array<[B, 4, T]>) -> !nd.array<[B, n, T]>
  // CHECK: linop.to_array %arg1 : {{.*}} -> !nd.array<[n, 4]>
  %2 = linop.to_array %u : (!linop.op<[n] x [4]>) -> !nd.array<[n, 4]>
  // CHECK: linop.diag %arg0 : {{.*}} -> !nd.array<[4]>
  %3 = linop.diag %c : (!linop.op<[4] x [4]>) -> !nd.array<[4]>
  // CHECK: linop.trace %arg0 : {{.*}} -> !nd.array<[]>
  %4 = linop.trace %c : (!linop.op<[4] x [4]>) -> !nd.array<[]>
  // CHECK: linop.logdet %arg0 : {{.*}} -> !nd.array<[]>
  %5 = linop.logdet %c : (!linop.op<[4] x [4]>) -> !nd.array<[]>
  return
}

// CHECK-LABEL: @kernel_products
func.func @kernel_products(%x: !nd.array<[3, n]>, %v: !nd.array<[4, n]>, %w: !nd.array<[n]>,
                           %members: !nd.array<[n], i32>, %starts: !nd.array<[5], i32>) {
  // CHECK: linop.kernel_product rbf %arg0, %arg1 : {{.*}} -> !nd.array<[4, n]>
  %0 = linop.kernel_product rbf %x, %v : (!nd.array<[3, n]>, !nd.array<[4, n]>) -> !nd.array<[4, n]>
  // CHECK:      linop.kernel_product_adjoint rbf %arg0, %arg1, %arg1 :
  // CHECK-SAME:   -> (!nd.array<[3, n]>, !nd.array<[4, n]>)
  %1:2 = linop.kernel_product_adjoint rbf %x, %v, %v
      : (!nd.array<[3, n]>, !nd.array<[4, n]>, !nd.array<[4, n]>)
      -> (!nd.array<[3, n]>, !nd.array<[4, n]>)
  // CHECK: linop.kernel_blocks matern12 %arg0, %arg2, %arg3, %arg4 : {{.*}} -> !nd.array<[4, n]>
  %2 = linop.kernel_blocks matern12 %x, %w, %members, %starts
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>, !nd.array<[5], i32>)
      -> !nd.array<[4, n]>
  // CHECK:      linop.kernel_blocks_adjoint matern12 %arg0, %arg2, %arg3, %arg4, %arg1 :
  // CHECK-SAME:   -> (!nd.array<[3, n]>, !nd.array<[n]>)
  %3:2 = linop.kernel_blocks_adjoint matern12 %x, %w, %members, %starts, %v
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>,
         !nd.array<[5], i32>, !nd.array<[4, n]>)
      -> (!nd.array<[3, n]>, !nd.array<[n]>)
  return
}

// CHECK-LABEL: @scalars
func.func @scalars(%double: f64, %single: f32) {
  // CHECK: linop.radial matern32 %arg0 : f64
  %0 = linop.radial matern32 %double : f64
  // CHECK: linop.radial_slope matern32 %arg1 : f32
  %1 = linop.radial_slope matern32 %single : f32
  return
}
