; ModuleID = 'first_release.c'
source_filename = "first_release.c"

@pagehint_sweep_mask = external global i64
@pagehint.site = private constant { i64, i64 } { i64 3559379076762857584, i64 ptrtoint (ptr @pagehint.place.4 to i64) }
@pagehint.streams = private constant [7 x i64] [i64 3559379076762857584, i64 ptrtoint (ptr @pagehint.place.4 to i64), i64 0, i64 2, i64 2, i64 1, i64 1]
@pagehint.streams.3 = private constant [7 x i64] [i64 3559379076762857584, i64 ptrtoint (ptr @pagehint.place.4 to i64), i64 0, i64 1, i64 3, i64 1, i64 0]
@pagehint.place.4 = private unnamed_addr constant [5 x i8] c"main\00", align 1
@pagehint.site.5 = private constant { i64, i64 } { i64 3559379076762857584, i64 ptrtoint (ptr @pagehint.place.4 to i64) }

; Function Attrs: nounwind memory(readwrite) uwtable
define dso_local range(i32 0, 2) i32 @main() local_unnamed_addr #0 {
  %1 = alloca [8 x i64], align 8
  %2 = alloca [8 x i64], align 8
  %3 = alloca [8 x i64], align 8
  %4 = tail call noalias dereferenceable_or_null(100663296) ptr @malloc(i64 noundef 100663296) #7
  %5 = load atomic i64, ptr @pagehint_sweep_mask unordered, align 8
  %6 = icmp eq i64 %5, 0
  br i1 %6, label %15, label %7, !prof !5

7:                                                ; preds = %0
  store i64 1, ptr %3, align 8
  %8 = getelementptr inbounds i8, ptr %3, i64 8
  store i64 0, ptr %8, align 8
  %9 = getelementptr inbounds i8, ptr %3, i64 16
  store i64 8, ptr %9, align 8
  %10 = getelementptr inbounds i8, ptr %3, i64 24
  store i64 1, ptr %10, align 8
  %11 = getelementptr inbounds i8, ptr %3, i64 32
  store i64 8, ptr %11, align 8
  %12 = getelementptr inbounds i8, ptr %3, i64 40
  store i64 12582911, ptr %12, align 8
  %13 = getelementptr inbounds i8, ptr %3, i64 48
  store i64 0, ptr %13, align 8
  %14 = getelementptr inbounds i8, ptr %3, i64 48
  call void @pagehint_overwrite(ptr nocapture %4, ptr nocapture nonnull %3, ptr nocapture nonnull %14) #8
  br label %15

15:                                               ; preds = %0, %7
  %16 = load atomic i64, ptr @pagehint_sweep_mask unordered, align 8
  %17 = ptrtoint ptr %4 to i64
  %18 = add i64 %17, 100663296
  %19 = xor i64 %18, %17
  %20 = and i64 %19, %16
  %21 = icmp eq i64 %20, 0
  br i1 %21, label %22, label %28, !prof !5

22:                                               ; preds = %15, %22
  %23 = phi i64 [ %26, %22 ], [ 0, %15 ]
  %24 = sub nuw nsw i64 12582911, %23
  %25 = getelementptr inbounds i64, ptr %4, i64 %23
  store i64 %24, ptr %25, align 8, !tbaa !6
  %26 = add nuw nsw i64 %23, 1
  %27 = icmp eq i64 %26, 12582912
  br i1 %27, label %54, label %22, !llvm.loop !10

28:                                               ; preds = %15
  store volatile ptr %4, ptr %1, align 8
  %29 = getelementptr inbounds i8, ptr %1, i64 8
  store volatile i64 8, ptr %29, align 8
  %30 = getelementptr inbounds i8, ptr %1, i64 16
  store volatile i64 8, ptr %30, align 8
  %31 = getelementptr inbounds i8, ptr %1, i64 24
  store volatile i64 0, ptr %31, align 8
  %32 = call { i64, i64 } @pagehint.begin(ptr nocapture nonnull %1, ptr nocapture nonnull @pagehint.streams.3, i64 1, i64 12582911, i64 0, i64 %16) #8
  %33 = freeze { i64, i64 } %32
  %34 = extractvalue { i64, i64 } %33, 0
  %35 = add i64 %34, -1
  br label %36

