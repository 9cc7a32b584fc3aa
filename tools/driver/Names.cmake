# Build systems go by a compiler's name, so the drivers need more than their own.

# Makes a link in the build tree, and installs it in the same place.
function(add_link path target)
  cmake_path(GET path PARENT_PATH folder)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
  file(CREATE_LINK ${target} ${PROJECT_BINARY_DIR}/${path} SYMBOLIC)
  if(PAGEHINT_INSTALL)
    install(FILES ${PROJECT_BINARY_DIR}/${path} DESTINATION ${folder} COMPONENT compiler)
  endif()
endfunction()

# A folder to put first in PATH.
foreach(suffix "" -${PAGEHINT_LLVM_MAJOR})
  add_link(lib/pagehint/clang${suffix} ../../bin/pagehint-cc)
  add_link(lib/pagehint/clang++${suffix} ../../bin/pagehint-c++)
  add_link(lib/pagehint/flang${suffix} ../../bin/pagehint-fortran)
  add_link(lib/pagehint/flang-new${suffix} ../../bin/pagehint-fortran)
endforeach()

# CMake looks for these beside the compiler, and takes "pagehint-" for a cross compiler's prefix.
foreach(tool llvm-ar llvm-ranlib clang-scan-deps)
  add_link(bin/pagehint-${tool} ${LLVM_BINDIR}/${tool})
  add_link(lib/pagehint/${tool} ${LLVM_BINDIR}/${tool})
endforeach()

# Tests and benchmarks compare with these.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/plain)
file(CREATE_LINK ${LLVM_BINDIR}/clang ${PROJECT_BINARY_DIR}/plain/clang SYMBOLIC)
file(CREATE_LINK ${LLVM_BINDIR}/clang++ ${PROJECT_BINARY_DIR}/plain/clang++ SYMBOLIC)
file(CREATE_LINK ${LLVM_BINDIR}/${PAGEHINT_FLANG} ${PROJECT_BINARY_DIR}/plain/flang SYMBOLIC)
