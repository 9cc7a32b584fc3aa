# The harness compiles the programs itself, as a user would. Building them here as well puts them
# under the project's warnings and lint.
add_library(benchmark_programs OBJECT
  baselines/buk_stxxl.cpp
  baselines/disk_speed.c
  baselines/matvec_direct.c
  baselines/scan_direct.c
  baselines/stencil_direct.c
  programs/block_order.c
  programs/buk.c
  programs/cgm.c
  programs/churn.c
  programs/collector.c
  programs/embar.c
  programs/fftpde.c
  programs/halo.c
  programs/join.c
  programs/lookup.c
  programs/loop_orders.c
  programs/matvec.c
  programs/mgrid.c
  programs/mirror.c
  programs/neighbour.c
  programs/panels.c
  programs/phases.c
  programs/pipeline.c
  programs/scan.c
  programs/small_products.c
  programs/stencil.c
  programs/stream_writer.c
  programs/tree.c
  programs/web_clients.cpp
  programs/web_server.cpp
  ../examples/policies/index_tree.c
  ../examples/policies/join.c
  ../examples/tutorial/plate.c)
set_target_properties(benchmark_programs PROPERTIES UNITY_BUILD OFF)
target_link_libraries(benchmark_programs PRIVATE pagehint_headers MPI::MPI_C)
target_compile_definitions(benchmark_programs PRIVATE _GNU_SOURCE)
set_source_files_properties(baselines/buk_stxxl.cpp PROPERTIES
  COMPILE_OPTIONS -Wno-deprecated-declarations)

add_executable(hint_cost micro/hint_cost.cpp)
target_link_libraries(hint_cost PRIVATE pagehint_runtime benchmark::benchmark)
set_target_properties(hint_cost PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
