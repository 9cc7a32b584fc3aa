# Only the unit tests and the fuzzers can be sanitized: the runtime's entry points replace malloc.
set(PAGEHINT_SANITIZERS "" CACHE STRING "A value for -fsanitize=")

if(PAGEHINT_SANITIZERS)
  add_compile_options(-fsanitize=${PAGEHINT_SANITIZERS} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${PAGEHINT_SANITIZERS} -fuse-ld=lld)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
endif()

# Precompiles the standard library and any further headers, which otherwise take most of the time.
# The default build does without, so that it notices a missing include and clang-tidy can read it.
function(precompile_if_sanitized target)
  if(PAGEHINT_SANITIZERS)
    target_precompile_headers(${target} PRIVATE
      <algorithm> <array> <atomic> <bitset> <chrono> <condition_variable> <deque> <functional>
      <list> <map> <memory> <mutex> <optional> <set> <string> <unordered_map> <variant> <vector>
      ${ARGN})
  endif()
endfunction()
