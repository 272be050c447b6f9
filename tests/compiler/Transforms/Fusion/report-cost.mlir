// RUN: cassmc-opt %s --nd-report-cost --verify-diagnostics

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>
!fours = !nd.array<[T, 4]>
!data = !nd.array<[B, T, n]>
!wide_array = !nd.array<[4, n]>
!by_dimension = !nd.array<[3, n]>
!matrices = !nd.array<[T, 4, 4]>
!projections = !nd.array<[4, B, T]>
!squares = !nd.array<[B, T]>

// expected-remark @below {{views: costs 0 flop and 0 kernel values}}
func.func @views(%a: !thin) -> !wide_array {
  %0 = nd.map "ij->ji" (%a) : (!thin) -> !wide_array {
  ^bb0(%x: f64):
    %r = arith.negf %x : f64
    nd.yield %r : f64
  }
  return %0 : !wide_array
}

// expected-remark @below {{scan: costs 8 n T + 64 T flop}}
func.func @scan(%a: !thin, %vs: !fours, %gs: !matrices) -> (!vectors, !each) {
  %0:2 = ssm.scan slice(%vs, %gs : !fours, !matrices) -> !vectors, !each {
  ^bb0(%v: !four, %g: !matrix):
    %1 = nd.map "ij,j->i" (%a, %v) : (!thin, !four) -> !vector {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    %2:2 = nd.inverse_root %g : (!matrix) -> (!matrix, !scalar)
    ssm.yield stack(%1, %2#1 : !vector, !scalar)
  }
  return %0#0, %0#1 : !vectors, !each
}

// expected-remark @below {{kernel: costs 8 n^2 flop and 1 n^2 kernel values}}
func.func @kernel(%at: !by_dimension, %v: !wide_array) -> !wide_array {
  %0 = linop.kernel_product rbf %at, %v : (!by_dimension, !wide_array) -> !wide_array
  return %0 : !wide_array
}

// expected-remark @below {{data: costs 8 n T B flop}}
func.func @data(%y: !data, %v: !vector, %basis: !thin) -> !squares {
  %0:2 = ssm.project %y, %v, %v, %basis
      : (!data, !vector, !vector, !thin) -> (!projections, !squares)
  return %0#1 : !squares
}
