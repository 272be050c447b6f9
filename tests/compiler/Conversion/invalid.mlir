// RUN: cassmc-opt %s --split-input-file --convert-nd-to-linalg --verify-diagnostics

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!square = !linop.op<[n] x [n]>

func.func @operator(%v: !vector) -> !scalar {
  // expected-error @below {{has to be lowered to arrays first}}
  %0 = linop.diagonal %v : (!vector) -> !square
  %1 = linop.trace %0 : (!square) -> !scalar
  return %1 : !scalar
}

// -----

!vector = !nd.array<[n]>
!vectors = !nd.array<[T, n]>

func.func @scan_with_sums(%vs: !vectors) -> !vector {
  // expected-error @below {{has sums, which nd-fuse-accumulations has to turn into carries}}
  %0 = ssm.scan slice(%vs : !vectors) -> !vector {
  ^bb0(%v: !vector):
    ssm.yield sum(%v : !vector)
  }
  return %0 : !vector
}
