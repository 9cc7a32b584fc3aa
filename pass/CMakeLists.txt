add_library(PageHintPass MODULE
  analysis/array_names.cpp
  analysis/cases.cpp
  analysis/certainty.cpp
  analysis/confinement.cpp
  analysis/description.cpp
  analysis/discard_remarks.cpp
  analysis/effects.cpp
  analysis/element_offsets.cpp
  analysis/estimates.cpp
  analysis/families.cpp
  analysis/footprint.cpp
  analysis/grouping.cpp
  analysis/known_calls.cpp
  analysis/lanes.cpp
  analysis/last_reads.cpp
  analysis/linear.cpp
  analysis/loop_legality.cpp
  analysis/movement.cpp
  analysis/neighbours.cpp
  analysis/overwrites.cpp
  analysis/paths.cpp
  analysis/planner.cpp
  analysis/references.cpp
  analysis/remarks.cpp
  analysis/reuse.cpp
  analysis/rounding.cpp
  analysis/scope.cpp
  analysis/slicing.cpp
  analysis/trip_counts.cpp
  float_flags.cpp
  link_time.cpp
  opt_out.cpp
  page_hint_pass.cpp
  plugin.cpp
  regrouping/combiner.cpp
  regrouping/fallback.cpp
  regrouping/groupings.cpp
  regrouping/selections.cpp
  regrouping/originals.cpp
  reorder/allocator_calls.cpp
  reorder/bands.cpp
  reorder/candidates.cpp
  reorder/chains.cpp
  reorder/checked_loops.cpp
  reorder/checks.cpp
  reorder/collapsed_loops.cpp
  reorder/constructs.cpp
  reorder/crossed_functions.cpp
  reorder/deferral_calls.cpp
  reorder/dynamic_schedules.cpp
  reorder/instrument.cpp
  reorder/local_arrays.cpp
  reorder/nest.cpp
  reorder/nest_accesses.cpp
  reorder/nest_body.cpp
  reorder/nest_constants.cpp
  reorder/nest_copy.cpp
  reorder/nest_indices.cpp
  reorder/offers.cpp
  reorder/parallel_loops.cpp
  reorder/region_splitting.cpp
  reorder/reorder_pass.cpp
  reorder/reorder_remarks.cpp
  reorder/row_tables.cpp
  reorder/scatters.cpp
  reorder/statements.cpp
  reorder/stored_results.cpp
  reorder/team.cpp
  reorder/thread_shares.cpp
  reorder/tiling.cpp
  reorder/twins.cpp
  stack_arrays.cpp
  static_data.cpp
  transform/access_list.cpp
  transform/canonical_loops.cpp
  transform/discards.cpp
  transform/emitter.cpp
  transform/expander.cpp
  transform/formulas.cpp
  transform/helpers.cpp
  transform/look_ahead.cpp
  transform/loop_hints.cpp
  transform/loop_record.cpp
  transform/runtime_calls.cpp
  transform/strip_mining.cpp)
if(PAGEHINT_USE_POLLY)
  target_sources(PageHintPass PRIVATE analysis/affine.cpp analysis/must_writes.cpp analysis/polyhedral.cpp)
  target_include_directories(PageHintPass SYSTEM PRIVATE ${LLVM_INCLUDEDIR}/polly)
  # Listing it gives clang-tidy its flags.
  add_library(PageHintWithoutPolly OBJECT EXCLUDE_FROM_ALL analysis/without_polly.cpp)
  set(unused_target PageHintWithoutPolly)
else()
  target_sources(PageHintPass PRIVATE analysis/without_polly.cpp)
endif()
precompile_headers(PageHintPass
  llvm/Analysis/AliasAnalysis.h llvm/Analysis/LoopInfo.h llvm/Analysis/OptimizationRemarkEmitter.h
  llvm/Analysis/ScalarEvolutionExpressions.h llvm/Analysis/ValueTracking.h llvm/IR/Dominators.h
  llvm/IR/IRBuilder.h llvm/IR/IntrinsicInst.h llvm/IR/Module.h llvm/IR/PatternMatch.h
  llvm/Transforms/Utils/BasicBlockUtils.h)
add_library(PageHintClang MODULE clang_action.cpp)

add_library(PageHint MODULE loader.cpp)
add_library(PageHint::Plugin ALIAS PageHint)
add_dependencies(PageHint PageHintPass PageHintClang)
# A target that depends on a library waits for it to link, but not to compile.
add_custom_target(pagehint_plugins)
add_dependencies(pagehint_plugins PageHint)
# With these checks, LLVM's headers would refer to one of its variables.
target_compile_definitions(PageHint PRIVATE LLVM_DISABLE_ABI_BREAKING_CHECKS_ENFORCING=1)
set_target_properties(PageHint PROPERTIES
  EXPORT_NAME Plugin
  PAGEHINT_LLVM_MAJOR ${PAGEHINT_LLVM_MAJOR}
  EXPORT_PROPERTIES PAGEHINT_LLVM_MAJOR)

# LLVM's and clang's symbols come from the program that loads the plugin.
foreach(target PageHint PageHintPass PageHintClang ${unused_target})
  target_include_directories(${target} PRIVATE .)
  target_include_directories(${target} SYSTEM PRIVATE ${LLVM_INCLUDEDIR})
  target_compile_definitions(${target} PRIVATE PAGEHINT_VERSION="${PROJECT_VERSION}" NDEBUG)
  target_compile_options(${target} PRIVATE -fno-exceptions $<$<NOT:$<BOOL:${LLVM_HAS_RTTI}>>:-fno-rtti>)
  target_link_libraries(${target} PRIVATE pagehint_headers ${CMAKE_DL_LIBS})
  set_target_properties(${target} PROPERTIES PREFIX "" VISIBILITY_INLINES_HIDDEN ON)
endforeach()
