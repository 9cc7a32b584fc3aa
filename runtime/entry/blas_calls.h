#pragma once

#include "blas/library.h"

namespace pagehint {

enum class BlasInterface : uint8_t { Fortran, Cblas };

/// Returns true if it has done the call, in tiles. Otherwise the caller must pass it on.
bool cutBlasCall(const blas::Library &library, blas::Routine routine, blas::Precision precision,
                 BlasInterface interface, std::span<const blas::Argument> arguments);

} // namespace pagehint
