// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

// expected-error @below {{expected 'x'}}
func.func private @no_columns(!linop.op<[n]>)

// -----

func.func @rectangular_identity() {
  // expected-error @below {{must be square operator}}
  %0 = linop.identity : () -> !linop.op<[n] x [T]>
  return
}

// -----

func.func @unit_past_the_end() {
  // expected-error @below {{is one row, of a fixed length beyond its position}}
  %0 = linop.unit {position = 2} : () -> !linop.op<[] x [2]>
  return
}

// -----

func.func @unit_with_rows() {
  // expected-error @below {{is one row, of a fixed length beyond its position}}
  %0 = linop.unit {position = 0} : () -> !linop.op<[1] x [2]>
  return
}

// -----

func.func @unit_over_channels() {
  // expected-error @below {{is one row, of a fixed length beyond its position}}
  %0 = linop.unit {position = 0} : () -> !linop.op<[] x [n]>
  return
}

// -----

func.func @unit_beyond_a_digit() {
  // expected-error @below {{maximum value is 9}}
  %0 = linop.unit {position = 10} : () -> !linop.op<[] x [20]>
  return
}

// -----

func.func @dense_transposed(%a: !nd.array<[n, 2]>) {
  // expected-error @below {{expects entries of shape [2, n], not [n, 2]}}
  %0 = linop.dense %a : (!nd.array<[n, 2]>) -> !linop.op<[2] x [n]>
  return
}

// -----

func.func @block_count_unknown(%a: !nd.array<[n]>, %b: !nd.array<[n], i32>) {
  // expected-error @below {{has one axis of rows and a fixed number of columns}}
  %0 = linop.block_sparse %a, %b : (!nd.array<[n]>, !nd.array<[n], i32>) -> !linop.op<[n] x [T]>
  return
}

// -----

func.func @block_weights(%a: !nd.array<[T]>, %b: !nd.array<[n], i32>) {
  // expected-error @below {{expects weights of shape [n], not [T]}}
  %0 = linop.block_sparse %a, %b : (!nd.array<[T]>, !nd.array<[n], i32>) -> !linop.op<[n] x [4]>
  return
}

// -----

func.func @block_indices(%a: !nd.array<[n]>, %b: !nd.array<[T], i32>) {
  // expected-error @below {{expects block of shape [n], not [T]}}
  %0 = linop.block_sparse %a, %b : (!nd.array<[n]>, !nd.array<[T], i32>) -> !linop.op<[n] x [4]>
  return
}

// -----

func.func @kernel_positions(%a: !nd.array<[3, n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{positions are [points, dimensions], not [3, n]}}
  %0 = linop.kernel rbf %a : (!nd.array<[3, n]>) -> !linop.op<[n] x [n]>
  return
}

// -----

func.func @sum_rows(%a: !linop.op<[n] x [2]>, %b: !linop.op<[T] x [2]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{rows differ: [n] and [T]}}
  %0 = linop.sum %a, %b : (!linop.op<[n] x [2]>, !linop.op<[T] x [2]>) -> !linop.op<[n] x [2]>
  return
}

// -----

func.func @sum_columns(%a: !linop.op<[n] x [2]>, %b: !linop.op<[n] x [3]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{columns differ: [2] and [3]}}
  %0 = linop.sum %a, %b : (!linop.op<[n] x [2]>, !linop.op<[n] x [3]>) -> !linop.op<[n] x [2]>
  return
}

// -----

func.func @product(%a: !linop.op<[n] x [6]>, %b: !linop.op<[2, 3] x [n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{columns and rows differ: [6] and [2, 3]}}
  %0 = linop.product %a, %b
      : (!linop.op<[n] x [6]>, !linop.op<[2, 3] x [n]>) -> !linop.op<[n] x [n]>
  return
}

// -----

func.func @congruence(%a: !linop.op<[n] x [2]>, %b: !linop.op<[3] x [3]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{columns and rows differ: [2] and [3]}}
  %0 = linop.congruence %a, %b
      : (!linop.op<[n] x [2]>, !linop.op<[3] x [3]>) -> !linop.op<[n] x [n]>
  return
}

// -----

func.func @orthonormalize(%a: !linop.op<[n] x [2]>, %b: !linop.op<[2] x [2]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{rows differ: [n] and [2]}}
  %0 = linop.orthonormalize %a, %b
      : (!linop.op<[n] x [2]>, !linop.op<[2] x [2]>) -> !linop.op<[n] x [2]>
  return
}

// -----

func.func @rectangular_inverse(%a: !linop.op<[n] x [2]>) {
  // expected-error @below {{must be square operator}}
  %0 = linop.inverse %a : (!linop.op<[n] x [2]>) -> !linop.op<[n] x [2]>
  return
}

// -----

func.func @rectangular_trace(%a: !linop.op<[n] x [2]>) {
  // expected-error @below {{must be square operator}}
  %0 = linop.trace %a : (!linop.op<[n] x [2]>) -> !nd.array<[]>
  return
}

// -----

func.func @scale_changes_type(%a: !linop.op<[n] x [n]>) {
  // expected-error @below {{requires the same type}}
  %0 = linop.scale %a {factor = 2.0} : (!linop.op<[n] x [n]>) -> !linop.op<[T] x [T]>
  return
}

