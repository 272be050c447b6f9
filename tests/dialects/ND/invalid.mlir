// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

// expected-error @below {{an extent is a positive integer, n, T, B, L, N, P or Q}}
func.func private @unknown_name(!nd.array<[m]>)

// -----

// expected-error @below {{an extent is a positive integer, n, T, B, L, N, P or Q}}
func.func private @two_names(!nd.array<[nT]>)

// -----

// expected-error @below {{an extent is a positive integer, n, T, B, L, N, P or Q}}
func.func private @zero(!nd.array<[0]>)

// -----

// expected-error @below {{an extent is a positive integer, n, T, B, L, N, P or Q}}
func.func private @negative(!nd.array<[-1]>)

// -----

// expected-error @below {{an extent is a positive integer}}
func.func private @question_mark(!nd.array<[?]>)

// -----

// expected-error @below {{elements are f64, f32, i32 or i8, not 'f16'}}
func.func private @half_precision(!nd.array<[2], f16>)

// -----

func.func @too_few_values() {
  // expected-error @below {{has 1 values for shape [2]}}
  %0 = nd.constant [1.0] : !nd.array<[2]>
  return
}

// -----

func.func @constant_of_unknown_size() {
  // expected-error @below {{has 1 values for shape [n, n]}}
  %0 = nd.constant [1.0] : !nd.array<[n, n]>
  return
}

// -----

func.func @iota_matrix() {
  // expected-error @below {{gives a vector}}
  %0 = nd.iota : !nd.array<[2, 2], i32>
  return
}

// -----

func.func @iota_of_floats() {
  // expected-error @below {{must be array of i32}}
  %0 = nd.iota : !nd.array<[2]>
  return
}

// -----

func.func @root_of_rectangle(%a: !nd.array<[2, 3]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{expects a square matrix, not [2, 3]}}
  %0:2 = nd.inverse_root %a : (!nd.array<[2, 3]>) -> (!nd.array<[2, 3]>, !nd.array<[]>)
  return
}

// -----

func.func @group_count_unknown(%a: !nd.array<[n], i32>) {
  // expected-error @below {{sorts a vector of keys into a fixed number of groups}}
  %0:2 = nd.group %a : (!nd.array<[n], i32>) -> (!nd.array<[n], i32>, !nd.array<[T], i32>)
  return
}

// -----

func.func @group_matrix(%a: !nd.array<[n, 2], i32>) {
  // expected-error @below {{sorts a vector of keys into a fixed number of groups}}
  %0:2 = nd.group %a : (!nd.array<[n, 2], i32>) -> (!nd.array<[n, 2], i32>, !nd.array<[3], i32>)
  return
}

// -----

func.func @group_members(%a: !nd.array<[n], i32>) {
  // expected-error @below {{expects members of shape [n], not [T]}}
  %0:2 = nd.group %a : (!nd.array<[n], i32>) -> (!nd.array<[T], i32>, !nd.array<[3], i32>)
  return
}

// -----

