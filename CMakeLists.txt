cmake_minimum_required(VERSION 3.25)
project(PageHint VERSION 0.1.0 LANGUAGES C CXX)

option(PAGEHINT_BUILD_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(BuildSettings)
include(Dependencies)
include(Sanitizers)

add_subdirectory(runtime)
add_subdirectory(pass)
add_subdirectory(tools)
if(PAGEHINT_BUILD_TESTS)
  add_subdirectory(benchmarks)
  enable_testing()
  add_subdirectory(tests)
endif()
