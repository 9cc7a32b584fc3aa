# Provides pagehint_enable(), and PageHint::Runtime for programs that only call the C API.
include(${CMAKE_CURRENT_LIST_DIR}/PageHintTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/PageHintEnable.cmake)
