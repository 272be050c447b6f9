// RUN: cassmc-opt %s --convert-nd-to-linalg | FileCheck %s

// A part that is known to lie within its source is one copy.
// CHECK-LABEL: @part
// CHECK: memref.collapse_shape %{{.*}} {{\[\[}}0], [1, 2]] : memref<?x4x2xf64> into memref<?x8xf64>
// CHECK: linalg.generic {{.*}} ins
// CHECK-NOT: linalg.generic
func.func @part(%states: !nd.array<[B, 2*n+8]>) -> !nd.array<[B, 4, 2]> {
  %0 = nd.window %states from 2*n to 0 {leading = 1, trailing = 0}
      : (!nd.array<[B, 2*n+8]>) -> !nd.array<[B, 4, 2]>
  return %0 : !nd.array<[B, 4, 2]>
}

// Otherwise zeros go first, and the copy stops where either side ends.
// CHECK-LABEL: @padded
// CHECK: linalg.generic {{.*}} outs
// CHECK: arith.minsi
// CHECK: linalg.generic {{.*}} ins
func.func @padded(%x: !nd.array<[n]>) -> !nd.array<[n/4, 4]> {
  %0 = nd.window %x from 0 to 0 {leading = 0, trailing = 0}
      : (!nd.array<[n]>) -> !nd.array<[n/4, 4]>
  return %0 : !nd.array<[n/4, 4]>
}
