add_library(pagehint_headers INTERFACE)
target_include_directories(pagehint_headers INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:include>
  "$<$<COMPILE_LANGUAGE:Fortran>:$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include/pagehint>>"
  "$<INSTALL_INTERFACE:$<$<COMPILE_LANGUAGE:Fortran>:$<INSTALL_PREFIX>/include/pagehint>>")
set_target_properties(pagehint_headers PROPERTIES EXPORT_NAME Headers)

# All but the entry points, so that tools and tests can use it without replacing their malloc.
add_library(pagehint_core STATIC
  blas/call.cpp
  blas/conditions.cpp
  blas/cutting.cpp
  blas/edge_keeper.cpp
  blas/edge_probe.cpp
  blas/factorizations.cpp
  blas/footprint.cpp
  blas/inverses.cpp
  blas/library.cpp
  blas/miniature.cpp
  blas/paced_run.cpp
  blas/planner.cpp
  blas/products.cpp
  blas/rehearsal.cpp
  blas/rim_keeper.cpp
  blas/tiled_routines.cpp
  blas/transposition.cpp
  blas/triangles.cpp
  blas/watched_run.cpp
  budget/cgroup.cpp
  budget/kernel_budget.cpp
  budget/neighbour_cache.cpp
  budget/peer_group.cpp
  budget/stock_budget.cpp
  config/launch.cpp
  config/node_profile.cpp
  config/options.cpp
  config/policy_choice.cpp
  config/registry_file.cpp
  config/settings.cpp
  config/statistics.cpp
  config/toml.cpp
  engine/discarder.cpp
  engine/dispatcher.cpp
  engine/engine.cpp
  engine/granularity_chooser.cpp
  engine/piece_prefetcher.cpp
  engine/policy_router.cpp
  engine/prefetcher.cpp
  engine/reclaimer.cpp
  engine/release_queues.cpp
  engine/replacement.cpp
  engine/reuse_history.cpp
  limits/budget_sources.cpp
  limits/peer_registration.cpp
  memory/address_space.cpp
  memory/alarm.cpp
  memory/large_heap.cpp
  memory/libc_memory.cpp
  memory/memory_files.cpp
  memory/migrator.cpp
  memory/monitor.cpp
  memory/mover.cpp
  memory/own_heap.cpp
  memory/pager_link.cpp
  memory/placer.cpp
  memory/program_mappings.cpp
  memory/program_mappings_advice.cpp
  memory/program_mappings_remap.cpp
  memory/range_table.cpp
  memory/relatives.cpp
  memory/scratch_fork.cpp
  memory/scratch_memory.cpp
  memory/scratch_space.cpp
  memory/small_heap.cpp
  memory/stacks.cpp
  memory/static_data.cpp
  memory/world_stop.cpp
  model/block_table.cpp
  model/shadow_cache.cpp
  model/stream.cpp
  model/stream_table.cpp
  model/thrashing.cpp
  model/tuning.cpp
  os/blocking_call.cpp
  os/child_locks.cpp
  os/clean_up.cpp
  os/code_places.cpp
  os/doorbell.cpp
  os/file_residency.cpp
  os/files.cpp
  os/float_guard.cpp
  os/held_signals.cpp
  os/kernel_device.cpp
  os/library_calls.cpp
  os/loaded_module.cpp
  os/memory_map.cpp
  os/modules.cpp
  os/page_map.cpp
  os/page_tables.cpp
  os/peer_table.cpp
  os/process_usage.cpp
  os/resumed_calls.cpp
  os/scratch_file.cpp
  os/shared_files.cpp
  os/steps.cpp
  os/stopped_threads.cpp
  os/thread_census.cpp
  os/thread_executor.cpp
  os/threads.cpp
  os/uring_executor.cpp
  os/virtual_memory.cpp
  os/write_back.cpp
  policies/adaptive.cpp
  policies/catalogue.cpp
  policies/judge.cpp
  policies/user_policy.cpp
  prediction/block_predictor.cpp
  prediction/page_predictor.cpp
  prediction/stream_finder.cpp
  prediction/use_history.cpp
  reorder/chain.cpp
  reorder/nest_shape.cpp
  reorder/overwrites.cpp
  reorder/scatter.cpp
  reorder/shared_memory.cpp
  reorder/statement_groups.cpp
  reorder/store_log.cpp
  reorder/tiles.cpp
  reorder/twins.cpp
  reorder/wavefront.cpp
  reorder/working_set.cpp
  service/pager.cpp
  service/paging_loop.cpp
  sources/channels.cpp
  sources/filter.cpp
  sources/hidden_file_scanner.cpp
  sources/piece_sweep.cpp
  sources/residency_scanner.cpp
  sources/sampler.cpp
  sources/stall_sampler.cpp
  store/device.cpp
  store/fault_advice.cpp
  store/open_files.cpp
  store/page_cache_store.cpp
  support/assert.cpp
  support/byte_size.cpp
  support/text.cpp
  trace/recorder.cpp
  trace/writer.cpp)
