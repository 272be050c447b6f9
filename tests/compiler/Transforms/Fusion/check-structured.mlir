// RUN: cassmc-opt %s --split-input-file --linop-lower --nd-check-structured --verify-diagnostics

!scalar = !nd.array<[]>
!points = !nd.array<[n, 3]>
!square = !linop.op<[n] x [n]>

func.func @factorising_a_kernel(%at: !points) -> !scalar {
  %0 = linop.kernel rbf %at : (!points) -> !square
  // expected-error @below {{needs an array of shape [n, n], which is quadratic}}
  %1 = linop.logdet %0 : (!square) -> !scalar
  return %1 : !scalar
}

func.func @asked_for(%at: !points) -> !scalar attributes {nd.dense} {
  %0 = linop.kernel rbf %at : (!points) -> !square
  %1 = linop.logdet %0 : (!square) -> !scalar
  return %1 : !scalar
}

// -----

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!full = !nd.array<[n, n]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>

func.func @inside_a_scan(%xs: !vectors) -> !each {
  %0 = ssm.scan slice(%xs : !vectors) -> !each {
  ^bb0(%v: !vector):
    // expected-error @below {{needs an array of shape [n, n]}}
    %outer = nd.map "i,j->ij" (%v, %v) : (!vector, !vector) -> !full {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    %total = nd.map "ij->" (%outer) : (!full) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    ssm.yield stack(%total : !scalar)
  }
  return %0 : !each
}

func.func @two_loops_over_channels_store_nothing(%v: !vector) -> !vector {
  %0 = nd.map "i,j->i" (%v, %v) : (!vector, !vector) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !vector
}
