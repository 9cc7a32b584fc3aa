add_executable(unit_tests
  runtime/executor_test.cpp
  runtime/files_test.cpp
  runtime/pager_test.cpp
  runtime/program_mappings_test.cpp
  runtime/request_queue_test.cpp
  runtime/small_heap_test.cpp
  runtime/thread_census_test.cpp)
# These share nothing with a thread, so ThreadSanitizer could find nothing in them.
set(single_threaded_tests
  runtime/adaptive_test.cpp
  runtime/alarm_test.cpp
  runtime/blas_test.cpp
  runtime/block_table_test.cpp
  runtime/budget_test.cpp
  runtime/config_test.cpp
  runtime/discard_test.cpp
  runtime/filter_model_test.cpp
  runtime/filter_test.cpp
  runtime/fork_test.cpp
  runtime/placer_test.cpp
  runtime/policy_router_test.cpp
  runtime/prediction_test.cpp
  runtime/interleaving_test.cpp
  runtime/kernel_budget_test.cpp
  runtime/memory_map_test.cpp
  runtime/shadow_cache_test.cpp
  runtime/overwrites_test.cpp
  runtime/page_map_test.cpp
  runtime/pieces_test.cpp
  runtime/placement_test.cpp
  runtime/policies_test.cpp
  runtime/range_map_test.cpp
  runtime/range_table_test.cpp
  runtime/registry_file_test.cpp
  runtime/release_queues_test.cpp
  runtime/reorder_test.cpp
  runtime/replacement_test.cpp
  runtime/granularity_test.cpp
  runtime/engine_test.cpp
  runtime/scratch_space_test.cpp
  runtime/shared_memory_test.cpp
  runtime/sharing_test.cpp
  runtime/stream_test.cpp
  runtime/support_test.cpp
  runtime/thrashing_test.cpp
  runtime/wild_hints_test.cpp
  tools/command_line_test.cpp
  tools/diagnosis_test.cpp
  tools/simulated_prediction_test.cpp
  tools/simulator_test.cpp
  tools/trace_test.cpp
  tools/tune_test.cpp)
target_include_directories(unit_tests PRIVATE .)
target_link_libraries(unit_tests PRIVATE
  pagehint_core GTest::gmock_main nlohmann_json::nlohmann_json rapidcheck)
if(NOT PAGEHINT_SANITIZERS STREQUAL "thread")
  target_sources(unit_tests PRIVATE ${single_threaded_tests})
  target_link_libraries(unit_tests PRIVATE pagehint_tools)
endif()
target_compile_definitions(unit_tests PRIVATE PAGEHINT_TEST_FOLDER="${CMAKE_CURRENT_BINARY_DIR}")
set_target_properties(unit_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_test(NAME unit COMMAND unit_tests --gtest_brief=1)

precompile_headers(unit_tests fmt/format.h gmock/gmock.h rapidcheck.h)
# Optimizing the test frameworks' templates takes far longer than it saves.
target_compile_options(unit_tests PRIVATE -O0)

# These build when they run, so that selecting other tests costs nothing.
foreach(preset tsan asan)
  add_test(NAME unit_${preset} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/run_sanitized ${preset})
  set_tests_properties(unit_${preset} PROPERTIES SKIP_RETURN_CODE 77 RUN_SERIAL ON)
endforeach()
add_executable(empty_program EXCLUDE_FROM_ALL support/empty_program.c)
set_target_properties(empty_program PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_subdirectory(fuzz)

add_library(recording_runtime STATIC support/recording_runtime.c
  ../runtime/entry/formulas.cpp ../runtime/entry/strips.cpp)
set_target_properties(recording_runtime PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF)
target_compile_options(recording_runtime PRIVATE -fno-exceptions)
target_link_libraries(recording_runtime PRIVATE pagehint_headers)

# The lit tests compile their own programs. Listing those here gives clang-tidy their flags.
file(GLOB_RECURSE lit_programs CONFIGURE_DEPENDS
  pass/*.c pass/*.cpp end_to_end/*.c end_to_end/*.cpp guest/*.c kernel/*.c
  packaging/*.c support/*_harness.c)
add_library(lit_programs OBJECT EXCLUDE_FROM_ALL ${lit_programs})
set_target_properties(lit_programs PROPERTIES UNITY_BUILD OFF)
target_link_libraries(lit_programs PRIVATE pagehint_headers MPI::MPI_C)
target_include_directories(lit_programs PRIVATE support)
target_include_directories(lit_programs SYSTEM PRIVATE ../kernel-patch/linux/include/uapi)
target_compile_definitions(lit_programs PRIVATE _GNU_SOURCE)

configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)
foreach(suite pass end_to_end packaging)
  add_test(NAME ${suite} COMMAND ${Python3_EXECUTABLE} -B ${LIT_SCRIPT}
    --verbose --show-unsupported ${CMAKE_CURRENT_BINARY_DIR}/${suite})
endforeach()
add_test(NAME newest_llvm COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/run_on_newest_llvm)
add_test(NAME ordinary_user COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/as_ordinary_user
  ${LIT_SCRIPT} ${CMAKE_CURRENT_BINARY_DIR}/end_to_end)
add_test(NAME guest COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/guest/run_tests ${PROJECT_BINARY_DIR})
add_test(NAME kernel_patch COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/kernel/check_patch ${PROJECT_BINARY_DIR})
add_test(NAME kernel_module
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/kernel/run_tests ${PROJECT_BINARY_DIR} module)
set_tests_properties(ordinary_user guest kernel_patch kernel_module PROPERTIES SKIP_RETURN_CODE 77)
# Only scripts/test --all runs these.
set_tests_properties(unit_tsan unit_asan packaging newest_llvm ordinary_user guest kernel_patch
  kernel_module PROPERTIES LABELS long)
