// RUN: cassmc-opt %s --nd-fuse-maps | FileCheck %s --implicit-check-not=nd.map

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!state = !nd.array<[2, n]>
!batch = !nd.array<[B, n]>
!vectors = !nd.array<[T, n]>
!starts = !nd.array<[5], i32>
!per_trial = !nd.array<[B]>

// CHECK-LABEL: @read_once
// CHECK: nd.map "i,i->" (%arg1, %arg0)
// CHECK:   math.exp
// CHECK:   arith.mulf
func.func @read_once(%a: !vector, %b: !vector) -> !scalar {
  %0 = nd.map "i->i" (%a) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i,i->" (%0, %b) : (!vector, !vector) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @views_fuse_into_every_user
// CHECK: nd.map "1i->i" (%arg0)
// CHECK: nd.map "ij,1j->i" (%arg1, %arg0)
func.func @views_fuse_into_every_user(%a: !state, %b: !batch) -> (!vector, !per_trial) {
  %0 = nd.map "1i->i" (%a) : (!state) -> !vector {
  ^bb0(%x: f64):
    %r = arith.negf %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i->i" (%0) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %2 = nd.map "bi,i->b" (%b, %0) : (!batch, !vector) -> !per_trial {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %1, %2 : !vector, !per_trial
}

// CHECK-LABEL: @constant_leaves_its_loop
// CHECK: %[[LOOP:.*]] = nd.iota : !nd.array<[n], i32>
// CHECK: nd.map "i->" (%[[LOOP]])
func.func @constant_leaves_its_loop() -> !scalar {
  %0 = nd.map "->i" () : () -> !vector {
    %r = arith.constant 1.0 : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i->" (%0) : (!vector) -> !scalar {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @position_in_an_iota_is_a_number
// CHECK-NOT: nd.iota
// CHECK: nd.map "->" ()
// CHECK:   arith.constant 3.0
func.func @position_in_an_iota_is_a_number() -> !scalar {
  %0 = nd.iota : !starts
  %1 = nd.map "3->" (%0) : (!starts) -> !scalar {
  ^bb0(%x: i32):
    %r = arith.sitofp %x : i32 to f64
    nd.yield %r : f64
  }
  return %1 : !scalar
}

// CHECK-LABEL: @would_repeat_for_each_trial
// CHECK-COUNT-2: nd.map
func.func @would_repeat_for_each_trial(%a: !vector, %b: !batch) -> !batch {
  %0 = nd.map "i->i" (%a) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i,bi->bi" (%0, %b) : (!vector, !batch) -> !batch {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %1 : !batch
}

// CHECK-LABEL: @would_repeat_for_each_user
// CHECK-COUNT-2: nd.map
func.func @would_repeat_for_each_user(%a: !vector) -> (!vector, !vector) {
  %0 = nd.map "i->i" (%a) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i->i" (%0) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = arith.mulf %x, %x : f64
    nd.yield %r : f64
  }
  return %0, %1 : !vector, !vector
}

// CHECK-LABEL: @would_repeat_for_each_bin
// CHECK: nd.map
// CHECK: ssm.scan
// CHECK:   nd.map
func.func @would_repeat_for_each_bin(%a: !vector, %xs: !vectors) -> !vectors {
  %0 = nd.map "i->i" (%a) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  %1 = ssm.scan slice(%xs : !vectors) -> !vectors {
  ^bb0(%v: !vector):
    %2 = nd.map "i,i->i" (%0, %v) : (!vector, !vector) -> !vector {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield stack(%2 : !vector)
  }
  return %1 : !vectors
}

// CHECK-LABEL: @sum_has_to_finish_first
// CHECK-COUNT-2: nd.map
func.func @sum_has_to_finish_first(%a: !thin) -> !vector {
  %0 = nd.map "ij->i" (%a) : (!thin) -> !vector {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  %1 = nd.map "i->i" (%0) : (!vector) -> !vector {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %1 : !vector
}