36:                                               ; preds = %50, %28
  %37 = phi i64 [ 0, %28 ], [ %51, %50 ]
  %38 = sub i64 12582911, %37
  %39 = tail call i64 @llvm.umin.i64(i64 %35, i64 %38)
  br label %40

40:                                               ; preds = %40, %36
  %41 = phi i64 [ 0, %36 ], [ %46, %40 ]
  %42 = phi i64 [ %37, %36 ], [ %45, %40 ]
  %43 = sub nuw nsw i64 12582911, %42
  %44 = getelementptr inbounds i64, ptr %4, i64 %42
  store i64 %43, ptr %44, align 8, !tbaa !6
  %45 = add nuw nsw i64 %42, 1
  %46 = add nuw i64 %41, 1
  %47 = icmp eq i64 %41, %39
  br i1 %47, label %48, label %40, !llvm.loop !10

48:                                               ; preds = %40
  %49 = icmp ugt i64 %38, %35
  br i1 %49, label %50, label %52

50:                                               ; preds = %48
  %51 = add i64 %37, %34
  call void @pagehint.advance(ptr nocapture nonnull %1, ptr nocapture nonnull @pagehint.streams.3, i64 1, i64 %37, i64 %34, i64 0) #8
  br label %36

52:                                               ; preds = %48
  %53 = add i64 %39, 1
  call void @pagehint.advance(ptr nocapture nonnull %1, ptr nocapture nonnull @pagehint.streams.3, i64 1, i64 %37, i64 %53, i64 1) #8
  br label %54

54:                                               ; preds = %22, %52
  %55 = ptrtoint ptr %4 to i64
  %56 = getelementptr inbounds i8, ptr %3, i64 8
  %57 = getelementptr inbounds i8, ptr %3, i64 16
  %58 = getelementptr inbounds i8, ptr %3, i64 24
  %59 = getelementptr inbounds i8, ptr %3, i64 32
  %60 = getelementptr inbounds i8, ptr %3, i64 40
  %61 = getelementptr inbounds i8, ptr %3, i64 48
  %62 = getelementptr inbounds i8, ptr %3, i64 56
  %63 = getelementptr inbounds i8, ptr %3, i64 32
  %64 = ptrtoint ptr %4 to i64
  %65 = add i64 %64, 100663296
  %66 = xor i64 %65, %64
  %67 = getelementptr inbounds i8, ptr %2, i64 8
  %68 = getelementptr inbounds i8, ptr %2, i64 16
  %69 = getelementptr inbounds i8, ptr %2, i64 24
  %70 = getelementptr inbounds i8, ptr %2, i64 32
  %71 = getelementptr inbounds i8, ptr %2, i64 40
  %72 = getelementptr inbounds i8, ptr %2, i64 48
  br label %76

73:                                               ; preds = %113
  tail call void @free(ptr noundef %4) #9
  %74 = icmp ne i64 %114, 0
  %75 = zext i1 %74 to i32
  ret i32 %75

76:                                               ; preds = %54, %113
  %77 = phi i32 [ %116, %113 ], [ 0, %54 ]
  %78 = phi i64 [ %114, %113 ], [ 0, %54 ]
  %79 = tail call ptr @mmap(ptr noundef null, i64 noundef 100663296, i32 noundef 3, i32 noundef 34, i32 noundef -1, i64 noundef 0) #9
  %80 = load atomic i64, ptr @pagehint_sweep_mask unordered, align 8
  %81 = icmp eq i64 %80, 0
  br i1 %81, label %83, label %82, !prof !5

82:                                               ; preds = %76
  store i64 1, ptr %3, align 8
  store i64 0, ptr %56, align 8
  store i64 100663296, ptr %57, align 8
  store i64 0, ptr %58, align 8
  store i64 1, ptr %59, align 8
  store i64 %55, ptr %60, align 8
  store i64 100663296, ptr %61, align 8
  store i64 0, ptr %62, align 8
  call void @pagehint_overwrite(ptr nocapture %79, ptr nocapture nonnull %3, ptr nocapture nonnull %63) #8
  br label %83

83:                                               ; preds = %76, %82
  %84 = load atomic i64, ptr @pagehint_sweep_mask unordered, align 8
  %85 = freeze i64 %84
  %86 = icmp eq i64 %85, 0
  br i1 %86, label %88, label %87, !prof !5

