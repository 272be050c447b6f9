// RUN: cassmc-opt %s --canonicalize | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!square = !nd.array<[3, 3]>

// CHECK-LABEL: @copy_folds
// CHECK-NEXT: return %arg1
func.func @copy_folds(%a: !vector, %b: !vector) -> !vector {
  %0 = nd.map "i,i->i" (%a, %b) : (!vector, !vector) -> !vector {
  ^bb0(%x: f64, %y: f64):
    nd.yield %y : f64
  }
  return %0 : !vector
}

// CHECK-LABEL: @transpose_stays_and_gets_letters_in_order
// CHECK: nd.map "ji->ij" (%arg0)
func.func @transpose_stays_and_gets_letters_in_order(%a: !square) -> !square {
  %0 = nd.map "ab->ba" (%a) : (!square) -> !square {
  ^bb0(%x: f64):
    nd.yield %x : f64
  }
  return %0 : !square
}

// CHECK-LABEL: @repeated_input_is_read_once
// CHECK:      nd.map "ij,ji->ij" (%arg0, %arg0)
// CHECK-NEXT: ^bb0(%[[X:.*]]: f64, %[[Y:.*]]: f64):
// CHECK-NEXT:   %[[D:.*]] = arith.subf %[[X]], %[[Y]]
// CHECK-NEXT:   arith.divf %[[D]], %[[X]]
func.func @repeated_input_is_read_once(%a: !square) -> !square {
  %0 = nd.map "ij,ji,ij->ij" (%a, %a, %a) : (!square, !square, !square) -> !square {
  ^bb0(%x: f64, %y: f64, %z: f64):
    %d = arith.subf %x, %y : f64
    %q = arith.divf %d, %z : f64
    nd.yield %q : f64
  }
  return %0 : !square
}

// CHECK-LABEL: @unread_input_goes
// CHECK: nd.map "i->" (%arg1)
func.func @unread_input_goes(%a: !vector, %b: !vector) -> !scalar {
  %0 = nd.map "i,i->" (%a, %b) : (!vector, !vector) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    nd.yield %y : f64
  }
  return %0 : !scalar
}

// The result is n times the scalar, so the loop has to outlive the vector.
// CHECK-LABEL: @unread_input_leaves_its_loop
// CHECK: %[[LOOP:.*]] = nd.iota : !nd.array<[n], i32>
// CHECK: nd.map ",i->" (%arg1, %[[LOOP]])
func.func @unread_input_leaves_its_loop(%a: !vector, %b: !scalar) -> !scalar {
  %0 = nd.map "i,->" (%a, %b) : (!vector, !scalar) -> !scalar {
  ^bb0(%x: f64, %y: f64):
    nd.yield %y : f64
  }
  return %0 : !scalar
}
