// RUN: cassmc-opt %s --split-input-file --verify-diagnostics

func.func @data(%y: !nd.array<[T, B, n]>, %dt: !nd.array<[T]>, %p: !linop.op<[2, n] x [2, n]>,
                %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>,
                %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects data of shape [B, T, n], not [T, B, n]}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[T, B, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @steps(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[]>, %p: !linop.op<[2, n] x [2, n]>,
                 %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>,
                 %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects steps of shape [T], not []}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @offset(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %p: !linop.op<[2, n] x [2, n]>,
                  %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[]>, %r: !linop.op<[n] x [n]>,
                  %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects offset of shape [n], not []}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @observed_without_bins(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>,
                                 %p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[n] x [2, n]>,
                                 %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>,
                                 %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[n] x [n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects `observed` to be diagonal over [T, n]}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[n] x [n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @observed_of_unknown_structure(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>,
                                         %p: !linop.op<[2, n] x [2, n]>,
                                         %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[n]>,
                                         %r: !linop.op<[n] x [n]>, %s: !linop.op<[n] x [4]>,
                                         %o: !linop.op<[T, n] x [T, n]>) {
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects `observed` to be diagonal over [T, n]}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @readout_rows(%p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[2, n] x [2, n]>) {
  // expected-error @below {{expects `readout` to take the state to a vector}}
  %0 = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[2, n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  return
}

// -----

func.func @readout_columns(%p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[n] x [n]>) {
  // expected-error @below {{expects `readout` to take the state to a vector}}
  %0 = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  return
}

// -----

func.func @noise(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %p: !linop.op<[2, n] x [2, n]>,
                 %h: !linop.op<[n] x [2, n]>, %mu: !nd.array<[n]>, %r: !linop.op<[T] x [T]>,
                 %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects `noise` over the channels}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[T] x [T]>, !linop.op<[n] x [4]>
  return
}

// -----

func.func @action_rows(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>,
                       %p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[n] x [2, n]>,
                       %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>, %s: !linop.op<[4] x [n]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{expects `actions` with a row for each channel}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[4] x [n]>
  return
}

// -----

func.func @action_columns(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>,
                          %p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[n] x [2, n]>,
                          %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>,
                          %s: !linop.op<[n] x [2, 2]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  // expected-error @below {{and one axis of columns}}
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [2, 2]>
  return
}

// -----

func.func @step(%p: !linop.op<[2] x [2]>, %h: !linop.op<[n] x [2]>) {
  // expected-error @below {{expects a region from a scalar step to an operator on the state}}
  %0 = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2] x [2]>, !linop.op<[n] x [2]> transition {
  ^bb0(%step: !nd.array<[T]>):
    ssm.transition %p : !linop.op<[2] x [2]>
  }
  return
}

// -----

func.func @transition(%p: !linop.op<[2] x [2]>, %h: !linop.op<[n] x [2]>, %a: !linop.op<[3] x [3]>) {
  // expected-error @below {{expects a region from a scalar step to an operator on the state}}
  %0 = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2] x [2]>, !linop.op<[n] x [2]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %a : !linop.op<[3] x [3]>
  }
  return
}

// -----

func.func @loss_by_trial(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>,
                         %p: !linop.op<[2, n] x [2, n]>, %h: !linop.op<[n] x [2, n]>,
                         %mu: !nd.array<[n]>, %r: !linop.op<[n] x [n]>, %s: !linop.op<[n] x [4]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %field = ssm.stationary prior(%p) readout(%h)
      : !linop.op<[2, n] x [2, n]>, !linop.op<[n] x [2, n]> transition {
  ^bb0(%step: !nd.array<[]>):
    ssm.transition %p : !linop.op<[2, n] x [2, n]>
  }
  %0 = ssm.filter %y of(%field) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%s)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [4]>
  // expected-error @below {{expects loss of shape [], not [B]}}
  %1 = ssm.loss %0 : (!ssm.posterior) -> !nd.array<[B]>
  return
}

// -----

func.func @loss_of_any_posterior(%a: !ssm.posterior) {
  // expected-error @below {{expects the result of a filter}}
  %0 = ssm.loss %a : (!ssm.posterior) -> !nd.array<[]>
  return
}

// -----

func.func @smoothing_any_posterior(%a: !ssm.posterior) {
  // expected-error @below {{expects the result of a filter}}
  %0 = ssm.smooth %a : (!ssm.posterior) -> !ssm.posterior
  return
}

// -----

func.func @mean(%a: !ssm.posterior) {
  // expected-error @below {{expects mean of shape [B, T, n], not [T, n]}}
  %0:2 = ssm.marginals %a : (!ssm.posterior) -> (!nd.array<[T, n]>, !nd.array<[T, n]>)
  return
}

// -----