87:                                               ; preds = %83
  tail call void @pagehint_memmove(ptr nocapture %79, ptr nocapture %4, i64 100663296, i32 0, i32 1, i64 ptrtoint (ptr @pagehint.site.5 to i64)) #8
  br label %89

88:                                               ; preds = %83
  tail call void @llvm.memcpy.p0.p0.i64(ptr noundef nonnull align 8 dereferenceable(100663296) %79, ptr noundef nonnull align 8 dereferenceable(100663296) %4, i64 100663296, i1 false)
  br label %89

89:                                               ; preds = %88, %87
  %90 = load atomic i64, ptr @pagehint_sweep_mask unordered, align 8
  %91 = and i64 %66, %90
  %92 = icmp eq i64 %91, 0
  %93 = icmp eq i64 %90, 0
  br i1 %93, label %94, label %105, !prof !5

94:                                               ; preds = %89, %94
  %95 = phi i64 [ %103, %94 ], [ 0, %89 ]
  %96 = phi i64 [ %102, %94 ], [ %78, %89 ]
  %97 = getelementptr inbounds i64, ptr %4, i64 %95
  %98 = load i64, ptr %97, align 8, !tbaa !6
  %99 = getelementptr inbounds i64, ptr %79, i64 %98
  %100 = load i64, ptr %99, align 8, !tbaa !6
  %101 = sub nsw i64 %100, %95
  %102 = or i64 %101, %96
  %103 = add nuw nsw i64 %95, 1
  %104 = icmp eq i64 %103, 12582912
  br i1 %104, label %113, label %94, !llvm.loop !13

105:                                              ; preds = %89
  br i1 %92, label %111, label %106, !prof !5

106:                                              ; preds = %105
  %107 = tail call i32 @pagehint_plan_reuse(i32 1, i32 0, i64 201326592) #10
  %108 = zext i32 %107 to i64
  store volatile ptr %4, ptr %2, align 8
  store volatile i64 8, ptr %67, align 8
  store volatile i64 8, ptr %68, align 8
  store volatile i64 0, ptr %69, align 8
  store volatile i64 0, ptr %70, align 8
  store volatile i64 12582912, ptr %71, align 8
  store volatile i64 %108, ptr %72, align 8
  %109 = call { i64, i64 } @pagehint.begin(ptr nocapture nonnull %2, ptr nocapture nonnull @pagehint.streams, i64 1, i64 12582911, i64 0, i64 %90) #8
  %110 = extractvalue { i64, i64 } %109, 0
  br label %111

111:                                              ; preds = %105, %106
  %112 = phi i64 [ %110, %106 ], [ 4611686018427387904, %105 ]
  br label %118

113:                                              ; preds = %94, %167, %166
  %114 = phi i64 [ %156, %166 ], [ %156, %167 ], [ %102, %94 ]
  %115 = tail call i32 @munmap(ptr noundef %79, i64 noundef 100663296) #9
  %116 = add nuw nsw i32 %77, 1
  %117 = icmp eq i32 %77, 0
  br i1 %117, label %76, label %73, !llvm.loop !14

118:                                              ; preds = %164, %111
  %119 = phi i64 [ %78, %111 ], [ %156, %164 ]
  %120 = phi i64 [ 0, %111 ], [ %163, %164 ]
  %121 = tail call i64 @pagehint_plan_indirect(ptr nocapture %79, i64 ptrtoint (ptr @pagehint.site to i64)) #10
  %122 = icmp eq i64 %121, 0
  %123 = tail call i64 @llvm.umin.i64(i64 %112, i64 %121)
  %124 = select i1 %122, i64 %112, i64 %123
  %125 = shl i64 %121, 1
  %126 = icmp eq i64 %125, 0
  br i1 %126, label %142, label %127

127:                                              ; preds = %118, %136
  %128 = phi i64 [ %139, %136 ], [ %120, %118 ]
  %129 = phi i64 [ %137, %136 ], [ %125, %118 ]
  %130 = getelementptr i64, ptr %4, i64 %128
  %131 = load i64, ptr %130, align 8
  %132 = freeze i64 %131
  %133 = getelementptr i64, ptr %79, i64 %132
  %134 = tail call i32 @pagehint_prefetch_indirect(ptr nocapture %133, i32 0, i64 ptrtoint (ptr @pagehint.site to i64)) #10
  %135 = icmp eq i32 %134, 0
  br i1 %135, label %142, label %136

