// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

func.func @rectangular_covariance() {
  // expected-error @below {{gives a square matrix over 1 to 10 states}}
  %0 = ssm.matern_covariance : () -> !nd.array<[2, 3]>
  return
}

// -----

func.func @too_many_states() {
  // expected-error @below {{gives a square matrix over 1 to 10 states}}
  %0 = ssm.matern_covariance : () -> !nd.array<[11, 11]>
  return
}

// -----

func.func @unknown_number_of_states(%a: !nd.array<[]>, %b: !nd.array<[]>) {
  // expected-error @below {{gives a square matrix over 1 to 10 states}}
  %0 = ssm.matern_transition %a, %b : (!nd.array<[]>, !nd.array<[]>) -> !nd.array<[n, n]>
  return
}

// -----

func.func @several_steps(%a: !nd.array<[T]>, %b: !nd.array<[]>) {
  // expected-error @below {{expects a result of shape [T, 2, 2], not [2, 2]}}
  %0 = ssm.matern_transition %a, %b : (!nd.array<[T]>, !nd.array<[]>) -> !nd.array<[2, 2]>
  return
}

// -----

func.func @several_lengthscales(%a: !nd.array<[]>, %b: !nd.array<[2]>) {
  // expected-error @below {{expects a result of shape [2, 2, 2], not [2, 2]}}
  %0 = ssm.matern_transition %a, %b : (!nd.array<[]>, !nd.array<[2]>) -> !nd.array<[2, 2]>
  return
}

// -----

func.func @project_data(%a: !nd.array<[L, T, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n]>,
                        %d: !nd.array<[n, 4]>) {
  // expected-error @below {{expects data of shape [B, T, n], not [L, T, n]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[L, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_offset(%a: !nd.array<[B, T, n]>, %b: !nd.array<[L]>, %c: !nd.array<[n]>,
                          %d: !nd.array<[n, 4]>) {
  // expected-error @below {{expects offset of shape [n], not [L]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[L]>, !nd.array<[n]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_precision(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>, %c: !nd.array<[L]>,
                             %d: !nd.array<[n, 4]>) {
  // expected-error @below {{expects precision of shape [n], not [L]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[L]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_basis(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n]>,
                         %d: !nd.array<[L, 4]>) {
  // expected-error @below {{expects basis of shape [n, 4], not [L, 4]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[L, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_projections(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n]>,
                               %d: !nd.array<[n, 4]>) {
  // expected-error @below {{expects projections of shape [4, B, T], not [4, L, T]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, L, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_squares(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>, %c: !nd.array<[n]>,
                           %d: !nd.array<[n, 4]>) {
  // expected-error @below {{expects squares of shape [B, T], not [L, T]}}
  %0:2 = ssm.project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n, 4]>)
      -> (!nd.array<[4, B, T]>, !nd.array<[L, T]>)
  return
}

// -----

func.func @back_project_data(%a: !nd.array<[L, T, n]>, %b: !nd.array<[n]>,
                             %c: !nd.array<[B, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects data of shape [B, T, n], not [L, T, n]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[L, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_offset(%a: !nd.array<[B, T, n]>, %b: !nd.array<[L]>,
                               %c: !nd.array<[B, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects offset of shape [n], not [L]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[L]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_factors(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                                %c: !nd.array<[L, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects factors of shape [B, T, 4], not [L, T, 4]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[L, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_weights(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                                %c: !nd.array<[B, T, 4]>, %d: !nd.array<[L, T]>) {
  // expected-error @below {{expects weights of shape [B, T], not [L, T]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[L, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_products(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                                 %c: !nd.array<[B, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects products of shape [4, n], not [4, L]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, L]>, !nd.array<[n]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_sums(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                             %c: !nd.array<[B, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects sums of shape [n], not [L]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[L]>, !nd.array<[n]>)
  return
}

// -----

func.func @back_project_squares(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                                %c: !nd.array<[B, T, 4]>, %d: !nd.array<[B, T]>) {
  // expected-error @below {{expects squares of shape [n], not [L]}}
  %0:3 = ssm.back_project %a, %b, %c, %d
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[B, T, 4]>, !nd.array<[B, T]>)
      -> (!nd.array<[4, n]>, !nd.array<[n]>, !nd.array<[L]>)
  return
}

// -----

func.func @project_blocks_without_sums(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                                       %block: !nd.array<[n], i32>) {
  // expected-error @below {{needs all that belongs to blocks of channels, or none of it}}
  %0:2 = ssm.project %a, %b, %b, %b, %b, %block
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>,
         !nd.array<[n], i32>) -> (!nd.array<[B, T]>, !nd.array<[B, T]>)
  return
}

// -----

func.func @project_block_count(%a: !nd.array<[B, T, n]>, %b: !nd.array<[n]>,
                               %block: !nd.array<[n], i32>) {
  // expected-error @below {{needs a fixed number of blocks}}
  %0:3 = ssm.project %a, %b, %b, %b, %b, %block
      : (!nd.array<[B, T, n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>, !nd.array<[n]>,
         !nd.array<[n], i32>) -> (!nd.array<[B, T]>, !nd.array<[B, T]>, !nd.array<[n, B, T]>)
  return
}
