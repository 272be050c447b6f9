// RUN: cassmc-opt %s --ssm-hoist-from-scans --canonicalize | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>

// CHECK-LABEL: @invariants_move_in_front
// CHECK: nd.inverse_root
// CHECK: ssm.scan
func.func @invariants_move_in_front(%g: !matrix, %start: !four) -> !four {
  %0 = ssm.scan carry(%start : !four) -> !four {
  ^bb0(%c: !four):
    %root:2 = nd.inverse_root %g : (!matrix) -> (!matrix, !scalar)
    %next = nd.map "ij,j->i" (%root#0, %c) : (!matrix, !four) -> !four {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !four)
  }
  return %0 : !four
}

// CHECK-LABEL: @only_small_functions_of_slices_move
// CHECK: %[[ALL:.*]] = nd.map "i->i" (%arg0) {{.*}} -> !nd.array<[T]>
// CHECK: ssm.scan {{.*}} slice(%arg1, %[[ALL]] :
// CHECK:   arith.mulf
// CHECK:   arith.addf
func.func @only_small_functions_of_slices_move(%ts: !each, %vs: !vectors, %start: !vector)
    -> !vector {
  %0 = ssm.scan carry(%start : !vector) slice(%ts, %vs : !each, !vectors) -> !vector {
  ^bb0(%c: !vector, %t: !scalar, %v: !vector):
    %small = nd.map "->" (%t) : (!scalar) -> !scalar {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    %large = nd.map ",i->i" (%small, %v) : (!scalar, !vector) -> !vector {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    %next = nd.map "i,i->i" (%c, %large) : (!vector, !vector) -> !vector {
    ^bb0(%x: f64, %y: f64):
      %r = arith.addf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !vector)
  }
  return %0 : !vector
}

// CHECK-LABEL: @function_of_a_carried_value_stays
// CHECK: ssm.scan
// CHECK:   math.exp
func.func @function_of_a_carried_value_stays(%start: !scalar) -> !scalar {
  %0 = ssm.scan carry(%start : !scalar) -> !scalar {
  ^bb0(%c: !scalar):
    %next = nd.map "->" (%c) : (!scalar) -> !scalar {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !scalar)
  }
  return %0 : !scalar
}
