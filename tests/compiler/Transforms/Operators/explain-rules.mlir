// RUN: cassmc-opt %s --linop-simplify=explain --linop-lower=explain --verify-diagnostics

!vector = !nd.array<[n]>
!state = !nd.array<[2, n]>
!pair_array = !nd.array<[2, 2]>
!square = !linop.op<[n] x [n]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>

// expected-remark @+2 {{counts_each_rule: mixed product (1)}}
// expected-remark @below {{counts_each_rule: diagonal from the entries (1), diagonal without}}
func.func @counts_each_rule(%a: !pair_array) -> !state {
  %0 = linop.dense %a : (!pair_array) -> !pair
  %1 = linop.identity : () -> !pair
  %2 = linop.identity : () -> !square
  %3 = linop.kron %0, %2 : (!pair, !square) -> !joint
  %4 = linop.kron %1, %2 : (!pair, !square) -> !joint
  %5 = linop.product %3, %4 : (!joint, !joint) -> !joint
  %6 = linop.diag %5 : (!joint) -> !state
  return %6 : !state
}

func.func @says_nothing_when_none_fires(%a: !vector) -> !vector {
  return %a : !vector
}