136:                                              ; preds = %127
  %137 = add i64 %129, -1
  %138 = icmp ne i64 %137, 0
  %139 = add i64 %128, 1
  %140 = icmp ne i64 %139, 12582912
  %141 = and i1 %140, %138
  br i1 %141, label %127, label %142, !llvm.loop !15

142:                                              ; preds = %136, %127, %118
  %143 = freeze i64 %124
  %144 = add i64 %143, -1
  %145 = sub i64 12582911, %120
  %146 = tail call i64 @llvm.umin.i64(i64 %144, i64 %145)
  br label %147

147:                                              ; preds = %147, %142
  %148 = phi i64 [ 0, %142 ], [ %158, %147 ]
  %149 = phi i64 [ %120, %142 ], [ %157, %147 ]
  %150 = phi i64 [ %119, %142 ], [ %156, %147 ]
  %151 = getelementptr inbounds i64, ptr %4, i64 %149
  %152 = load i64, ptr %151, align 8, !tbaa !6
  %153 = getelementptr inbounds i64, ptr %79, i64 %152
  %154 = load i64, ptr %153, align 8, !tbaa !6
  %155 = sub nsw i64 %154, %149
  %156 = or i64 %155, %150
  %157 = add nuw nsw i64 %149, 1
  %158 = add nuw i64 %148, 1
  %159 = icmp eq i64 %148, %146
  br i1 %159, label %160, label %147, !llvm.loop !13

160:                                              ; preds = %147
  %161 = icmp ugt i64 %145, %144
  br i1 %161, label %162, label %166

162:                                              ; preds = %160
  %163 = add i64 %120, %143
  br i1 %92, label %164, label %165

164:                                              ; preds = %162, %165
  br label %118

165:                                              ; preds = %162
  call void @pagehint.advance(ptr nocapture nonnull %2, ptr nocapture nonnull @pagehint.streams, i64 1, i64 %120, i64 %143, i64 0) #8
  br label %164

166:                                              ; preds = %160
  br i1 %92, label %113, label %167, !prof !5

167:                                              ; preds = %166
  %168 = add i64 %146, 1
  call void @pagehint.advance(ptr nocapture nonnull %2, ptr nocapture nonnull @pagehint.streams, i64 1, i64 %120, i64 %168, i64 1) #8
  br label %113
}

; Function Attrs: mustprogress nofree nounwind willreturn allockind("alloc,uninitialized") allocsize(0) memory(inaccessiblemem: readwrite)
declare noalias noundef ptr @malloc(i64 noundef) local_unnamed_addr #1

; Function Attrs: nounwind
declare ptr @mmap(ptr noundef, i64 noundef, i32 noundef, i32 noundef, i32 noundef, i64 noundef) local_unnamed_addr #2

; Function Attrs: mustprogress nocallback nofree nounwind willreturn memory(argmem: readwrite)
declare void @llvm.memcpy.p0.p0.i64(ptr noalias nocapture writeonly, ptr noalias nocapture readonly, i64, i1 immarg) #3

; Function Attrs: nounwind
declare i32 @munmap(ptr noundef, i64 noundef) local_unnamed_addr #2

; Function Attrs: mustprogress nounwind willreturn allockind("free") memory(argmem: readwrite, inaccessiblemem: readwrite)
declare void @free(ptr allocptr nocapture noundef) local_unnamed_addr #4

declare void @pagehint_overwrite(ptr, ptr, ptr)

declare i32 @pagehint_plan_reuse(i32, i32, i64)

; Function Attrs: noinline nounwind optsize uwtable
define internal { i64, i64 } @pagehint.begin(ptr %0, ptr %1, i64 %2, i64 %3, i64 %4, i64 %5) #5 {
  %7 = add i64 %3, 1
  %8 = trunc i64 %2 to i32
  br label %9

