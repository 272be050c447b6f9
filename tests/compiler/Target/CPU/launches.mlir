// RUN: cassmc-opt %s --split-input-file --cassmc-buffers --cpu-generate-kernels | FileCheck %s

!scalar = !nd.array<[]>
!four = !nd.array<[4]>
!two = !nd.array<[2]>

// Ops share a kernel if their bodies and their fixed sizes are the same.
// CHECK-LABEL: llvm.func @first(%arg0: !llvm.ptr, %arg1: !llvm.ptr, %arg2: !llvm.ptr)
// CHECK: llvm.call @[[SHARED:map.[0-9]+]](
func.func @first(%v: !four) -> !four {
  %0 = nd.map "i->i" (%v) : (!four) -> !four {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %0 : !four
}

// CHECK-LABEL: llvm.func @same(
// CHECK: llvm.call @[[SHARED]](
func.func @same(%unused: !scalar, %v: !four) -> !four {
  %0 = nd.map "i->i" (%v) : (!four) -> !four {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %0 : !four
}

// CHECK-LABEL: llvm.func @different(
// CHECK-NOT: llvm.call @[[SHARED]](
// CHECK:     llvm.return
func.func @different(%v: !four, %w: !two) -> (!four, !two) {
  %0 = nd.map "i->i" (%v) : (!four) -> !four {
  ^bb0(%x: f64):
    %r = arith.mulf %x, %x : f64
    nd.yield %r : f64
  }
  %1 = nd.map "i->i" (%w) : (!two) -> !two {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %0, %1 : !four, !two
}

// -----

!batch = !nd.array<[B, n]>

// CHECK-LABEL: llvm.func @unknown_size_goes_to_the_threads(
// CHECK: llvm.call @cassmc_parallel_for
func.func @unknown_size_goes_to_the_threads(%v: !batch) -> !batch {
  %0 = nd.map "bi->bi" (%v) : (!batch) -> !batch {
  ^bb0(%x: f64):
    %r = math.exp %x : f64
    nd.yield %r : f64
  }
  return %0 : !batch
}

// -----

!batch = !nd.array<[B, n]>

// CHECK-LABEL: llvm.func @tasks_start_no_tasks(
// CHECK:     llvm.call @cassmc_parallel_for
// CHECK:     llvm.func internal @group.
// CHECK-NOT: llvm.call @cassmc_parallel_for
func.func @tasks_start_no_tasks(%start: !batch) -> !batch {
  %0 = ssm.scan carry(%start : !batch) -> !batch {
  ^bb0(%c: !batch):
    %next = nd.map "bi->bi" (%c) : (!batch) -> !batch {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield carry(%next : !batch)
  }
  return %0 : !batch
}