func.func @no_arrow(%a: !nd.array<[n]>) {
  // expected-error @below {{expects subscripts such as}}
  %0 = nd.map "i" (%a) : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @a_group_too_many(%a: !nd.array<[n]>) {
  // expected-error @below {{expects subscripts such as}}
  %0 = nd.map "i,i->i" (%a) : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @digit_in_result(%a: !nd.array<[n]>) {
  // expected-error @below {{expects subscripts such as}}
  %0 = nd.map "i->0" (%a) : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @punctuation(%a: !nd.array<[n]>) {
  // expected-error @below {{expects subscripts such as}}
  %0 = nd.map "*->" (%a) : (!nd.array<[n]>) -> !nd.array<[]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @input_rank(%a: !nd.array<[n]>) {
  // expected-error @below {{indexes shape [n] with 'ij'}}
  %0 = nd.map "ij->i" (%a) : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @result_rank(%a: !nd.array<[n]>) {
  // expected-error @below {{indexes shape [n] with ''}}
  %0 = nd.map "i->" (%a) : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @digit_past_the_end(%a: !nd.array<[2]>) {
  // expected-error @below {{takes position 2 of axis [2]}}
  %0 = nd.map "2->" (%a) : (!nd.array<[2]>) -> !nd.array<[]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @digit_of_named_axis(%a: !nd.array<[n]>) {
  // expected-error @below {{takes position 0 of axis [n]}}
  %0 = nd.map "0->" (%a) : (!nd.array<[n]>) -> !nd.array<[]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @bins_as_channels(%a: !nd.array<[T]>) {
  // expected-error @below {{runs 'i' over both [n] and [T]}}
  %0 = nd.map "i->i" (%a) : (!nd.array<[T]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @repeat_in_result(%a: !nd.array<[n]>) {
  // expected-error @below {{repeats 'i' in its result}}
  %0 = nd.map "i->ii" (%a) : (!nd.array<[n]>) -> !nd.array<[n, n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @body_argument(%a: !nd.array<[n]>) {
  // expected-error @below {{expects a body that takes one element of each input}}
  %0 = nd.map "i->i" (%a) : (!nd.array<[n]>) -> !nd.array<[n], f32> {
  ^bb0(%x: f32):
    nd.yield %x : f32
  }
  return
}

// -----

func.func @body_result(%a: !nd.array<[n]>) {
  // expected-error @below {{expects a body that yields one element of the result}}
  %0 = nd.map "i->i" (%a) : (!nd.array<[n]>) -> !nd.array<[n], f32> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @integer_sum(%a: !nd.array<[n], i32>) {
  // expected-error @below {{sums only floats}}
  %0 = nd.map "i->" (%a) : (!nd.array<[n], i32>) -> !nd.array<[], i32> {
  ^bb0(%x: i32):
    nd.yield %x : i32
  }
  return
}

// -----

func.func @plus_without_sum(%a: !nd.array<[n]>, %b: !nd.array<[n]>) {
  // expected-error @below {{adds `plus` only to a sum of the same type}}
  %0 = nd.map "i->i" (%a) plus %b : !nd.array<[n]> : (!nd.array<[n]>) -> !nd.array<[n]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @plus_of_other_shape(%a: !nd.array<[n]>, %b: !nd.array<[n]>) {
  // expected-error @below {{adds `plus` only to a sum of the same type}}
  %0 = nd.map "i->" (%a) plus %b : !nd.array<[n]> : (!nd.array<[n]>) -> !nd.array<[]> {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return
}

// -----

func.func @stray_yield(%x: f64) {
  // expected-error @below {{expects parent op 'nd.map'}}
  nd.yield %x : f64
}

// -----

func.func @window_changes_an_outer_axis(%x: !nd.array<[B, 4]>) {
  // expected-error @below {{keeps its elements and its outer axes}}
  %0 = nd.window %x from 0 to 0 {leading = 1, trailing = 0}
      : (!nd.array<[B, 4]>) -> !nd.array<[T, 4]>
  return
}

// -----

func.func @eigen_of_a_tall_matrix(%x: !nd.array<[n, 4]>) {
  // expected-error @+2 {{failed to infer}}
  // expected-error @below {{expects a square matrix, not [n, 4]}}
  %0:2 = nd.eigen %x {split = 1} : (!nd.array<[n, 4]>) -> (!nd.array<[4]>, !nd.array<[4, 4]>)
  return
}

// -----

// expected-error @below {{or a formula such as 2*n+3 or n/4}}
func.func private @product_of_sizes(!nd.array<[2*n/T]>)

// -----

func.func @sum_over_ranks_of_an_argument(%x: !nd.array<[4]>) {
  // expected-error @below {{overwrites its operand}}
  %0 = nd.sum_over_ranks %x : (!nd.array<[4]>) -> !nd.array<[4]>
  return
}

// -----

func.func @gather_along_another_axis(%x: !nd.array<[n, 3]>) {
  // expected-error @below {{whose last axis is the channels}}
  %0 = nd.gather_channels %x : (!nd.array<[n, 3]>) -> !nd.array<[N, 3]>
  return
}

// -----

func.func @gather_by_a_list(%x: !nd.array<[n]>, %indices: !nd.array<[8], i32>) {
  // expected-error @below {{expects a matrix of indices}}
  // expected-error @below {{failed to infer returned types}}
  %0 = nd.gather %x, %indices : (!nd.array<[n]>, !nd.array<[8], i32>) -> !nd.array<[8]>
  return
}

// -----

func.func @scatter_of_another_width(%x: !nd.array<[P, T, 4]>, %indices: !nd.array<[P, 8], i32>) {
  // expected-error @below {{expects a source of type '!nd.array<[P, T, 8]>'}}
  %0 = nd.scatter %x, %indices : (!nd.array<[P, T, 4]>, !nd.array<[P, 8], i32>) -> !nd.array<[T, n]>
  return
}
