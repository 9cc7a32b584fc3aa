add_library(PageHint MODULE
  analysis/footprint.cpp
  analysis/loop_legality.cpp
  analysis/planner.cpp
  analysis/references.cpp
  analysis/remarks.cpp
  clang_plugin.cpp
  page_hint_pass.cpp
  plugin.cpp
  transform/emitter.cpp
  transform/loop_hints.cpp
  transform/runtime_calls.cpp
  transform/strip_mining.cpp
  transform/versioning.cpp)
target_include_directories(PageHint PRIVATE .)
target_include_directories(PageHint SYSTEM PRIVATE ${LLVM_INCLUDEDIR})
target_compile_definitions(PageHint PRIVATE PAGEHINT_VERSION="${PROJECT_VERSION}" NDEBUG)
target_compile_options(PageHint PRIVATE -fno-exceptions)
# Naming clang's library lets opt, which lacks it, load the same file.
target_link_libraries(PageHint PRIVATE pagehint_headers ${CLANG_LIBRARY} ${LLVM_LIBRARY})
set_target_properties(PageHint PROPERTIES PREFIX "" VISIBILITY_INLINES_HIDDEN ON)
