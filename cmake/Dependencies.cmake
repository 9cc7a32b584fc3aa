find_package(Threads REQUIRED)
find_package(Boost REQUIRED)
find_package(fmt REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_library(URING_LIBRARY NAMES liburing.a REQUIRED)

# The plugin is loaded by one version of clang, so everything comes from one LLVM installation.
find_program(LLVM_CONFIG NAMES llvm-config-19 REQUIRED)
foreach(part bindir includedir prefix)
  string(TOUPPER ${part} name)
  execute_process(COMMAND ${LLVM_CONFIG} --${part} OUTPUT_VARIABLE LLVM_${name}
    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()

if(PAGEHINT_BUILD_TESTS)
  find_package(GTest REQUIRED)
  find_package(benchmark REQUIRED)
  find_package(MPI REQUIRED COMPONENTS C)
  find_package(rapidcheck REQUIRED)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  find_file(LIT_SCRIPT lit.py PATHS ${LLVM_PREFIX}/build/utils/lit NO_DEFAULT_PATH REQUIRED)
endif()
