# A user's project. Its loops are all in a library.
cmake_minimum_required(VERSION 3.25)
project(Outside C)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(PageHint GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(PageHint)
else()
  find_package(PageHint 0.1 REQUIRED)
endif()

add_library(summing SHARED summing.c)
target_compile_options(summing PRIVATE -O2 -Wall -Werror)
pagehint_enable(summing)
add_executable(outside main.c)
target_link_libraries(outside summing)
