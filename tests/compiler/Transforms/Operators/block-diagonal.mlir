// RUN: cassmc-opt %s --linop-lower --canonicalize --nd-check-structured \
// RUN:   | FileCheck %s --implicit-check-not=linop.kernel --implicit-check-not=nd.inverse_root

!square = !linop.op<[n] x [n]>

// The blocks are factored all at once, and only the kernel values beside them are computed.
// CHECK-LABEL: @weighted_trace
// CHECK-DAG: ssm.scan over 4 carry({{.*}} : !nd.array<[n/4, 4, 4]>, !nd.array<[n/4, 4, 4]>)
// CHECK-DAG: linop.radial rbf
func.func @weighted_trace(%blocks: !nd.array<[n/4, 4, 4]>, %ridge: !nd.array<[n]>,
                          %points: !nd.array<[n, 3]>) -> !nd.array<[]> {
  %b = linop.block_diagonal %blocks : (!nd.array<[n/4, 4, 4]>) -> !square
  %d = linop.diagonal %ridge : (!nd.array<[n]>) -> !square
  %noise = linop.sum %b, %d : (!square, !square) -> !square
  %precision = linop.inverse %noise : (!square) -> !square
  %k = linop.kernel rbf %points : (!nd.array<[n, 3]>) -> !square
  %product = linop.product %precision, %k : (!square, !square) -> !square
  %trace = linop.trace %product : (!square) -> !nd.array<[]>
  return %trace : !nd.array<[]>
}
