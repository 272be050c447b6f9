// RUN: cassmc-opt %s --nd-differentiate --canonicalize | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!data = !nd.array<[B, T, n]>
!wide_array = !nd.array<[4, n]>
!by_dimension = !nd.array<[3, n]>
!starts = !nd.array<[5], i32>
!projections = !nd.array<[4, B, T]>
!squares = !nd.array<[B, T]>

// CHECK-LABEL: @only_marked_arguments(
// CHECK-SAME:    %arg1: !nd.array<[4]>) -> (!nd.array<[]>, !nd.array<[4]> {nd.name = "dv"})
// CHECK:       %[[DV:.*]] = nd.map "ji,->i" (%arg0, %{{.*}})
// CHECK:       return %{{.*}}, %[[DV]]
func.func @only_marked_arguments(%a: !thin, %v: !four {nd.gradient = "dv"}) -> !scalar {
  %0 = nd.map "ij,j->" (%a, %v) : (!thin, !four) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !scalar
}

// CHECK-LABEL: @unused_parameter
// CHECK: %[[ZERO:.*]] = nd.map "->i" ()
// CHECK:   arith.constant 0.0
// CHECK: return %arg0, %[[ZERO]]
func.func @unused_parameter(%a: !scalar, %v: !four {nd.gradient = "dv"}) -> !scalar {
  return %a : !scalar
}

// CHECK-LABEL: @no_parameters
// CHECK-NEXT: return %arg0 :
func.func @no_parameters(%a: !vector) -> !vector {
  return %a : !vector
}

// CHECK-LABEL: @inactive_op_needs_no_rule
// CHECK-SAME: {nd.name = "dv"}
func.func @inactive_op_needs_no_rule(%a: !four, %v: !four {nd.gradient = "dv"}) -> !scalar {
  %0 = nd.map "i,i->" (%a, %v) : (!four, !four) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    %s = math.sin %x : f64
    %r = arith.mulf %s, %y : f64
    nd.yield %r : f64
  }
  return %0 : !scalar
}

// CHECK-LABEL: @kernel_product_has_one_fused_adjoint
// CHECK: %[[DX:.*]], %[[DV:.*]] = linop.kernel_product_adjoint matern52 %arg0, %arg1,
// CHECK: return %{{.*}}, %[[DX]], %[[DV]]
func.func @kernel_product_has_one_fused_adjoint(%at: !by_dimension {nd.gradient = "dx"},
                                                %v: !vector {nd.gradient = "dv"}) -> !scalar {
  %0 = linop.kernel_product matern52 %at, %v : (!by_dimension, !vector) -> !vector
  %1 = nd.map "i->" (%0) : (!vector) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @kernel_blocks_have_one_fused_adjoint
// CHECK: %{{.*}}, %[[DW:.*]] = linop.kernel_blocks_adjoint rbf %arg0, %arg1, %arg2, %arg3,
// CHECK: return %{{.*}}, %[[DW]]
func.func @kernel_blocks_have_one_fused_adjoint(%at: !by_dimension,
                                                %w: !vector {nd.gradient = "dw"}, %members: !keys,
                                                %starts: !starts) -> !scalar {
  %0 = linop.kernel_blocks rbf %at, %w, %members, %starts
      : (!by_dimension, !vector, !keys, !starts) -> !wide_array
  %1 = nd.map "ij->" (%0) : (!wide_array) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @data_are_read_once_each_way
// CHECK:     ssm.project %arg0,
// CHECK-NOT: %arg0
// CHECK:     ssm.back_project %arg0,
// CHECK-NOT: %arg0
func.func @data_are_read_once_each_way(%data: !data, %v: !vector {nd.gradient = "dv"},
                                       %basis: !thin {nd.gradient = "db"}) -> !scalar {
  %0:2 = ssm.project %data, %v, %v, %basis
      : (!data, !vector, !vector, !thin) -> (!projections, !squares)
  %1 = nd.map "ibt,bt->" (%0#0, %0#1) : (!projections, !squares) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @nothing_flows_through_detach
// CHECK: %[[ZERO:.*]] = nd.map "->" ()
// CHECK:   arith.constant 0.0
// CHECK: return %{{.*}}, %[[ZERO]]
func.func @nothing_flows_through_detach(%a: !scalar {nd.gradient = "da"}) -> !scalar {
  %0 = nd.detach %a : (!scalar) -> !scalar
  return %0 : !scalar
}
