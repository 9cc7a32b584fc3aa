add_library(pagehint_driver STATIC driver/command_line.cpp)
target_include_directories(pagehint_driver PUBLIC .)
target_link_libraries(pagehint_driver PUBLIC pagehint_core)

function(add_driver target name compiler)
  add_executable(${target} driver/main.cpp)
  target_link_libraries(${target} PRIVATE pagehint_driver)
  target_compile_definitions(${target} PRIVATE PAGEHINT_COMPILER="${LLVM_BINDIR}/${compiler}")
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
  add_dependencies(${target} PageHint pagehint_runtime)
endfunction()

add_driver(pagehint_cc pagehint-cc clang)
add_driver(pagehint_cxx pagehint-c++ clang++)
add_driver(pagehint_fortran pagehint-fortran flang-new)
add_dependencies(pagehint_fortran pagehint_fortran_module)

add_library(pagehint_traces STATIC
  replay/fields.cpp
  replay/input.cpp
  replay/recorded_trace.cpp
  replay/shared_memory.cpp
  replay/simulation.cpp
  replay/text_trace.cpp
  report/chart.cpp
  report/miss_curves.cpp
  report/page.cpp
  report/profile.cpp)
target_include_directories(pagehint_traces PUBLIC .)
target_link_libraries(pagehint_traces PUBLIC pagehint_core)

add_executable(pagehint
  pagehint/child_cgroup.cpp
  pagehint/child_process.cpp
  pagehint/compile_policy.cpp
  pagehint/confinement.cpp
  pagehint/is_limited_to.cpp
  pagehint/live_replay.cpp
  pagehint/main.cpp
  pagehint/policy_files.cpp
  pagehint/program_settings.cpp
  pagehint/replay.cpp
  pagehint/replay_result.cpp
  pagehint/report.cpp
  pagehint/run.cpp
  pagehint/run_paging.cpp
  pagehint/run_summary.cpp
  pagehint/settings.cpp
  pagehint/trace_arguments.cpp)
target_compile_definitions(pagehint PRIVATE
  PAGEHINT_VERSION="${PROJECT_VERSION}" PAGEHINT_COMPILER="${LLVM_BINDIR}/clang")
target_link_libraries(pagehint PRIVATE pagehint_traces CLI11::CLI11 nlohmann_json::nlohmann_json)
add_dependencies(pagehint pagehint_runtime pagehint_policy)
# Each file that uses CLI11 takes longer than all the rest, so they are compiled as one.
set_target_properties(pagehint PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