9:                                                ; preds = %9, %6
  %10 = phi i64 [ 0, %6 ], [ %90, %9 ]
  %11 = phi i64 [ 4611686018427387904, %6 ], [ %84, %9 ]
  %12 = phi i64 [ 0, %6 ], [ %89, %9 ]
  %13 = getelementptr [7 x i64], ptr %1, i64 %10, i64 6
  %14 = load i64, ptr %13, align 8
  %15 = freeze i64 %14
  %16 = icmp eq i64 %15, 0
  %17 = getelementptr [8 x i64], ptr %0, i64 %10, i64 4
  %18 = load i64, ptr %17, align 8
  %19 = freeze i64 %18
  %20 = select i1 %16, i64 0, i64 %19
  %21 = getelementptr [8 x i64], ptr %0, i64 %10, i64 4
  store i64 %20, ptr %21, align 8
  %22 = getelementptr [8 x i64], ptr %0, i64 %10, i64 5
  %23 = load i64, ptr %22, align 8
  %24 = freeze i64 %23
  %25 = select i1 %16, i64 %7, i64 %24
  %26 = getelementptr [8 x i64], ptr %0, i64 %10, i64 5
  store i64 %25, ptr %26, align 8
  %27 = getelementptr [7 x i64], ptr %1, i64 %10, i64 5
  %28 = load i64, ptr %27, align 8
  %29 = getelementptr [8 x i64], ptr %0, i64 %10, i64 6
  %30 = load i64, ptr %29, align 8
  %31 = freeze i64 %30
  %32 = select i1 %16, i64 %28, i64 %31
  %33 = getelementptr [8 x i64], ptr %0, i64 %10, i64 6
  store i64 %32, ptr %33, align 8
  %34 = getelementptr [8 x i64], ptr %0, i64 %10, i64 1
  %35 = load i64, ptr %34, align 8
  %36 = freeze i64 %35
  %37 = getelementptr [8 x i64], ptr %0, i64 %10, i64 2
  %38 = load i64, ptr %37, align 8
  %39 = freeze i64 %38
  %40 = mul i64 %20, %36
  %41 = icmp slt i64 %36, 0
  %42 = select i1 %41, i64 %39, i64 0
  %43 = getelementptr [8 x i64], ptr %0, i64 %10, i64 0
  %44 = load ptr, ptr %43, align 8
  %45 = freeze ptr %44
  %46 = getelementptr i8, ptr %45, i64 %40
  %47 = getelementptr i8, ptr %46, i64 %42
  %48 = add i64 %25, -1
  %49 = mul i64 %48, %36
  %50 = icmp slt i64 %36, 0
  %51 = sub i64 0, %39
  %52 = select i1 %50, i64 %51, i64 %39
  %53 = add i64 %49, %52
  %54 = getelementptr [7 x i64], ptr %1, i64 %10, i64 2
  %55 = load i64, ptr %54, align 8
  %56 = icmp eq i64 %55, 0
  %57 = and i64 %55, %4
  %58 = icmp ne i64 %57, 0
  %59 = or i1 %56, %58
  %60 = icmp sgt i64 %25, 0
  %61 = ptrtoint ptr %47 to i64
  %62 = add i64 %53, %61
  %63 = xor i64 %62, %61
  %64 = and i64 %63, %5
  %65 = icmp ne i64 %64, 0
  %66 = and i1 %59, %60
  %67 = and i1 %66, %65
  %68 = getelementptr [7 x i64], ptr %1, i64 %10, i64 4
  %69 = load i64, ptr %68, align 8
  %70 = trunc i64 %69 to i32
  %71 = getelementptr [7 x i64], ptr %1, i64 %10, i64 0
  %72 = ptrtoint ptr %71 to i64
  %73 = select i1 %67, i64 %36, i64 0
  %74 = getelementptr [8 x i64], ptr %0, i64 %10, i64 3
  %75 = load i64, ptr %74, align 8
  %76 = freeze i64 %75
  %77 = tail call i64 @pagehint_plan_spaced_sweep(ptr nocapture %47, i64 %73, i64 %39, i64 %76, i32 %8, i64 %72) #10
  %78 = icmp ne i64 %77, 0
  %79 = and i1 %67, %78
  %80 = select i1 %79, i64 %53, i64 0
  %81 = getelementptr [8 x i64], ptr %0, i64 %10, i64 0
  store ptr %47, ptr %81, align 8
  %82 = getelementptr [8 x i64], ptr %0, i64 %10, i64 7
  store i64 %80, ptr %82, align 8
  tail call void @pagehint_prefetch_block(ptr nocapture %47, i64 %80, i32 %70, i64 %72) #10
  %83 = select i1 %79, i64 %77, i64 %11
  %84 = tail call i64 @llvm.umin.i64(i64 %11, i64 %83)
  %85 = icmp eq i64 %77, 0
  %86 = getelementptr [7 x i64], ptr %1, i64 %10, i64 3
  %87 = load i64, ptr %86, align 8
  %88 = select i1 %85, i64 %87, i64 0
  %89 = or i64 %12, %88
  %90 = add i64 %10, 1
  %91 = icmp eq i64 %90, %2
  br i1 %91, label %92, label %9, !llvm.loop !17

