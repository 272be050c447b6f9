// RUN: cassmc-opt %s --ssm-fuse-scans --canonicalize | FileCheck %s

!bin = !nd.array<[B]>
!stack = !nd.array<[T, B]>

// CHECK-LABEL: @before_and_after
// CHECK-NEXT: %[[ALL:.*]]:2 = ssm.scan reverse carry(%arg1 : {{.*}}) slice(%arg0 : !nd.array<[T, B]>)
// CHECK-NEXT: ^bb0(%[[BEFORE:.*]]: !nd.array<[B]>, %[[X:.*]]: !nd.array<[B]>):
// CHECK: %[[NEXT:.*]] = nd.map "i->i" (%[[X]])
// CHECK: math.exp
// CHECK: %[[OUT:.*]] = nd.map "i->i" (%[[BEFORE]])
// CHECK: math.log
// CHECK: ssm.yield carry(%[[NEXT]] : {{.*}}) stack(%[[OUT]] :
// CHECK: return %[[ALL]]#0, %[[ALL]]#1
func.func @before_and_after(%xs: !stack, %start: !bin) -> (!bin, !stack) {
  %in = ssm.scan slice(%xs : !stack) -> !stack {
  ^bb0(%x: !bin):
    %y = nd.map "i->i" (%x) : (!bin) -> !bin {
    ^bb0(%e: f64):
      %f = math.exp %e : f64
      nd.yield %f : f64
    }
    ssm.yield stack(%y : !bin)
  }
  %late:2 = ssm.scan reverse carry(%start : !bin) slice(%in : !stack) -> !bin, !stack {
  ^bb0(%before: !bin, %x: !bin):
    ssm.yield carry(%x : !bin) stack(%before : !bin)
  }
  %out = ssm.scan slice(%late#1 : !stack) -> !stack {
  ^bb0(%x: !bin):
    %y = nd.map "i->i" (%x) : (!bin) -> !bin {
    ^bb0(%e: f64):
      %f = math.log %e : f64
      nd.yield %f : f64
    }
    ssm.yield stack(%y : !bin)
  }
  return %late#0, %out : !bin, !stack
}

// CHECK-LABEL: @two_recurrences
// CHECK-COUNT-2: ssm.scan
func.func @two_recurrences(%xs: !stack, %start: !bin) -> !stack {
  %late:2 = ssm.scan carry(%start : !bin) slice(%xs : !stack) -> !bin, !stack {
  ^bb0(%before: !bin, %x: !bin):
    ssm.yield carry(%x : !bin) stack(%before : !bin)
  }
  %early:2 = ssm.scan reverse carry(%start : !bin) slice(%late#1 : !stack) -> !bin, !stack {
  ^bb0(%before: !bin, %x: !bin):
    ssm.yield carry(%x : !bin) stack(%before : !bin)
  }
  return %early#1 : !stack
}

// CHECK-LABEL: @read_elsewhere_too
// CHECK-COUNT-2: ssm.scan
func.func @read_elsewhere_too(%xs: !stack, %start: !bin) -> (!stack, !stack) {
  %in = ssm.scan slice(%xs : !stack) -> !stack {
  ^bb0(%x: !bin):
    %y = nd.map "i->i" (%x) : (!bin) -> !bin {
    ^bb0(%e: f64):
      %f = math.exp %e : f64
      nd.yield %f : f64
    }
    ssm.yield stack(%y : !bin)
  }
  %late:2 = ssm.scan carry(%start : !bin) slice(%in : !stack) -> !bin, !stack {
  ^bb0(%before: !bin, %x: !bin):
    ssm.yield carry(%x : !bin) stack(%before : !bin)
  }
  return %in, %late#1 : !stack, !stack
}

// CHECK-LABEL: @needed_in_between
// CHECK: ssm.scan carry
// CHECK: nd.detach
// CHECK: ssm.scan slice
func.func @needed_in_between(%xs: !stack, %start: !bin) -> (!bin, !stack) {
  %late:2 = ssm.scan carry(%start : !bin) slice(%xs : !stack) -> !bin, !stack {
  ^bb0(%before: !bin, %x: !bin):
    ssm.yield carry(%x : !bin) stack(%before : !bin)
  }
  %last = nd.detach %late#0 : (!bin) -> !bin
  %out = ssm.scan slice(%late#1 : !stack) -> !stack {
  ^bb0(%x: !bin):
    %y = nd.map "i->i" (%x) : (!bin) -> !bin {
    ^bb0(%e: f64):
      %f = math.log %e : f64
      nd.yield %f : f64
    }
    ssm.yield stack(%y : !bin)
  }
  return %last, %out : !bin, !stack
}
