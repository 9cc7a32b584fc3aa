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

add_executable(pagehint
  pagehint/child_cgroup.cpp
  pagehint/child_process.cpp
  pagehint/confinement.cpp
  pagehint/is_limited_to.cpp
  pagehint/main.cpp
  pagehint/run.cpp
  pagehint/run_summary.cpp)
target_include_directories(pagehint PRIVATE .)
target_compile_definitions(pagehint PRIVATE PAGEHINT_VERSION="${PROJECT_VERSION}")
target_link_libraries(pagehint PRIVATE pagehint_core CLI11::CLI11 nlohmann_json::nlohmann_json)
