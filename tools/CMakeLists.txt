# All but the entry points, which tests use too.
add_library(pagehint_tools STATIC
  driver/command_line.cpp
  fingerprint/classifier.cpp
  fingerprint/experiments.cpp
  fingerprint/page_cache.cpp
  fingerprint/plots.cpp
  node/checkup.cpp
  node/disk_speed.cpp
  node/findings.cpp
  node/running_jobs.cpp
  process/child_cgroup.cpp
  process/child_process.cpp
  process/confinement.cpp
  process/executable.cpp
  process/status_line.cpp
  process/temporary_folder.cpp
  replay/earlier_run.cpp
  replay/input.cpp
  replay/recorded_trace.cpp
  replay/shared_memory.cpp
  replay/simulation.cpp
  replay/text_trace.cpp
  replay/trace_decoder.cpp
  report/advice.cpp
  report/chart.cpp
  report/diagnosis.cpp
  report/html.cpp
  report/miss_curves.cpp
  report/page.cpp
  report/profile.cpp
  report/source_lines.cpp
  sim/optimum.cpp
  sim/page_cache.cpp
  sim/playback.cpp
  sim/recording.cpp
  sim/simulated_store.cpp
  sim/simulator.cpp
  sim/workload_builder.cpp
  tune/prediction.cpp
  tune/search.cpp)
target_include_directories(pagehint_tools PUBLIC .)
target_compile_definitions(pagehint_tools PUBLIC
  PAGEHINT_VERSION="${PROJECT_VERSION}"
  PAGEHINT_LLVM_MAJOR="${PAGEHINT_LLVM_MAJOR}"
  PAGEHINT_LLVM_PROGRAMS="${LLVM_BINDIR}")
target_link_libraries(pagehint_tools PUBLIC pagehint_core)

precompile_headers(pagehint_tools filesystem fmt/format.h)

function(add_driver target name compiler)
  add_executable(${target} driver/main.cpp)
  target_link_libraries(${target} PRIVATE pagehint_tools)
  target_compile_definitions(${target} PRIVATE PAGEHINT_COMPILER="${compiler}")
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
  add_dependencies(${target} PageHint pagehint_runtime)
endfunction()

if(PAGEHINT_BUILD_COMPILER)
  add_driver(pagehint_cc pagehint-cc clang)
  add_driver(pagehint_cxx pagehint-c++ clang++)
  add_driver(pagehint_fortran pagehint-fortran ${PAGEHINT_FLANG})
  add_dependencies(pagehint_fortran pagehint_fortran_module)
  include(driver/Names.cmake)
endif()

add_executable(pagehint
  pagehint/compile_policy.cpp
  pagehint/cost_tables.cpp
  pagehint/doctor.cpp
  pagehint/fingerprint.cpp
  pagehint/is_limited_to.cpp
  pagehint/job_watch.cpp
  pagehint/limited_run.cpp
  pagehint/live_fingerprint.cpp
  pagehint/live_replay.cpp
  pagehint/main.cpp
  pagehint/manual.cpp
  pagehint/merged_statistics.cpp
  pagehint/order.cpp
  pagehint/policy_files.cpp
  pagehint/process_reports.cpp
  pagehint/program_settings.cpp
  pagehint/replay.cpp
  pagehint/replay_result.cpp
  pagehint/report.cpp
  pagehint/run.cpp
  pagehint/run_paging.cpp
  pagehint/run_summary.cpp
  pagehint/settings.cpp
  pagehint/simulate.cpp
  pagehint/top.cpp
  pagehint/trace_arguments.cpp
  pagehint/tune.cpp
  pagehint/unpaged_programs.cpp)
target_link_libraries(pagehint PRIVATE pagehint_tools CLI11::CLI11 nlohmann_json::nlohmann_json)
add_dependencies(pagehint pagehint_runtime pagehint_policy)
precompile_headers(pagehint CLI/CLI.hpp fmt/format.h nlohmann/json.hpp)
# Optimizing CLI11 in each file would take longer than all the rest. What needs speed is in
# the library.
target_compile_options(pagehint PRIVATE -O0 -U_FORTIFY_SOURCE)
