// RUN: cassmc-opt %s --split-input-file --nd-differentiate --verify-diagnostics

!scalar = !nd.array<[]>
!four = !nd.array<[4]>

func.func @scalar_op_without_a_rule(%v: !four {nd.gradient = "dv"}) -> !scalar {
  %0 = nd.map "i->" (%v) : (!four) -> !scalar {
  ^bb0(%x: f64):
    // expected-error @below {{'math.tan' op depends on a parameter, but has no derivative rule}}
    %r = math.tan %x : f64
    nd.yield %r : f64
  }
  return %0 : !scalar
}

// -----

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!square = !linop.op<[n] x [n]>

func.func @operator_that_was_not_lowered(%v: !vector {nd.gradient = "dv"}) -> !scalar {
  %0 = linop.diagonal %v : (!vector) -> !square
  // expected-error @below {{'linop.trace' op depends on a parameter, but has no derivative rule}}
  %1 = linop.trace %0 : (!square) -> !scalar
  return %1 : !scalar
}

// -----

!scalar = !nd.array<[]>

func.func @inside_a_scan(%start: !scalar {nd.gradient = "ds"}) -> !scalar {
  %0 = ssm.scan carry(%start : !scalar) -> !scalar {
  ^bb0(%c: !scalar):
    %1 = nd.map "->" (%c) : (!scalar) -> !scalar {
    ^bb0(%x: f64):
      // expected-error @below {{has no derivative rule}}
      %r = math.tan %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%1 : !scalar)
  }
  return %0 : !scalar
}

// -----

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!data = !nd.array<[B, T, n]>
!projections = !nd.array<[4, B, T]>
!squares = !nd.array<[B, T]>

func.func @by_the_data(%data: !data {nd.gradient = "dy"}, %v: !vector, %basis: !thin) -> !scalar {
  // expected-error @below {{has no derivative with respect to the data}}
  %0:2 = ssm.project %data, %v, %v, %basis
      : (!data, !vector, !vector, !thin) -> (!projections, !squares)
  %1 = nd.map "tb->" (%0#1) : (!squares) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !scalar
}

// -----

!four = !nd.array<[4]>

// expected-error @below {{needs a scalar first result to be differentiated}}
func.func @vector_result(%v: !four {nd.gradient = "dv"}) -> !four {
  return %v : !four
}
