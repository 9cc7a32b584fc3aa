# pagehint_enable(TARGET...) compiles targets with hints, and links them with the runtime.
# It serves both find_package and FetchContent.

function(pagehint_enable)
  if(NOT TARGET PageHint::Plugin)
    message(FATAL_ERROR "pagehint_enable: this pagehint was built without its compiler pass.")
  endif()
  get_target_property(major PageHint::Plugin PAGEHINT_LLVM_MAJOR)
  set(languages "")
  foreach(language C CXX Fortran)
    if(CMAKE_${language}_COMPILER_ID MATCHES "^(Clang|LLVMFlang)$" AND
       CMAKE_${language}_COMPILER_VERSION MATCHES "^${major}\\.")
      list(APPEND languages ${language})
    endif()
  endforeach()

  foreach(target IN LISTS ARGV)
    _pagehint_check_compilers(${target} ${major} "${languages}")
    list(JOIN languages "," with_commas)
    target_compile_options(${target} PRIVATE
      "$<$<COMPILE_LANGUAGE:${with_commas}>:-fpass-plugin=$<TARGET_FILE:PageHint::Plugin>>")
    if(TARGET pagehint_plugins)
      add_dependencies(${target} pagehint_plugins)
    endif()
    # The runtime stands in for malloc, so an executable needs it even if only a library has loops.
    # Properties go with either signature of target_link_libraries.
    foreach(property LINK_LIBRARIES INTERFACE_LINK_LIBRARIES)
      set_property(TARGET ${target} APPEND PROPERTY ${property}
        -Wl,--push-state,--no-as-needed PageHint::Runtime -Wl,--pop-state)
    endforeach()
  endforeach()

  if(NOT CMAKE_CONFIGURATION_TYPES AND NOT CMAKE_BUILD_TYPE AND
     NOT "${CMAKE_C_FLAGS} ${CMAKE_CXX_FLAGS} ${CMAKE_Fortran_FLAGS}" MATCHES "-O")
    message(STATUS "pagehint: hints need -O1 or above, and there is no CMAKE_BUILD_TYPE")
  endif()
endfunction()

function(_pagehint_check_compilers target major suitable)
  get_target_property(sources ${target} SOURCES)
  foreach(language C CXX Fortran)
    if(NOT CMAKE_${language}_COMPILER_ID OR language IN_LIST suitable)
      continue()
    endif()
    list(JOIN CMAKE_${language}_SOURCE_FILE_EXTENSIONS "|" extensions)
    string(REPLACE "+" "[+]" extensions "${extensions}")
    if(NOT suitable OR "${sources};" MATCHES "\\.(${extensions});")
      set(C clang)
      set(CXX clang++)
      set(Fortran flang)
      if(major LESS 20)
        set(Fortran flang-new)
      endif()
      message(FATAL_ERROR "pagehint_enable(${target}) needs LLVM ${major}, and the ${language} "
        "compiler is ${CMAKE_${language}_COMPILER_ID} ${CMAKE_${language}_COMPILER_VERSION}; "
        "configure afresh with -DCMAKE_${language}_COMPILER=${${language}}-${major}.")
    endif()
  endforeach()
endfunction()
