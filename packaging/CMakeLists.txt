# What is installed where. The programs find each other from bin/, so lib/ has that name everywhere.
include(CMakePackageConfigHelpers)

# The runtime component is all that a compute node needs.
install(TARGETS pagehint_runtime pagehint_headers EXPORT PageHintTargets
  LIBRARY DESTINATION lib COMPONENT runtime NAMELINK_COMPONENT compiler)
install(TARGETS pagehint_stand_in LIBRARY DESTINATION lib COMPONENT runtime)
install(FILES modulefile DESTINATION share/modulefiles/pagehint RENAME ${PROJECT_VERSION}
  COMPONENT runtime)
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/CHANGELOG.md
  DESTINATION share/doc/pagehint COMPONENT runtime)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples
  DESTINATION share/doc/pagehint COMPONENT runtime)

install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION share/doc/pagehint-runtime RENAME copyright
  COMPONENT runtime)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION share/doc/pagehint RENAME copyright
  COMPONENT compiler)
install(FILES ${PROJECT_SOURCE_DIR}/kernel-patch/COPYING DESTINATION share/doc/pagehint-dkms
  RENAME copyright COMPONENT dkms)

if(PAGEHINT_BUILD_TOOLS)
  add_custom_command(OUTPUT pagehint.1 COMMAND pagehint manual > pagehint.1 DEPENDS pagehint)
  add_custom_target(pagehint_manual ALL DEPENDS pagehint.1)
  install(TARGETS pagehint DESTINATION bin COMPONENT runtime)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pagehint.1 DESTINATION share/man/man1 COMPONENT runtime)
  install(FILES completion.bash DESTINATION share/bash-completion/completions RENAME pagehint
    COMPONENT runtime)
endif()

install(TARGETS pagehint_policy DESTINATION lib COMPONENT compiler)
install(DIRECTORY ${PROJECT_BINARY_DIR}/include/pagehint DESTINATION include COMPONENT compiler)
install(FILES pagehint.3 DESTINATION share/man/man3 COMPONENT compiler)
configure_file(pagehint-runtime.pc.in pagehint-runtime.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pagehint-runtime.pc DESTINATION lib/pkgconfig
  COMPONENT compiler)

if(PAGEHINT_BUILD_COMPILER)
  install(TARGETS PageHint EXPORT PageHintTargets DESTINATION lib COMPONENT compiler)
  install(TARGETS PageHintPass PageHintClang DESTINATION lib COMPONENT compiler)
  foreach(file pagehint.pc pagehint-lto.pc)
    configure_file(${file}.in ${file} @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${file} DESTINATION lib/pkgconfig COMPONENT compiler)
  endforeach()
endif()

if(PAGEHINT_BUILD_COMPILER AND PAGEHINT_BUILD_TOOLS)
  install(TARGETS pagehint_cc pagehint_cxx pagehint_fortran DESTINATION bin COMPONENT compiler)
  foreach(driver cc c++ fortran)
    install(FILES pagehint-cc.1 DESTINATION share/man/man1 RENAME pagehint-${driver}.1
      COMPONENT compiler)
  endforeach()
endif()

write_basic_package_version_file(PageHintConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT PageHintTargets NAMESPACE PageHint:: DESTINATION lib/cmake/PageHint COMPONENT compiler)
install(FILES PageHintConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/PageHintConfigVersion.cmake
  ${PROJECT_SOURCE_DIR}/cmake/PageHintEnable.cmake DESTINATION lib/cmake/PageHint COMPONENT compiler)

file(STRINGS ${PROJECT_SOURCE_DIR}/kernel-patch/dkms.conf module_version REGEX "^PACKAGE_VERSION=")
string(REGEX REPLACE ".*=" "" module_version ${module_version})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/kernel-patch/ DESTINATION src/pagehint-${module_version}
  USE_SOURCE_PERMISSIONS COMPONENT dkms)

if(PROJECT_IS_TOP_LEVEL)
  include(debian/Packages.cmake)
endif()
