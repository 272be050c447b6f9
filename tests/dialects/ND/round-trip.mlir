// RUN: cassmc-opt %s | cassmc-opt | FileCheck %s
// RUN: cassmc-opt %s --mlir-print-op-generic | cassmc-opt | FileCheck %s

// CHECK-LABEL: @types(
// CHECK-SAME: !nd.array<[]>, !nd.array<[n, T, B, L, 20]>, !nd.array<[3], f32>, !nd.array<[n], i32>
func.func private @types(!nd.array<[]>, !nd.array<[n, T, B, L, 20]>, !nd.array<[3], f32>,
                         !nd.array<[n], i32>)

// CHECK-LABEL: @double_goes_without_saying(!nd.array<[2]>)
func.func private @double_goes_without_saying(!nd.array<[2], f64>)

// CHECK-LABEL: @leaves
func.func @leaves() {
  // CHECK: nd.constant [1.000000e+00, -0.33333333333333331] : !nd.array<[1, 2]>
  %0 = nd.constant [1.0, -0.33333333333333331] : !nd.array<[1, 2]>
  // CHECK: nd.iota : !nd.array<[n], i32>
  %1 = nd.iota : !nd.array<[n], i32>
  return
}

// CHECK-LABEL: @maps
func.func @maps(%a: !nd.array<[n, 2, 3]>, %start: !nd.array<[n]>) {
  // CHECK:      nd.map "i1j->i" (%arg0) plus %arg1 : !nd.array<[n]>
  // CHECK-SAME:   : (!nd.array<[n, 2, 3]>) -> !nd.array<[n]> {
  // CHECK-NEXT: ^bb0(%[[X:.*]]: f64):
  // CHECK-NEXT:   nd.yield %[[X]] : f64
  %0 = nd.map "i1j->i" (%a) plus %start : !nd.array<[n]>
      : (!nd.array<[n, 2, 3]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  // CHECK: nd.map "->i" () : () -> !nd.array<[T], f32>
  %1 = nd.map "->i" () : () -> !nd.array<[T], f32> {
    %one = arith.constant 1.0 : f32
    nd.yield %one : f32
  }
  return
}

// CHECK-LABEL: @routines
func.func @routines(%g: !nd.array<[4, 4]>, %keys: !nd.array<[n], i32>) {
  // CHECK:      nd.inverse_root %arg0 {cutoff = 5.000000e-01 : f64}
  // CHECK-SAME:   -> (!nd.array<[4, 4]>, !nd.array<[]>)
  %0:2 = nd.inverse_root %g {cutoff = 0.5}
      : (!nd.array<[4, 4]>) -> (!nd.array<[4, 4]>, !nd.array<[]>)
  // CHECK: nd.group %arg1 : (!nd.array<[n], i32>) -> (!nd.array<[n], i32>, !nd.array<[21], i32>)
  %1:2 = nd.group %keys : (!nd.array<[n], i32>) -> (!nd.array<[n], i32>, !nd.array<[21], i32>)
  return
}

// CHECK-LABEL: @on_buffers
func.func @on_buffers(%g: memref<4x4xf64>, %root: memref<4x4xf64>, %logdet: memref<f64>) {
  // CHECK:      nd.routine "nd.inverse_root" ins(%arg0 : memref<4x4xf64>)
  // CHECK-SAME:   outs(%arg1, %arg2 : memref<4x4xf64>, memref<f64>) {cutoff = 5.000000e-01 : f64}
  nd.routine "nd.inverse_root" ins(%g : memref<4x4xf64>)
      outs(%root, %logdet : memref<4x4xf64>, memref<f64>) {cutoff = 0.5}
  return
}

// CHECK-LABEL: @formulas
// CHECK-SAME: !nd.array<[B, 2*n+8]>
func.func @formulas(%states: !nd.array<[B, 2*n+8]>, %x: !nd.array<[n]>, %g: !nd.array<[n+3, n+3]>) {
  // CHECK: nd.window %arg0 from 2*n to 0 {leading = 1 : i64, trailing = 0 : i64}
  %0 = nd.window %states from 2*n to 0 {leading = 1, trailing = 0}
      : (!nd.array<[B, 2*n+8]>) -> !nd.array<[B, 4, 2]>
  // CHECK: -> !nd.array<[n/4, 4]>
  %1 = nd.window %x from 0 to 0 {leading = 0, trailing = 0}
      : (!nd.array<[n]>) -> !nd.array<[n/4, 4]>
  // CHECK: nd.eigen %arg2 {split = 3 : i64}
  %2:2 = nd.eigen %g {split = 3}
      : (!nd.array<[n+3, n+3]>) -> (!nd.array<[n+3]>, !nd.array<[n+3, n+3]>)
  return
}