92:                                               ; preds = %9
  %93 = insertvalue { i64, i64 } poison, i64 %84, 0
  %94 = insertvalue { i64, i64 } %93, i64 %89, 1
  ret { i64, i64 } %94
}

declare i64 @pagehint_plan_spaced_sweep(ptr, i64, i64, i64, i32, i64)

declare void @pagehint_prefetch_block(ptr, i64, i32, i64)

; Function Attrs: nocallback nofree nosync nounwind speculatable willreturn memory(none)
declare i64 @llvm.umin.i64(i64, i64) #6

declare i64 @pagehint_plan_indirect(ptr, i64)

declare i32 @pagehint_prefetch_indirect(ptr, i32, i64)

; Function Attrs: noinline nounwind optsize uwtable
define internal void @pagehint.advance(ptr %0, ptr %1, i64 %2, i64 %3, i64 %4, i64 %5) #5 {
  %7 = add i64 %3, %4
  %8 = icmp eq i64 %5, 0
  br label %9

9:                                                ; preds = %63, %6
  %10 = phi i64 [ 0, %6 ], [ %64, %63 ]
  %11 = getelementptr [8 x i64], ptr %0, i64 %10, i64 7
  %12 = load i64, ptr %11, align 8
  %13 = freeze i64 %12
  %14 = icmp eq i64 %13, 0
  br i1 %14, label %63, label %15

15:                                               ; preds = %9
  %16 = getelementptr [8 x i64], ptr %0, i64 %10, i64 1
  %17 = load i64, ptr %16, align 8
  %18 = freeze i64 %17
  %19 = getelementptr [8 x i64], ptr %0, i64 %10, i64 2
  %20 = load i64, ptr %19, align 8
  %21 = freeze i64 %20
  %22 = getelementptr [8 x i64], ptr %0, i64 %10, i64 4
  %23 = load i64, ptr %22, align 8
  %24 = freeze i64 %23
  %25 = getelementptr [8 x i64], ptr %0, i64 %10, i64 5
  %26 = load i64, ptr %25, align 8
  %27 = freeze i64 %26
  %28 = tail call i64 @llvm.usub.sat.i64(i64 %7, i64 %24)
  %29 = tail call i64 @llvm.umin.i64(i64 %28, i64 %27)
  %30 = tail call i64 @llvm.usub.sat.i64(i64 %3, i64 %24)
  %31 = tail call i64 @llvm.umin.i64(i64 %30, i64 %27)
  %32 = mul i64 %31, %18
  %33 = mul i64 %29, %18
  %34 = tail call i64 @llvm.abs.i64(i64 %18, i1 false)
  %35 = icmp ugt i64 %21, %34
  %36 = icmp slt i64 %18, 0
  %37 = sub i64 0, %21
  %38 = select i1 %36, i64 %37, i64 %21
  %39 = sub i64 %38, %18
  %40 = select i1 %35, i64 %39, i64 0
  %41 = add i64 %33, %40
  %42 = getelementptr [8 x i64], ptr %0, i64 %10, i64 0
  %43 = load ptr, ptr %42, align 8
  %44 = freeze ptr %43
  %45 = getelementptr i8, ptr %44, i64 %32
  %46 = getelementptr [8 x i64], ptr %0, i64 %10, i64 6
  %47 = load i64, ptr %46, align 8
  %48 = freeze i64 %47
  %49 = trunc i64 %48 to i32
  %50 = getelementptr [7 x i64], ptr %1, i64 %10, i64 0
  %51 = ptrtoint ptr %50 to i64
  br i1 %8, label %52, label %61