target_include_directories(pagehint_core PUBLIC .)
target_include_directories(pagehint_core SYSTEM PUBLIC ../kernel-patch/linux/include/uapi)
target_link_libraries(pagehint_core
  PUBLIC pagehint_headers Boost::headers fmt::fmt-header-only Threads::Threads tsl::robin_map ${ZSTD_LIBRARY}
  PRIVATE nlohmann_json::nlohmann_json ${URING_LIBRARY} ${CMAKE_DL_LIBS} m)

target_compile_definitions(pagehint_core PUBLIC PAGEHINT_ASSERTIONS=$<BOOL:${PAGEHINT_ASSERTIONS}>)
precompile_headers(pagehint_core fmt/format.h)

# toml++'s own library would bring the shared C++ library into users' programs.
target_include_directories(pagehint_core SYSTEM PRIVATE ${TOML_INCLUDE_DIR} ${URING_INCLUDE_DIR})
target_compile_definitions(pagehint_core PRIVATE TOML_EXCEPTIONS=0)

# What users' policies are linked with.
add_library(pagehint_policy STATIC policies/module_glue.c)
target_link_libraries(pagehint_policy PRIVATE pagehint_headers)
target_compile_options(pagehint_policy PRIVATE -ffreestanding -fno-stack-protector -fno-sanitize=all)
set_target_properties(pagehint_policy PROPERTIES
  C_VISIBILITY_PRESET hidden
  ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# What a program that was linked with an older pagehint finds in place of its runtime.
add_library(pagehint_refusal OBJECT outdated/refusal.c)
target_include_directories(pagehint_refusal PUBLIC .)
target_compile_definitions(pagehint_refusal PRIVATE _GNU_SOURCE)
add_library(pagehint_stand_in SHARED outdated/stand_in.c)
target_link_libraries(pagehint_stand_in PRIVATE pagehint_refusal)
set_target_properties(pagehint_stand_in PROPERTIES OUTPUT_NAME pagehint SUFFIX .so.1)

add_library(pagehint_runtime SHARED
  entry/allocator.cpp
  entry/allocator_twins.cpp
  entry/blas_calls.cpp
  entry/blas_stand_ins.cpp
  entry/bulk_memory.cpp
  entry/deferred_copies.cpp
  entry/deferred_nests.cpp
  entry/discards.cpp
  entry/file_transfer.cpp
  entry/fork.cpp
  entry/formulas.cpp
  entry/hints.cpp
  entry/input_output.cpp
  entry/later_allocator.cpp
  entry/lifecycle.cpp
  entry/mappings.cpp
  entry/outdated_code.cpp
  entry/passed_calls.cpp
  entry/policies.cpp
  entry/rdma.cpp
  entry/remote_memory.cpp
  entry/residency.cpp
  entry/runtime.cpp
  entry/runtime_statistics.cpp
  entry/scatters.cpp
  entry/shared_files.cpp
  entry/sharing.cpp
  entry/small_allocations.cpp
  entry/sockets.cpp
  entry/stacks.cpp
  entry/strips.cpp
  entry/system_call.cpp
  entry/team_chains.cpp
  entry/thread_chain.cpp
  entry/thread_records.cpp
  entry/waits.cpp
  entry/wavefront_hints.cpp)
add_library(PageHint::Runtime ALIAS pagehint_runtime)
target_link_libraries(pagehint_runtime PUBLIC pagehint_headers PRIVATE pagehint_core pagehint_refusal)
add_dependencies(pagehint_runtime pagehint_stand_in)
precompile_headers(pagehint_runtime fmt/format.h)
# Otherwise the compiler may turn the body of calloc into a call to calloc.
set_source_files_properties(entry/allocator.cpp PROPERTIES
  COMPILE_OPTIONS "-fno-builtin-malloc;-fno-builtin-calloc" SKIP_PRECOMPILE_HEADERS ON)
# The C library's fortified headers define some of the functions that the runtime stands in for.
target_compile_options(pagehint_runtime PRIVATE -U_FORTIFY_SOURCE)
# A jump less in every malloc and free.
target_compile_options(pagehint_runtime PRIVATE -fno-plt)

# The version that the C library gives mmap, which differs between processors.
execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libc.so.6
  OUTPUT_VARIABLE libc OUTPUT_STRIP_TRAILING_WHITESPACE)