// -----

func.func @apply_past_the_end(%a: !linop.op<[n] x [n]>, %b: !nd.array<[n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{axis 2 is beyond shape [n]}}
  %0 = linop.apply %a, %b {axis = 2} : (!linop.op<[n] x [n]>, !nd.array<[n]>) -> !nd.array<[n]>
  return
}

// -----

func.func @apply_to_other_axis(%a: !linop.op<[n] x [n]>, %b: !nd.array<[B, n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{columns and axes differ: [n] and [B]}}
  %0 = linop.apply %a, %b {axis = 0}
      : (!linop.op<[n] x [n]>, !nd.array<[B, n]>) -> !nd.array<[B, n]>
  return
}

// -----

func.func @apply_with_too_few_axes(%a: !linop.op<[2, n] x [2, n]>, %b: !nd.array<[2]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{columns and axes differ: [2, n] and [2]}}
  %0 = linop.apply %a, %b {axis = 0}
      : (!linop.op<[2, n] x [2, n]>, !nd.array<[2]>) -> !nd.array<[2]>
  return
}

// -----

func.func @product_positions(%a: !nd.array<[n, 3]>, %b: !nd.array<[n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{positions are [dimensions, points], not [n, 3]}}
  %0 = linop.kernel_product rbf %a, %b : (!nd.array<[n, 3]>, !nd.array<[n]>) -> !nd.array<[n]>
  return
}

// -----

func.func @product_vectors(%a: !nd.array<[3, n]>, %b: !nd.array<[n, 2]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{points differ: [n] and [2]}}
  %0 = linop.kernel_product rbf %a, %b : (!nd.array<[3, n]>, !nd.array<[n, 2]>) -> !nd.array<[n, 2]>
  return
}

// -----

func.func @product_cotangent(%a: !nd.array<[3, n]>, %b: !nd.array<[n]>, %c: !nd.array<[2, n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{product and cotangent differ: [n] and [2, n]}}
  %0:2 = linop.kernel_product_adjoint rbf %a, %b, %c
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[2, n]>)
      -> (!nd.array<[3, n]>, !nd.array<[n]>)
  return
}

// -----

func.func @blocks_weights(%a: !nd.array<[3, n]>, %b: !nd.array<[2, n]>, %c: !nd.array<[n], i32>,
                          %d: !nd.array<[5], i32>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{points differ: [n] and [2, n]}}
  %0 = linop.kernel_blocks rbf %a, %b, %c, %d
      : (!nd.array<[3, n]>, !nd.array<[2, n]>, !nd.array<[n], i32>, !nd.array<[5], i32>)
      -> !nd.array<[4, n]>
  return
}

// -----

func.func @blocks_members(%a: !nd.array<[3, n]>, %b: !nd.array<[n]>, %c: !nd.array<[T], i32>,
                          %d: !nd.array<[5], i32>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{points differ: [n] and [T]}}
  %0 = linop.kernel_blocks rbf %a, %b, %c, %d
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[T], i32>, !nd.array<[5], i32>)
      -> !nd.array<[4, n]>
  return
}

// -----

func.func @blocks_starts(%a: !nd.array<[3, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n], i32>,
                         %d: !nd.array<[T], i32>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{starts bound a fixed number of blocks}}
  %0 = linop.kernel_blocks rbf %a, %b, %c, %d
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>, !nd.array<[T], i32>)
      -> !nd.array<[4, n]>
  return
}

// -----

func.func @blocks_cotangent(%a: !nd.array<[3, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n], i32>,
                            %d: !nd.array<[5], i32>, %e: !nd.array<[5, n]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{product and cotangent differ: [4, n] and [5, n]}}
  %0:2 = linop.kernel_blocks_adjoint rbf %a, %b, %c, %d, %e
      : (!nd.array<[3, n]>, !nd.array<[n]>, !nd.array<[n], i32>,
         !nd.array<[5], i32>, !nd.array<[5, n]>)
      -> (!nd.array<[3, n]>, !nd.array<[n]>)
  return
}

// -----

func.func @kron_joins_shapes(%a: !linop.op<[2] x [2]>, %b: !linop.op<[3] x [3]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{inferred type(s) '!linop.op<[2, 3] x [2, 3]>'}}
  %0 = linop.kron %a, %b : (!linop.op<[2] x [2]>, !linop.op<[3] x [3]>) -> !linop.op<[6] x [6]>
  return
}

// -----

func.func @unknown_profile(%a: f64) {
  // expected-error @below {{[matern12, matern32, matern52, rbf]}}
  %0 = linop.radial cosine %a : f64
  return
}

// -----

func.func @blocks_of_another_size(%x: !nd.array<[n/4, 3, 3]>) {
  // expected-error @below {{cannot cover rows [n] with blocks [n/4, 3, 3]}}
  %0 = linop.block_diagonal %x : (!nd.array<[n/4, 3, 3]>) -> !linop.op<[n] x [n]>
  return
}

// -----

func.func @selection_without_patches(%members: !nd.array<[8], i32>) {
  // expected-error @below {{has two axes of rows and one of columns}}
  %0 = linop.selection %members : (!nd.array<[8], i32>) -> !linop.op<[8] x [n]>
  return
}
