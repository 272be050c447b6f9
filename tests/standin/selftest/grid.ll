target triple = "nvptx64-nvidia-cuda"

@own = internal addrspace(3) global i32 undef, align 4

; The top bit of the counter flips when `expected` blocks have arrived.
define internal void @meet(ptr %counter, i32 %expected) {
entry:
  call void @llvm.nvvm.barrier0() ; the block has done its work
  %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %leads = icmp eq i32 %thread, 0
  br i1 %leads, label %arrive, label %exit
arrive:
  %block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %first = icmp eq i32 %block, 0
  %rest = sub i32 -2147483647, %expected
  %share = select i1 %first, i32 %rest, i32 1
  fence syncscope("device") release
  %before = atomicrmw add ptr %counter, i32 %share syncscope("device") monotonic
  br label %spin
spin:
  %now = load atomic i32, ptr %counter syncscope("device") acquire, align 4
  %change = xor i32 %now, %before
  %flipped = icmp slt i32 %change, 0
  br i1 %flipped, label %exit, label %spin
exit:
  call void @llvm.nvvm.barrier0() ; the leader has seen the others
  ret void
}

; Rotates x by one block in each of `steps` steps. Block `quitter` takes no part. In the end each
; block adds its number, which has been in its shared memory all along.
define ptx_kernel void @relay(ptr %x, i32 %steps, i32 %expected, i32 %quitter, ptr %counter) {
entry:
  %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %threads = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  %block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %blocks = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
  %after = add i32 %block, 1
  %neighbour = urem i32 %after, %blocks
  %column = getelementptr i32, ptr %x, i32 %thread
  %row = mul i32 %block, %threads
  %nextRow = mul i32 %neighbour, %threads
  %mine = getelementptr i32, ptr %column, i32 %row
  %theirs = getelementptr i32, ptr %column, i32 %nextRow
  %quits = icmp eq i32 %block, %quitter
  br i1 %quits, label %exit, label %start
start:
  %leads = icmp eq i32 %thread, 0
  br i1 %leads, label %keep, label %step
keep:
  store i32 %block, ptr addrspace(3) @own
  br label %step
step:
  %left = phi i32 [ %steps, %start ], [ %steps, %keep ], [ %next, %step ]
  %value = load i32, ptr %theirs
  call void @meet(ptr %counter, i32 %expected) ; every block has read
  store i32 %value, ptr %mine
  call void @meet(ptr %counter, i32 %expected) ; every block has written
  %next = sub i32 %left, 1
  %done = icmp eq i32 %next, 0
  br i1 %done, label %finish, label %step
finish:
  %number = load i32, ptr addrspace(3) @own
  %sum = add i32 %value, %number
  store i32 %sum, ptr %mine
  br label %exit
exit:
  ret void
}
