; Vectors whose size is known only at run time stop neither Polly nor the search for declared rows.
; RUN: opt -load-pass-plugin=%plugin -passes=pagehint -S %s | FileCheck %s
; CHECK-COUNT-2: call void @pagehint_begin_loop(

define void @besideGroupReuse(ptr %values, ptr %wide, i64 %count) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %twice = shl nsw i64 %i, 1
  %from = getelementptr inbounds float, ptr %values, i64 %twice
  %to = getelementptr inbounds float, ptr %values, i64 %i
  %value = load float, ptr %from
  store float %value, ptr %to
  %vector = getelementptr inbounds float, ptr %wide, i64 %i
  store <vscale x 4 x float> zeroinitializer, ptr %vector
  %next = add nuw nsw i64 %i, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

define void @rowsOfVectors(ptr %rows, i64 %count) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %second = getelementptr [2 x <vscale x 4 x i32>], ptr %rows, i64 %i, i64 1
  store <vscale x 4 x i32> zeroinitializer, ptr %second
  %next = add nuw nsw i64 %i, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
