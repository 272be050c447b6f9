// RUN: cassmc-opt %s --plan-workspace --canonicalize \
// RUN:   | FileCheck %s --implicit-check-not=memref.alloc

!block = memref<16xf64>

// The size allows for 63 bytes of padding.
// CHECK-LABEL: @one_after_another.workspace(
// CHECK: arith.constant 1.910000e+02
// CHECK-LABEL: @one_after_another(
// CHECK-SAME: %[[WORKSPACE:[a-z0-9]+]]: memref<?xi8>)
// CHECK-COUNT-2: memref.view %[[WORKSPACE]][%c0]
func.func @one_after_another(%n: index, %T: index, %B: index, %L: index, %N: index, %out: !block) {
  %first = memref.alloc() : !block
  memref.copy %first, %out : !block to !block
  %second = memref.alloc() : !block
  memref.copy %second, %out : !block to !block
  return
}

// Each starts on a cache line.
// CHECK-LABEL: @live_together(
// CHECK: memref.view %{{.*}}[%c0]
// CHECK: memref.view %{{.*}}[%c64]
func.func @live_together(%n: index, %T: index, %B: index, %L: index, %N: index) {
  %first = memref.alloc() : memref<3xf64>
  %second = memref.alloc() : memref<3xf64>
  memref.copy %first, %second : memref<3xf64> to memref<3xf64>
  return
}

// CHECK-LABEL: @live_through_a_view(
// CHECK: memref.view %{{.*}}[%c0]
// CHECK: memref.view %{{.*}}[%c128]
func.func @live_through_a_view(%n: index, %T: index, %B: index, %L: index, %N: index) {
  %first = memref.alloc() : !block
  %part = memref.subview %first[0] [4] [1] : !block to memref<4xf64, strided<[1]>>
  %second = memref.alloc() : memref<4xf64>
  memref.copy %part, %second : memref<4xf64, strided<[1]>> to memref<4xf64>
  return
}

// The next round of the loop reads the first buffer again.
// CHECK-LABEL: @live_around_a_loop(
// CHECK: memref.view %{{.*}}[%c0]
// CHECK: memref.view %{{.*}}[%c128]
func.func @live_around_a_loop(%n: index, %T: index, %B: index, %L: index, %N: index, %out: !block) {
  %first = memref.alloc() : !block
  scf.for %bin = %n to %T step %B {
    memref.copy %first, %out : !block to !block
    %second = memref.alloc() : !block
    memref.copy %second, %out : !block to !block
  }
  return
}

// Which of n and T is larger is not known until run time.
// CHECK-LABEL: @sizes_that_cannot_be_compared(
// CHECK:     memref.view %{{.*}}[%c0][%arg0]
// CHECK-NOT: [%c0]
// CHECK:     memref.view %{{.*}}[%arg1]
func.func @sizes_that_cannot_be_compared(%n: index, %T: index, %B: index, %L: index, %N: index,
                                         %out: memref<?xf64>) {
  %first = memref.alloc(%n) : memref<?xf64>
  memref.copy %first, %out : memref<?xf64> to memref<?xf64>
  %second = memref.alloc(%T) : memref<?xf64>
  memref.copy %second, %out : memref<?xf64> to memref<?xf64>
  return
}

// CHECK-LABEL: @each_task_has_its_own(
// CHECK: scf.forall (%[[TASK:.*]]) in
// CHECK:   %[[START:.*]] = arith.muli %[[TASK]], %c128
// CHECK:   memref.view %{{.*}}[%[[START]]]
func.func @each_task_has_its_own(%n: index, %T: index, %B: index, %L: index, %N: index, %out: !block) {
  scf.forall (%task) in (%B) {
    %scratch = memref.alloc() : !block
    memref.copy %scratch, %out : !block to !block
  }
  return
}
