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
