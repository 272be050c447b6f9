// RUN: cassmc-opt %s --canonicalize | FileCheck %s

!one = !nd.array<[]>
!each = !nd.array<[T]>

// CHECK-LABEL: @unused_results_go_with_what_fed_them
// CHECK:      ssm.scan slice(%arg2 : !nd.array<[T]>) -> !nd.array<[]> {
// CHECK-NEXT: ^bb0(%[[Y:.*]]: !nd.array<[]>):
// CHECK-NEXT:   ssm.yield sum(%[[Y]] : !nd.array<[]>)
func.func @unused_results_go_with_what_fed_them(%start: !one, %xs: !each, %ys: !each) -> !one {
  %0:4 = ssm.scan carry(%start : !one) slice(%xs, %ys : !each, !each) -> !one, !each, !one, !one {
  ^bb0(%c: !one, %x: !one, %y: !one):
    %next = nd.map ",->" (%c, %x) : (!one, !one) -> !one {
    ^bb0(%a: f64, %b: f64):
      %sum = arith.addf %a, %b : f64
      nd.yield %sum : f64
    }
    ssm.yield carry(%next : !one) stack(%next : !one) sum(%x, %y : !one, !one)
  }
  return %0#3 : !one
}

// The stack reads the first carried value, and that reads the second a bin later.
// CHECK-LABEL: @carries_behind_a_used_result_stay
// CHECK: ssm.scan carry(%arg0, %arg1 : !nd.array<[]>, !nd.array<[]>) slice(%arg3 :
func.func @carries_behind_a_used_result_stay(%p: !one, %q: !one, %r: !one, %xs: !each) -> !each {
  %0:4 = ssm.scan carry(%p, %q, %r : !one, !one, !one) slice(%xs : !each)
      -> !one, !one, !one, !each {
  ^bb0(%a: !one, %b: !one, %c: !one, %x: !one):
    ssm.yield carry(%b, %x, %a : !one, !one, !one) stack(%a : !one)
  }
  return %0#3 : !each
}

// CHECK-LABEL: @stack_of_a_slice_is_the_array
// CHECK-NEXT: return %arg0
func.func @stack_of_a_slice_is_the_array(%xs: !each) -> !each {
  %0 = ssm.scan reverse slice(%xs : !each) -> !each {
  ^bb0(%x: !one):
    ssm.yield stack(%x : !one)
  }
  return %0 : !each
}

// CHECK-LABEL: @repeats_merge
// CHECK:      %[[R:.*]]:3 = ssm.scan carry({{.*}}) slice(%arg1 : !nd.array<[T]>)
// CHECK-NEXT: ^bb0(%[[C:.*]]: !nd.array<[]>, %[[X:.*]]: !nd.array<[]>):
// CHECK-NEXT:   ssm.yield carry(%[[X]] : {{.*}}) stack(%[[C]] : {{.*}}) sum(%[[X]] :
// CHECK:      return %[[R]]#1, %[[R]]#1, %[[R]]#2
func.func @repeats_merge(%start: !one, %xs: !each) -> (!each, !each, !one) {
  %0:4 = ssm.scan carry(%start : !one) slice(%xs, %xs : !each, !each) -> !one, !each, !each, !one {
  ^bb0(%c: !one, %x: !one, %same: !one):
    ssm.yield carry(%x : !one) stack(%c, %c : !one, !one) sum(%same : !one)
  }
  return %0#1, %0#2, %0#3 : !each, !each, !one
}
