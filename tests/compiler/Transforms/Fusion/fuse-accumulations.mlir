// RUN: cassmc-opt %s --nd-fuse-accumulations | FileCheck %s --implicit-check-not=nd.map

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!vectors = !nd.array<[T, n]>

// CHECK-LABEL: @difference
// CHECK: nd.map "ij,j->i" (%arg0, %arg1) plus %arg2
// CHECK:   arith.negf
func.func @difference(%a: !thin, %v: !four, %b: !vector) -> !vector {
  %0 = nd.map "ij,j->i" (%a, %v) : (!thin, !four) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i,i->i" (%b, %0) : (!vector, !vector) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.subf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @sum_is_written_transposed
// CHECK: nd.map "kj,ki->ij" (%arg0, %arg1) :
func.func @sum_is_written_transposed(%a: !thin, %b: !thin) -> !matrix {
  %0 = nd.map "ki,kj->ij" (%a, %b) : (!thin, !thin) -> !matrix {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  %1 = nd.map "ji->ij" (%0) : (!matrix) -> !matrix {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !matrix
}

// CHECK-LABEL: @factor_is_no_term
// CHECK: nd.map "ij->i" (%arg0) :
// CHECK: nd.map "i,i->i"
func.func @factor_is_no_term(%a: !thin, %b: !vector) -> !vector {
  %0 = nd.map "ij->i" (%a) : (!thin) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  %1 = nd.map "i,i->i" (%b, %0) : (!vector, !vector) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @broadcast_would_repeat_the_sum
// CHECK: nd.map "i->" (%arg0) :
// CHECK: nd.map "i,->i"
func.func @broadcast_would_repeat_the_sum(%a: !vector) -> !vector {
  %0 = nd.map "i->" (%a) : (!vector) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  %1 = nd.map "i,->i" (%a, %0) : (!vector, !scalar) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.addf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !vector
}

// CHECK-LABEL: @sum_over_bins_becomes_a_carry
// CHECK:      %[[ZERO:.*]] = nd.map "->" ()
// CHECK:      ssm.scan carry(%[[ZERO]] :
// CHECK-NEXT: ^bb0(%[[TOTAL:.*]]: !nd.array<[]>, %[[V:.*]]: !nd.array<[n]>):
// CHECK-NEXT:   %[[NEXT:.*]] = nd.map "i->" (%[[V]]) plus %[[TOTAL]]
// CHECK:        ssm.yield carry(%[[NEXT]] : !nd.array<[]>){{$}}
func.func @sum_over_bins_becomes_a_carry(%xs: !vectors) -> !scalar {
  %0 = ssm.scan slice(%xs : !vectors) -> !scalar {
  ^bb0(%v: !vector):
    %1 = nd.map "i->" (%v) : (!vector) -> !scalar {
    ^bb0(%x: f64):
      %r = arith.mulf %x, %x : f64
      nd.yield %r : f64
    }
    ssm.yield sum(%1 : !scalar)
  }
  return %0 : !scalar
}
