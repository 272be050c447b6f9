// The first seven arguments are the sizes. Buffers for the results follow the inputs.
// RUN: cassmc-opt %s --convert-nd-to-linalg=trials-per-task=3 | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!matrix = !nd.array<[4, 4]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>
!trials = !nd.array<[B, 4]>

// CHECK-LABEL: @carry_accumulates_in_place
// CHECK-NOT: memref.alloc
// CHECK:     scf.for %[[BIN:.*]] = %{{.*}} to %arg1
// CHECK:       %[[SLICE:.*]] = memref.subview %arg12[%[[BIN]], 0]
// CHECK-NEXT:  linalg.generic {{.*}} ins(%[[SLICE]] : {{.*}}) outs(%arg13 :
// CHECK-NOT:   linalg.generic
// CHECK:     return
func.func @carry_accumulates_in_place(%start: !scalar, %vs: !vectors) -> !scalar {
  %0 = ssm.scan carry(%start : !scalar) slice(%vs : !vectors) -> !scalar {
  ^bb0(%c: !scalar, %v: !vector):
    %next = nd.map "i->" (%v) plus %c : !scalar : (!vector) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    ssm.yield carry(%next : !scalar)
  }
  return %0 : !scalar
}

// CHECK-LABEL: @carry_that_is_being_read_is_not_overwritten
// CHECK: scf.for
// CHECK:   %[[NEXT:.*]] = memref.alloc() : memref<4x4xf64>
// CHECK:   linalg.generic {{.*}} ins(%arg12 : {{.*}}) outs(%[[NEXT]] :
// CHECK:   linalg.generic {{.*}} ins(%[[NEXT]] : {{.*}}) outs(%arg12 :
func.func @carry_that_is_being_read_is_not_overwritten(%start: !matrix) -> !matrix {
  %0 = ssm.scan carry(%start : !matrix) -> !matrix {
  ^bb0(%c: !matrix):
    %next = nd.map "ji->ij" (%c) : (!matrix) -> !matrix {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    ssm.yield carry(%next : !matrix)
  }
  return %0 : !matrix
}

// CHECK-LABEL: @reverse_scan_writes_straight_to_its_stack
// CHECK:     scf.for %[[STEP:.*]] = %
// CHECK:       %[[BIN:.*]] = arith.subi %{{.*}}, %[[STEP]]
// CHECK:       %[[OUT:.*]] = memref.subview %arg12[%[[BIN]], 0]
// CHECK-NEXT:  linalg.generic {{.*}} outs(%[[OUT]] :
// CHECK-NOT:   linalg.generic
// CHECK:     return
func.func @reverse_scan_writes_straight_to_its_stack(%vs: !vectors) -> !vectors {
  %0 = ssm.scan reverse slice(%vs : !vectors) -> !vectors {
  ^bb0(%v: !vector):
    %1 = nd.map "i->i" (%v) : (!vector) -> !vector {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield stack(%1 : !vector)
  }
  return %0 : !vectors
}

// CHECK-LABEL: @independent_trials_become_tasks
// CHECK: scf.forall
// CHECK:   scf.for
// CHECK:     memref.alloc() : memref<3x4xf64>
func.func @independent_trials_become_tasks(%start: !trials, %a: !matrix) -> !trials {
  %0 = ssm.scan carry(%start : !trials) -> !trials {
  ^bb0(%c: !trials):
    %next = nd.map "ij,bj->bi" (%a, %c) : (!matrix, !trials) -> !trials {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !trials)
  }
  return %0 : !trials
}

// CHECK-LABEL: @each_task_sums_over_its_own_trials
// CHECK: memref.alloc(%{{.*}}, %arg1) : memref<?x?xf64>
// CHECK: scf.forall
// CHECK: scf.if
// CHECK:   linalg.generic {{.*}}["parallel", "reduction"]
func.func @each_task_sums_over_its_own_trials(%start: !trials) -> !each {
  %0:2 = ssm.scan carry(%start : !trials) -> !trials, !each {
  ^bb0(%c: !trials):
    %next = nd.map "bi->bi" (%c) : (!trials) -> !trials {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    %total = nd.map "bi->" (%next) : (!trials) -> !scalar {
    ^bb0(%x: f64):
      %r = arith.mulf %x, %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !trials) stack(%total : !scalar)
  }
  return %0#1 : !each
}

// CHECK-LABEL: @sum_that_the_next_bin_needs
// CHECK-NOT: scf.forall
// CHECK:     scf.for
func.func @sum_that_the_next_bin_needs(%start: !trials) -> !trials {
  %0 = ssm.scan carry(%start : !trials) -> !trials {
  ^bb0(%c: !trials):
    %total = nd.map "bi->" (%c) : (!trials) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    %next = nd.map "bi,->bi" (%c, %total) : (!trials, !scalar) -> !trials {
    ^bb0(%x: f64, %y: f64):
      %r = arith.subf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !trials)
  }
  return %0 : !trials
}

// CHECK-LABEL: @function_of_a_whole_sum
// CHECK-NOT: scf.forall
// CHECK:     scf.for
func.func @function_of_a_whole_sum(%start: !trials) -> !each {
  %0:2 = ssm.scan carry(%start : !trials) -> !trials, !each {
  ^bb0(%c: !trials):
    %total = nd.map "bi->" (%c) : (!trials) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    %squared = nd.map "->" (%total) : (!scalar) -> !scalar {
    ^bb0(%x: f64):
      %r = arith.mulf %x, %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%c : !trials) stack(%squared : !scalar)
  }
  return %0#1 : !each
}

// CHECK-LABEL: @trials_that_mix_stay_together
// CHECK-NOT: scf.forall
// CHECK:     scf.for
func.func @trials_that_mix_stay_together(%start: !trials) -> !trials {
  %0 = ssm.scan carry(%start : !trials) -> !trials {
  ^bb0(%c: !trials):
    %next = nd.map "bi,ci->bi" (%c, %c) : (!trials, !trials) -> !trials {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !trials)
  }
  return %0 : !trials
}
