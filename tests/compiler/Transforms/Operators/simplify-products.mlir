// RUN: cassmc-opt %s --linop-simplify | FileCheck %s

!square = !linop.op<[n] x [n]>
!tall = !linop.op<[n] x [4]>
!pair = !linop.op<[2] x [2]>
!joint = !linop.op<[2, n] x [2, n]>
!row = !linop.op<[] x [2]>
!column = !linop.op<[2] x []>
!readout = !linop.op<[n] x [2, n]>
!spread = !linop.op<[2, n] x [n]>
!factor = !linop.op<[2, n] x [4]>
!across = !linop.op<[] x [n]>
!cross = !linop.op<[2, n] x [2]>

// CHECK-LABEL: @products_nest_to_the_right
// CHECK: %[[BC:.*]] = linop.product %arg1, %arg2
// CHECK: linop.product %arg0, %[[BC]]
func.func @products_nest_to_the_right(%a: !square, %b: !square, %c: !tall) -> !tall {
  %0 = linop.product %a, %b : (!square, !square) -> !square
  %1 = linop.product %0, %c : (!square, !tall) -> !tall
  return %1 : !tall
}

// CHECK-LABEL: @scales_move_out
// CHECK: %[[AB:.*]] = linop.product %arg0, %arg1
// CHECK: linop.scale %[[AB]] {factor = 6.0
func.func @scales_move_out(%a: !square, %b: !tall) -> !tall {
  %0 = linop.scale %a {factor = 2.0} : (!square) -> !square
  %1 = linop.scale %b {factor = 3.0} : (!tall) -> !tall
  %2 = linop.product %0, %1 : (!square, !tall) -> !tall
  return %2 : !tall
}

// CHECK-LABEL: @mixed_product
// CHECK-DAG: %[[AC:.*]] = linop.product %arg0, %arg2
// CHECK-DAG: %[[BD:.*]] = linop.product %arg1, %arg3
// CHECK:     %[[R:.*]] = linop.kron %[[AC]], %[[BD]]
// CHECK:     return %[[R]]
func.func @mixed_product(%a: !pair, %b: !square, %c: !pair, %d: !square) -> !joint {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.kron %c, %d : (!pair, !square) -> !joint
  %2 = linop.product %0, %1 : (!joint, !joint) -> !joint
  return %2 : !joint
}

// CHECK-LABEL: @mixed_product_inside_a_chain
// CHECK: %[[K:.*]] = linop.kron
// CHECK-NEXT: linop.product %[[K]], %arg2
func.func @mixed_product_inside_a_chain(%a: !pair, %b: !square, %m: !factor) -> !factor {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.product %0, %m : (!joint, !factor) -> !factor
  %2 = linop.product %0, %1 : (!joint, !factor) -> !factor
  return %2 : !factor
}

// CHECK-LABEL: @factors_that_do_not_line_up
// CHECK-DAG: %[[L:.*]] = linop.kron %arg0, %arg1
// CHECK-DAG: %[[R:.*]] = linop.kron %arg2, %arg3
// CHECK:     linop.product %[[L]], %[[R]]
func.func @factors_that_do_not_line_up(%a: !pair, %b: !square, %c: !cross, %d: !across) -> !joint {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.kron %c, %d : (!cross, !across) -> !joint
  %2 = linop.product %0, %1 : (!joint, !joint) -> !joint
  return %2 : !joint
}

// CHECK-LABEL: @single_column_needs_no_partner
// CHECK: %[[BC:.*]] = linop.product %arg1, %arg2
// CHECK: linop.kron %arg0, %[[BC]]
func.func @single_column_needs_no_partner(%a: !column, %b: !square, %c: !tall) -> !factor {
  %0 = linop.kron %a, %b : (!column, !square) -> !spread
  %1 = linop.product %0, %c : (!spread, !tall) -> !factor
  return %1 : !factor
}

// CHECK-LABEL: @single_row_needs_no_partner
// CHECK: %[[CB:.*]] = linop.product %arg2, %arg1
// CHECK: linop.kron %arg0, %[[CB]]
func.func @single_row_needs_no_partner(%a: !row, %b: !square, %c: !square) -> !readout {
  %0 = linop.kron %a, %b : (!row, !square) -> !readout
  %1 = linop.product %c, %0 : (!square, !readout) -> !readout
  return %1 : !readout
}

// CHECK-LABEL: @distributes_to_reach_a_mixed_product
// CHECK-DAG: linop.product %arg0, %arg0
// CHECK-DAG: linop.product %arg2, %{{.*}}
// CHECK:     %[[R:.*]] = linop.sum
// CHECK:     return %[[R]]
func.func @distributes_to_reach_a_mixed_product(%a: !pair, %b: !square, %c: !joint) -> !joint {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.sum %0, %c : (!joint, !joint) -> !joint
  %2 = linop.product %1, %0 : (!joint, !joint) -> !joint
  return %2 : !joint
}

// CHECK-LABEL: @other_sums_are_not_multiplied_out
// CHECK: %[[S:.*]] = linop.sum %arg2, %arg2
// CHECK: linop.product %[[S]],
func.func @other_sums_are_not_multiplied_out(%a: !pair, %b: !square, %c: !joint) -> !joint {
  %0 = linop.kron %a, %b : (!pair, !square) -> !joint
  %1 = linop.sum %c, %c : (!joint, !joint) -> !joint
  %2 = linop.product %1, %0 : (!joint, !joint) -> !joint
  return %2 : !joint
}
