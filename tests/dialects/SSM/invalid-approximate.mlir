// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

!row = !nd.array<[n]>
func.func @variance(%mean: !row, %variance: !nd.array<[T]>) {
  // expected-error @below {{expects the variance and the results to be like the mean}}
  %0:3 = ssm.approximate %mean, %variance : (!row, !nd.array<[T]>) -> (!row, !row, !row) {
  ^bb0(%m: f64, %v: f64):
    ssm.density %m : f64
  }
  return
}

// -----

!row = !nd.array<[n]>
func.func @given(%mean: !row, %counts: !nd.array<[T]>) {
  // expected-error @below {{expects what is given to have the last axes of the mean}}
  %0:3 = ssm.approximate %mean, %mean, %counts : (!row, !row, !nd.array<[T]>) -> (!row, !row, !row) {
  ^bb0(%m: f64, %v: f64, %y: f64):
    ssm.density %m : f64
  }
  return
}

// -----

!row = !nd.array<[n]>
func.func @region(%mean: !row) {
  // expected-error @below {{expects a region from an entry of each operand}}
  %0:3 = ssm.approximate %mean, %mean : (!row, !row) -> (!row, !row, !row) {
  ^bb0(%m: f64):
    ssm.density %m : f64
  }
  return
}
