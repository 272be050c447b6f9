// RUN: cassmc-opt %s --convert-nd-to-linalg=resident-scans | FileCheck %s

!vector = !nd.array<[n]>
!four = !nd.array<[4]>
!matrix = !nd.array<[8, 8]>
!vectors = !nd.array<[T, n]>
!fours = !nd.array<[T, 4]>
!by_dimension = !nd.array<[3, n]>

// CHECK-LABEL: @one_task_computes_in_its_own_buffers
// CHECK: scf.forall (%{{.*}}) in (1)
// CHECK:   scf.for
// CHECK:     %[[OWN:.*]] = memref.alloc() : memref<4xf64>
// CHECK:     linalg.generic {{.*}} outs(%[[OWN]] :
// CHECK:     linalg.generic {{.*}} ins(%[[OWN]] :
func.func @one_task_computes_in_its_own_buffers(%vs: !fours) -> !fours {
  %0 = ssm.scan slice(%vs : !fours) -> !fours {
  ^bb0(%v: !four):
    %1 = nd.map "i->i" (%v) : (!four) -> !four {
    ^bb0(%x: f64):
      %r = math.exp %x : f64
      nd.yield %r : f64
    }
    ssm.yield stack(%1 : !four)
  }
  return %0 : !fours
}

// CHECK-LABEL: @kernel_product_is_too_much_for_one_task
// CHECK-NOT: scf.forall
// CHECK:     scf.for
func.func @kernel_product_is_too_much_for_one_task(%at: !by_dimension, %vs: !vectors) -> !vectors {
  %0 = ssm.scan slice(%vs : !vectors) -> !vectors {
  ^bb0(%v: !vector):
    %1 = linop.kernel_product rbf %at, %v : (!by_dimension, !vector) -> !vector
    ssm.yield stack(%1 : !vector)
  }
  return %0 : !vectors
}

// CHECK-LABEL: @a_matrix_that_products_reread_is_copied_in_once
// CHECK-SAME:  %[[SHARED:[a-z0-9]*]]: memref<8x8xf64>
// CHECK: scf.forall (%{{.*}}) in (1)
// CHECK:   %[[OWN:.*]] = memref.alloc() : memref<8x8xf64>
// CHECK:   linalg.generic {{.*}} ins(%[[SHARED]] : {{.*}} outs(%[[OWN]] :
// CHECK:   scf.for
// CHECK:     linalg.generic {{.*}}"reduction"{{.*}} ins(%[[OWN]],
func.func @a_matrix_that_products_reread_is_copied_in_once(%a: !matrix, %ms: !nd.array<[T, 8, 8]>)
    -> !nd.array<[T, 8, 8]> {
  %0 = ssm.scan slice(%ms : !nd.array<[T, 8, 8]>) -> !nd.array<[T, 8, 8]> {
  ^bb0(%m: !matrix):
    %1 = nd.map "ik,kj->ij" (%a, %m) : (!matrix, !matrix) -> !matrix {
    ^bb0(%x: f64, %y: f64):
      %r = arith.mulf %x, %y : f64
      nd.yield %r : f64
    }
    ssm.yield stack(%1 : !matrix)
  }
  return %0 : !nd.array<[T, 8, 8]>
}
