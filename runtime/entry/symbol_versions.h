#pragma once

/// Exports a function in a version that is not the default. Calls of that version bind to it, but
/// the linker and dlsym both pass it over. exports.map.in must list the version.
#define PAGEHINT_ONLY_FOR_VERSION(name, version)                                                   \
  asm(".symver " #name ", " #name "@" version ", remove")