func.func @variance(%a: !ssm.posterior) {
  // expected-error @below {{expects variance of shape [T, n], not [B, T, n]}}
  %0:2 = ssm.marginals %a : (!ssm.posterior) -> (!nd.array<[B, T, n]>, !nd.array<[B, T, n]>)
  return
}

// -----

func.func @stray_transition(%a: !linop.op<[n] x [n]>) {
  // expected-error @below {{expects parent op 'ssm.stationary'}}
  ssm.transition %a : !linop.op<[n] x [n]>
}

// -----

func.func @no_process(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %mu: !nd.array<[n]>,
    %a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %q: !nd.array<[T, 1, 1]>,
    %h: !linop.op<[n] x [1]>, %r: !linop.op<[n] x [n]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %level = ssm.recurrence %a, %b, %q, %h
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[T, 1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  // expected-error @below {{expects one or more processes}}
  %0 = ssm.filter %y of() steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%r)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [n]>
  return
}

// -----

func.func @shift(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %mu: !nd.array<[n]>,
    %a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %q: !nd.array<[T, 1, 1]>,
    %h: !linop.op<[n] x [1]>, %r: !linop.op<[n] x [n]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %level = ssm.recurrence %a, %b, %q, %h
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[T, 1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  // expected-error @below {{expects weights of shape [1, n], not [n]}}
  %0 = ssm.filter %y of(%level) steps(%dt) observed(%o) offset(%mu)
      shift(%b : !nd.array<[T, 1]> by %mu : !nd.array<[n]>) noise(%r) fixed actions(%r)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [n]>
  return
}

// -----

func.func @every_eigenvector(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %mu: !nd.array<[n]>,
    %a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %q: !nd.array<[T, 1, 1]>,
    %h: !linop.op<[n] x [1]>, %r: !linop.op<[n] x [n]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %level = ssm.recurrence %a, %b, %q, %h
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[T, 1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  // expected-error @below {{picks a fixed number of eigenvectors}}
  %0 = ssm.filter %y of(%level) steps(%dt) observed(%o) offset(%mu)
      noise(%r) entropy actions(%r)
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [n]>
  return
}

// -----

func.func @truncated_square(%y: !nd.array<[B, T, n]>, %dt: !nd.array<[T]>, %mu: !nd.array<[n]>,
    %a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %q: !nd.array<[T, 1, 1]>,
    %h: !linop.op<[n] x [1]>, %r: !linop.op<[n] x [n]>) {
  %o = linop.identity : () -> !linop.op<[T, n] x [T, n]>
  %level = ssm.recurrence %a, %b, %q, %h
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[T, 1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  // expected-error @below {{cannot truncate a square downdate}}
  %0 = ssm.filter %y of(%level) steps(%dt) observed(%o) offset(%mu)
      noise(%r) fixed actions(%r) {rank = 3, square}
      : !nd.array<[B, T, n]>, !nd.array<[T]>, !linop.op<[T, n] x [T, n]>,
        !nd.array<[n]>, !linop.op<[n] x [n]>, !linop.op<[n] x [n]>
  return
}

// -----

func.func @recurrence_noises(%a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %h: !linop.op<[n] x [1]>) {
  // expected-error @below {{expects noises of shape [T, 1, 1], not [1, 1]}}
  %0 = ssm.recurrence %a, %b, %a, %h
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  return
}

// -----

func.func @growing_recurrence(%a: !nd.array<[n, n]>, %h: !linop.op<[n] x [n]>) {
  // expected-error @below {{expects a fixed number of states}}
  %0 = ssm.recurrence %a, %a, %a, %h
      : (!nd.array<[n, n]>, !nd.array<[n, n]>, !nd.array<[n, n]>, !linop.op<[n] x [n]>)
      -> !ssm.process
  return
}

// -----

func.func @states_of_a_stranger(%a: !ssm.posterior, %p: !ssm.process, %h: !linop.op<[1] x [1]>) {
  // expected-error @below {{expects a process of its filter}}
  %0:2 = ssm.states %a, %p, %h
      : (!ssm.posterior, !ssm.process, !linop.op<[1] x [1]>) -> (!nd.array<[B, T, 1]>, !nd.array<[T, 1]>)
  return
}

// -----

func.func @diffuse_state(%a: !nd.array<[1, 1]>, %b: !nd.array<[T, 1]>, %q: !nd.array<[T, 1, 1]>,
                         %h: !linop.op<[n] x [1]>) {
  // expected-error @below {{lists a diffuse state that it does not have}}
  %0 = ssm.recurrence %a, %b, %q, %h {diffuse = array<i64: 1>}
      : (!nd.array<[1, 1]>, !nd.array<[T, 1]>, !nd.array<[T, 1, 1]>, !linop.op<[n] x [1]>)
      -> !ssm.process
  return
}
