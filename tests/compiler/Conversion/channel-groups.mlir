// RUN: cassmc-opt %s --convert-nd-to-linalg=channels-per-task=64 | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!each = !nd.array<[T]>
!vectors = !nd.array<[T, n]>
!pairs = !nd.array<[T, n, n]>
!square = !nd.array<[n, n]>

// CHECK-LABEL: @independent_channels_become_tasks
// CHECK: scf.forall
// CHECK:   scf.for
// CHECK:     memref.alloc() : memref<64xf64>
// CHECK: scf.if
// CHECK:   linalg.generic {{.*}}["parallel", "reduction"]
func.func @independent_channels_become_tasks(%vs: !vectors) -> !each {
  %0 = ssm.scan slice(%vs : !vectors) -> !each {
  ^bb0(%v: !vector):
    %rates = nd.map "i->i" (%v) : (!vector) -> !vector {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    %total = nd.map "i->" (%rates) : (!vector) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    ssm.yield stack(%total : !scalar)
  }
  return %0 : !each
}

// CHECK-LABEL: @two_channel_axes_stay_together
// CHECK-NOT: scf.forall
// CHECK:     scf.for
func.func @two_channel_axes_stay_together(%ms: !pairs) -> !vectors {
  %0 = ssm.scan slice(%ms : !pairs) -> !vectors {
  ^bb0(%m: !square):
    %diagonal = nd.map "ii->i" (%m) : (!square) -> !vector {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    ssm.yield stack(%diagonal : !vector)
  }
  return %0 : !vectors
}

// CHECK-LABEL: @a_sum_may_be_scaled
// CHECK: scf.forall
func.func @a_sum_may_be_scaled(%vs: !vectors, %scale: !scalar) -> !each {
  %0 = ssm.scan slice(%vs : !vectors) -> !each {
  ^bb0(%v: !vector):
    %total = nd.map "i->" (%v) : (!vector) -> !scalar {
    ^bb0(%x: f64):
      nd.yield %x : f64
    }
    %scaled = nd.map ",->" (%total, %scale) : (!scalar, !scalar) -> !scalar {
    ^bb0(%sum: f64, %s: f64):
      %times = arith.mulf %s, %sum : f64
      %over = arith.divf %sum, %s : f64
      %r = arith.subf %times, %over : f64
      nd.yield %r : f64
    }
    ssm.yield stack(%scaled : !scalar)
  }
  return %0 : !each
}
