// RUN: cassmc-opt %s --nd-differentiate --canonicalize | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!each = !nd.array<[T]>
!matrices = !nd.array<[T, 4, 4]>

// CHECK-LABEL: @linear_step_stores_nothing
// CHECK:     ssm.scan reverse carry(%arg1 : !nd.array<[]>) slice(%arg0 : {{.*}}) -> !nd.array<[]> {
// CHECK:     %[[BACK:.*]] = ssm.scan carry({{.*}}) slice(%arg0 : {{.*}}) -> !nd.array<[]> {
// CHECK:     return %{{.*}}, %[[BACK]]
func.func @linear_step_stores_nothing(%as: !each, %start: !scalar {nd.gradient = "ds"}) -> !scalar {
  %0 = ssm.scan reverse carry(%start : !scalar) slice(%as : !each) -> !scalar {
  ^bb0(%c: !scalar, %a: !scalar):
    %next = nd.map ",->" (%a, %c) : (!scalar, !scalar) -> !scalar {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !scalar)
  }
  return %0 : !scalar
}

// A slice's cotangents are stacked, and those of a value from outside are summed.
// CHECK-LABEL: @slices_and_captures
// CHECK: %[[BACK:.*]]:2 = ssm.scan reverse slice(%arg0 : {{.*}}) -> !nd.array<[T]>, !nd.array<[]>
// CHECK:   ssm.yield stack({{.*}}) sum(
// CHECK: return %{{.*}}, %[[BACK]]#0, %[[BACK]]#1
func.func @slices_and_captures(%as: !each {nd.gradient = "da"}, %w: !scalar {nd.gradient = "dw"})
    -> !scalar {
  %0 = ssm.scan slice(%as : !each) -> !scalar {
  ^bb0(%a: !scalar):
    %term = nd.map ",->" (%a, %w) : (!scalar, !scalar) -> !scalar {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield sum(%term : !scalar)
  }
  return %0 : !scalar
}

// CHECK-LABEL: @cheap_value_is_recomputed
// CHECK: %[[FORTH:.*]]:2 = ssm.scan carry(%arg0 : {{.*}}) -> !nd.array<[]>, !nd.array<[T]> {
// CHECK: ssm.scan reverse carry({{.*}}) slice(%[[FORTH]]#1 : !nd.array<[T]>)
// CHECK:   nd.map ",i->i" ({{.*}} -> !nd.array<[n]>
func.func @cheap_value_is_recomputed(%start: !scalar {nd.gradient = "ds"}, %v: !vector) -> !scalar {
  %0 = ssm.scan carry(%start : !scalar) -> !scalar {
  ^bb0(%c: !scalar):
    %scaled = nd.map ",i->i" (%c, %v) : (!scalar, !vector) -> !vector {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    %next = nd.map "i->" (%scaled) : (!vector) -> !scalar {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !scalar)
  }
  return %0 : !scalar
}

// CHECK-LABEL: @long_sum_is_stored
// CHECK: %[[FORTH:.*]]:2 = ssm.scan carry(%arg0 : {{.*}}) -> !nd.array<[]>, !nd.array<[T, 4]> {
// CHECK: ssm.scan reverse carry({{.*}}) slice(%[[FORTH]]#1 : !nd.array<[T, 4]>)
func.func @long_sum_is_stored(%start: !scalar {nd.gradient = "ds"}, %a: !thin) -> !scalar {
  %0 = ssm.scan carry(%start : !scalar) -> !scalar {
  ^bb0(%c: !scalar):
    %sums = nd.map ",ij->j" (%c, %a) : (!scalar, !thin) -> !four {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    %next = nd.map "j->" (%sums) : (!four) -> !scalar {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !scalar)
  }
  return %0 : !scalar
}

// CHECK-LABEL: @factorisation_is_stored
// CHECK:     %[[FORTH:.*]]:2 = ssm.scan slice(%arg0 :
// CHECK:       nd.inverse_root
// CHECK:     ssm.scan reverse slice(%[[FORTH]]#0 : !nd.array<[T, 4, 4]>)
// CHECK-NOT:   nd.inverse_root
func.func @factorisation_is_stored(%gs: !matrices {nd.gradient = "dg"}) -> !scalar {
  %0 = ssm.scan slice(%gs : !matrices) -> !scalar {
  ^bb0(%g: !matrix):
    %1:2 = nd.inverse_root %g : (!matrix) -> (!matrix, !scalar)
    ssm.yield sum(%1#1 : !scalar)
  }
  return %0 : !scalar
}
