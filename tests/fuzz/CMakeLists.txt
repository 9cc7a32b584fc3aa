# Built by the preset `fuzz`. Other builds list them too, which gives clang-tidy their flags.
add_library(fuzzer_entry OBJECT EXCLUDE_FROM_ALL entry.cpp)
target_include_directories(fuzzer_entry PUBLIC ..)
target_link_options(fuzzer_entry INTERFACE -fsanitize=fuzzer)

add_custom_target(fuzzers)
foreach(parser budget command_line memory_limit memory_map node_profile options registry statistics_path text trace)
  add_executable(${parser}_fuzzer EXCLUDE_FROM_ALL ${parser}_fuzzer.cpp)
  target_link_libraries(${parser}_fuzzer PRIVATE fuzzer_entry pagehint_tools)
  add_dependencies(fuzzers ${parser}_fuzzer)
endforeach()
