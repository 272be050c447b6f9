// RUN: cassmc-opt %s --split-input-file --plan-workspace --cpu-generate-kernels \
// RUN:   --verify-diagnostics

func.func @unknown_routine(%n: index, %T: index, %B: index, %L: index, %N: index) {
  %buffer = memref.alloc() : memref<f64>
  // expected-error @below {{has no CPU kernel}}
  nd.routine "nd.unknown" ins(%buffer : memref<f64>) outs(%buffer : memref<f64>) {}
  return
}

// -----

func.func @foreign_op(%n: index, %T: index, %B: index, %L: index, %N: index) {
  %buffer = memref.alloc() : memref<f64>
  // expected-error @below {{cannot be compiled for a CPU}}
  memref.copy %buffer, %buffer : memref<f64> to memref<f64>
  return
}
