// RUN: cassmc-opt %s --nd-shard-channels --verify-diagnostics | FileCheck %s

!scalar = !nd.array<[]>
!vector = !nd.array<[n]>
!keys = !nd.array<[n], i32>
!starts = !nd.array<[5], i32>
!positions = !nd.array<[3, n]>
!product = !nd.array<[4, n]>

// CHECK-LABEL: @the_start_of_a_sum_counts_once
// CHECK:      %[[OWN:.*]] = nd.map "i->" (%arg0) :
// CHECK:      %[[ALL:.*]] = nd.sum_over_ranks %[[OWN]]
// CHECK-NEXT: nd.map ",->" (%[[ALL]], %arg1)
// expected-remark @below {{can share its channels}}
func.func @the_start_of_a_sum_counts_once(%x: !vector, %start: !scalar) -> !scalar {
  %0 = nd.map "i->" (%x) plus %start : !scalar : (!vector) -> !scalar {
  ^bb0(%xi: f64):
    nd.yield %xi : f64
  }
  return %0 : !scalar
}

// CHECK-LABEL: @a_kernel_product_sees_all_channels
// CHECK:      %[[BLOCKS:.*]] = nd.gather_channels %arg2
// CHECK-NEXT: nd.group %[[BLOCKS]] : (!nd.array<[N], i32>)
// CHECK:      %[[PART:.*]] = linop.kernel_blocks rbf {{.*}} {nd.shared} {{.*}} -> !nd.array<[4, N]>
// CHECK-NEXT: %[[OWN:.*]] = nd.scatter_sums %[[PART]]
// CHECK-NEXT: return %[[OWN]] : !nd.array<[4, n]>
// expected-remark @below {{can share its channels}}
func.func @a_kernel_product_sees_all_channels(%at: !positions, %w: !vector, %blocks: !keys)
    -> !product {
  %members, %starts = nd.group %blocks : (!keys) -> (!keys, !starts)
  %0 = linop.kernel_blocks rbf %at, %w, %members, %starts
      : (!positions, !vector, !keys, !starts) -> !product
  return %0 : !product
}

// CHECK-LABEL: @the_index_of_a_channel_differs_between_ranks
// CHECK-SAME: nd.unsharded
// CHECK-NOT:  nd.sum_over_ranks
// expected-remark @below {{runs on one rank only}}
func.func @the_index_of_a_channel_differs_between_ranks() -> !scalar {
  %index = nd.iota : !keys
  %0 = nd.map "i->" (%index) : (!keys) -> !scalar {
  ^bb0(%i: i32):
    %real = arith.sitofp %i : i32 to f64
    nd.yield %real : f64
  }
  return %0 : !scalar
}

// CHECK-LABEL: @one_channel_is_on_one_rank
// CHECK-SAME: nd.unsharded
// expected-remark @below {{runs on one rank only}}
func.func @one_channel_is_on_one_rank(%x: !vector) -> !scalar {
  %0 = nd.window %x from 0 to 0 {leading = 0, trailing = 0} : (!vector) -> !nd.array<[1]>
  %1 = nd.map "0->" (%0) : (!nd.array<[1]>) -> !scalar {
  ^bb0(%first: f64):
    nd.yield %first : f64
  }
  return %1 : !scalar
}
