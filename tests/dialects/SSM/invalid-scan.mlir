// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

func.func @missing_argument(%a: !nd.array<[]>) {
  // expected-error @below {{expects a body that takes an array for each operand}}
  %0 = ssm.scan carry(%a : !nd.array<[]>) -> !nd.array<[]> {
    ssm.yield carry(%a : !nd.array<[]>)
  }
  return
}

// -----

func.func @scalar_argument(%a: !nd.array<[]>) {
  // expected-error @below {{expects a body that takes an array for each operand}}
  %0 = ssm.scan carry(%a : !nd.array<[]>) -> !nd.array<[]> {
  ^bb0(%c: f64):
    ssm.yield carry(%a : !nd.array<[]>)
  }
  return
}

// -----

func.func @carry_enters_as_another_type(%a: !nd.array<[]>) {
  // expected-error @below {{expects each carried value to keep its type}}
  %0 = ssm.scan carry(%a : !nd.array<[]>) -> !nd.array<[]> {
  ^bb0(%c: !nd.array<[n]>):
    ssm.yield carry(%a : !nd.array<[]>)
  }
  return
}

// -----

func.func @carry_is_not_passed_on(%a: !nd.array<[]>) {
  // expected-error @below {{expects each carried value to keep its type}}
  %0 = ssm.scan carry(%a : !nd.array<[]>) -> !nd.array<[]> {
  ^bb0(%c: !nd.array<[]>):
    ssm.yield sum(%c : !nd.array<[]>)
  }
  return
}

// -----

func.func @slices_channels(%a: !nd.array<[n]>) {
  // expected-error @below {{cannot slice '!nd.array<[n]>' into '!nd.array<[]>'}}
  %0 = ssm.scan slice(%a : !nd.array<[n]>) -> !nd.array<[]> {
  ^bb0(%x: !nd.array<[]>):
    ssm.yield sum(%x : !nd.array<[]>)
  }
  return
}

// -----

func.func @stack_without_bins(%a: !nd.array<[]>) {
  // expected-error @below {{expects results for the carried values, the stacks and the sums}}
  %0 = ssm.scan -> !nd.array<[]> {
    ssm.yield stack(%a : !nd.array<[]>)
  }
  return
}

// -----

func.func @stray_yield() {
  // expected-error @below {{expects parent op 'ssm.scan'}}
  ssm.yield
}
