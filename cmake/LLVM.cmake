# A plugin is loaded by one version of clang, so everything comes from one installation of LLVM.
set(PAGEHINT_LLVM_VERSIONS 19 20 21 22)

# Prefers the LLVM whose clang is compiling this, and then the one that PATH has.
file(REAL_PATH ${CMAKE_CXX_COMPILER} own_compiler)
cmake_path(GET own_compiler PARENT_PATH own_folder)
list(TRANSFORM PAGEHINT_LLVM_VERSIONS PREPEND llvm-config- OUTPUT_VARIABLE versioned_names)
function(is_supported_llvm result program)
  execute_process(COMMAND ${program} --version OUTPUT_VARIABLE version ERROR_QUIET)
  string(REGEX MATCH "^[0-9]+" major "${version}")
  if(NOT major IN_LIST PAGEHINT_LLVM_VERSIONS)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(LLVM_CONFIG NAMES llvm-config ${versioned_names} HINTS ${own_folder}
  VALIDATOR is_supported_llvm)

set(is_supported TRUE)
is_supported_llvm(is_supported "${LLVM_CONFIG}")
if(NOT is_supported)
  unset(LLVM_CONFIG CACHE)
  list(JOIN PAGEHINT_LLVM_VERSIONS ", " versions)
  message(FATAL_ERROR "The pagehint pass needs one of LLVM ${versions}: install it, give its "
    "llvm-config as -DLLVM_CONFIG=PATH, or build only the runtime with -DPAGEHINT_BUILD_COMPILER=OFF.")
endif()

foreach(part bindir has-rtti includedir prefix version)
  string(MAKE_C_IDENTIFIER ${part} name)
  string(TOUPPER ${name} name)
  execute_process(COMMAND ${LLVM_CONFIG} --${part} OUTPUT_VARIABLE LLVM_${name}
    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()
string(REGEX MATCH "^[0-9]+" PAGEHINT_LLVM_MAJOR ${LLVM_VERSION})

foreach(header llvm/IR/Module.h clang/Frontend/FrontendPluginRegistry.h)
  if(NOT EXISTS ${LLVM_INCLUDEDIR}/${header})
    message(FATAL_ERROR "${LLVM_INCLUDEDIR}/${header} is missing: install the development files of "
      "LLVM and clang ${PAGEHINT_LLVM_MAJOR}.")
  endif()
endforeach()

# flang had another name until LLVM 20.
if(PAGEHINT_LLVM_MAJOR LESS 20)
  set(PAGEHINT_FLANG flang-new)
else()
  set(PAGEHINT_FLANG flang)
endif()

# Polly's headers may be there though clang was linked without it.
set(polly_is_usable OFF)
if(EXISTS ${LLVM_INCLUDEDIR}/polly/ScopBuilder.h)
  execute_process(COMMAND ${LLVM_BINDIR}/clang -mllvm -polly=false -fsyntax-only -x c /dev/null
    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(status EQUAL 0)
    set(polly_is_usable ON)
  endif()
endif()
cmake_dependent_option(PAGEHINT_USE_POLLY "Ask Polly about triangular and conditional nests" ON
  polly_is_usable OFF)
if(NOT PAGEHINT_USE_POLLY)
  message(NOTICE "pagehint: building without Polly. Conditions on a counter get coarser hints, and "
    "they and triangular nests get no discards; all else is the same.")
endif()
