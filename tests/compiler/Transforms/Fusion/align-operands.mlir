// RUN: cassmc-opt %s --nd-align-operands | FileCheck %s --implicit-check-not=nd.map

!vector = !nd.array<[n]>
!thin = !nd.array<[n, 4]>
!four = !nd.array<[4]>
!matrix = !nd.array<[4, 4]>
!batch = !nd.array<[B, n]>
!trials = !nd.array<[B, 4]>
!wide_array = !nd.array<[4, n]>

// CHECK-LABEL: @operand_that_every_trial_reads
// CHECK: %[[COPY:.*]] = nd.map "ji->ij" (%arg0)
// CHECK: nd.map "kj,ik->ij" (%[[COPY]], %arg1)
func.func @operand_that_every_trial_reads(%a: !matrix, %v: !trials) -> !trials {
  %0 = nd.map "ij,bj->bi" (%a, %v) : (!matrix, !trials) -> !trials {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !trials
}

// CHECK-LABEL: @aligned_already
// CHECK: nd.map "kj,ik->ij" (%arg0, %arg1)
func.func @aligned_already(%a: !matrix, %v: !trials) -> !trials {
  %0 = nd.map "kj,ik->ij" (%a, %v) : (!matrix, !trials) -> !trials {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !trials
}

// CHECK-LABEL: @read_only_once
// CHECK: nd.map "ij,j->i" (%arg0, %arg1)
func.func @read_only_once(%a: !thin, %v: !four) -> !vector {
  %0 = nd.map "ij,j->i" (%a, %v) : (!thin, !four) -> !vector {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !vector
}

// CHECK-LABEL: @dot_products_over_channels
// CHECK: nd.map "ik,jk->ij" (%arg0, %arg1)
func.func @dot_products_over_channels(%a: !batch, %b: !wide_array) -> !trials {
  %0 = nd.map "ik,jk->ij" (%a, %b) : (!batch, !wide_array) -> !trials {
  ^bb0(%x: f64, %y: f64):
    %r = arith.mulf %x, %y : f64
    nd.yield %r : f64
  }
  return %0 : !trials
}