52:                                               ; preds = %15
  %53 = getelementptr [7 x i64], ptr %1, i64 %10, i64 4
  %54 = load i64, ptr %53, align 8
  %55 = trunc i64 %54 to i32
  %56 = icmp ugt i64 %27, %28
  %57 = sub i64 %13, %41
  %58 = select i1 %56, i64 %57, i64 0
  %59 = getelementptr i8, ptr %44, i64 %41
  %60 = sub i64 %33, %32
  tail call void @pagehint_prefetch_release_block(ptr nocapture %59, i64 %58, i32 %55, ptr nocapture %45, i64 %60, i32 %49, i64 %51) #10
  br label %63

61:                                               ; preds = %15
  %62 = sub i64 %41, %32
  tail call void @pagehint_release_block(ptr nocapture %45, i64 %62, i32 %49, i64 %51) #10
  br label %63

63:                                               ; preds = %61, %52, %9
  %64 = add i64 %10, 1
  %65 = icmp eq i64 %64, %2
  br i1 %65, label %66, label %9, !llvm.loop !18

66:                                               ; preds = %63
  ret void
}

; Function Attrs: nocallback nofree nosync nounwind speculatable willreturn memory(none)
declare i64 @llvm.usub.sat.i64(i64, i64) #6

; Function Attrs: nocallback nofree nosync nounwind speculatable willreturn memory(none)
declare i64 @llvm.abs.i64(i64, i1 immarg) #6

declare void @pagehint_prefetch_release_block(ptr, i64, i32, ptr, i64, i32, i64)

declare void @pagehint_release_block(ptr, i64, i32, i64)

declare void @pagehint_memmove(ptr, ptr, i64, i32, i32, i64)

attributes #0 = { nounwind memory(readwrite) uwtable "min-legal-vector-width"="0" "no-trapping-math"="true" "pagehint-done" "stack-protector-buffer-size"="8" }
attributes #1 = { mustprogress nofree nounwind willreturn allockind("alloc,uninitialized") allocsize(0) memory(inaccessiblemem: readwrite) "alloc-family"="malloc" "no-trapping-math"="true" "stack-protector-buffer-size"="8" }
attributes #2 = { nounwind "no-trapping-math"="true" "stack-protector-buffer-size"="8" }
attributes #3 = { mustprogress nocallback nofree nounwind willreturn memory(argmem: readwrite) }
attributes #4 = { mustprogress nounwind willreturn allockind("free") memory(argmem: readwrite, inaccessiblemem: readwrite) "alloc-family"="malloc" "no-trapping-math"="true" "stack-protector-buffer-size"="8" }
attributes #5 = { noinline nounwind optsize uwtable "pagehint-done" }
attributes #6 = { nocallback nofree nosync nounwind speculatable willreturn memory(none) }
attributes #7 = { nounwind allocsize(0) }
attributes #8 = { nocallback nofree nosync nounwind willreturn memory(argmem: readwrite, inaccessiblemem: readwrite) }
attributes #9 = { nounwind }
attributes #10 = { nocallback nofree nosync nounwind willreturn memory(inaccessiblemem: readwrite) }

!llvm.module.flags = !{!0, !1, !2, !3}
!llvm.ident = !{!4}

!0 = !{i32 1, !"wchar_size", i32 4}
!1 = !{i32 8, !"PIC Level", i32 2}
!2 = !{i32 7, !"PIE Level", i32 2}
!3 = !{i32 7, !"uwtable", i32 2}
!4 = !{!"Debian clang version 19.1.7 (3~deb12u1)"}
!5 = !{!"branch_weights", i32 1048575, i32 1}
!6 = !{!7, !7, i64 0}
!7 = !{!"long", !8, i64 0}
!8 = !{!"omnipotent char", !9, i64 0}
!9 = !{!"Simple C/C++ TBAA"}
!10 = distinct !{!10, !11, !12}
!11 = !{!"llvm.loop.mustprogress"}
!12 = !{!"llvm.loop.unroll.disable"}
!13 = distinct !{!13, !11, !12}
!14 = distinct !{!14, !11, !12}
!15 = distinct !{!15, !16}
!16 = !{!"llvm.loop.disable_nonforced"}
!17 = distinct !{!17, !16}
!18 = distinct !{!18, !16}