execute_process(COMMAND ${CMAKE_NM} --dynamic --defined-only ${libc} OUTPUT_VARIABLE libc_symbols)
if(NOT libc_symbols MATCHES " mmap@@(GLIBC_[0-9.]+)")
  message(FATAL_ERROR "pagehint needs glibc, and ${CMAKE_NM} finds no version of mmap in '${libc}'")
endif()
set(libc_version ${CMAKE_MATCH_1})
target_compile_definitions(pagehint_runtime PRIVATE PAGEHINT_LIBC_VERSION="${libc_version}")
configure_file(exports.map.in exports.map @ONLY)
# The library lives in other people's programs: it needs only the C library, and stays loaded
# because its threads and its allocations do.
target_link_options(pagehint_runtime PRIVATE
  -static-libstdc++ -static-libgcc
  LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map
  LINKER:--exclude-libs=libstdc++.a:libgcc.a:libgcc_eh.a:liburing.a:libzstd.a
  LINKER:--gc-sections,--as-needed,-z,defs,-z,nodelete,-z,now)
set_target_properties(pagehint_runtime PROPERTIES
  OUTPUT_NAME pagehint
  EXPORT_NAME Runtime
  VERSION 2.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH}
  SOVERSION 2
  LINK_DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/exports.map)
# The program's unwinder would hand a frame that has clean-ups to the runtime's own copy of one, which
# aborts. Without them, cancellation and exceptions pass through the runtime as they do through C.
target_compile_options(pagehint_core PRIVATE -fno-exceptions -fasynchronous-unwind-tables)
target_compile_options(pagehint_runtime PRIVATE -fno-exceptions -fasynchronous-unwind-tables)
# Boost.Interprocess's headers need them. Nothing unwinds through an allocation.
set_source_files_properties(memory/small_heap.cpp PROPERTIES
  COMPILE_OPTIONS -fexceptions SKIP_PRECOMPILE_HEADERS ON)
# The C library's functions have attributes, which GCC warns of when their types are passed on.
target_compile_options(pagehint_runtime PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-ignored-attributes>)
set_target_properties(pagehint_core pagehint_runtime PROPERTIES
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON)

# The drivers find the headers beside the libraries.
foreach(header pagehint.h hint_abi.h policy.h pagehint.f90)
  configure_file(include/pagehint/${header} ${PROJECT_BINARY_DIR}/include/pagehint/${header} COPYONLY)
endforeach()

# The module is only interfaces, so it needs no object code.
if(PAGEHINT_BUILD_COMPILER)
  find_program(FLANG ${PAGEHINT_FLANG} PATHS ${LLVM_BINDIR} NO_DEFAULT_PATH)
endif()
if(FLANG)
  set(module_source ${CMAKE_CURRENT_SOURCE_DIR}/include/pagehint/pagehint.f90)
  set(module_folder ${PROJECT_BINARY_DIR}/include/pagehint)
  add_custom_command(OUTPUT ${module_folder}/pagehint.mod
    COMMAND ${FLANG} -fsyntax-only -Werror -module-dir ${module_folder} ${module_source}
    COMMAND ${CMAKE_COMMAND} -E touch ${module_folder}/pagehint.mod
    DEPENDS ${module_source})
endif()
add_custom_target(pagehint_fortran_module ALL
  DEPENDS $<$<BOOL:${FLANG}>:${module_folder}/pagehint.mod>)
