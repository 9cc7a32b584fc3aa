# All that building and using pagehint needs, from conda-forge. scripts/install-conda reads it.
name: pagehint
channels:
  - conda-forge
dependencies:
  - clang=22
  - clangdev=22
  - clangxx=22
  - cli11
  - cmake
  - fmt
  - libboost-headers
  - liburing
  - lld=22
  - llvm-openmp=22
  - llvmdev=22
  - ninja
  - nlohmann_json
  - sysroot_linux-64=2.28
  - tomlplusplus
  - tsl_robin_map
  - zstd-static
