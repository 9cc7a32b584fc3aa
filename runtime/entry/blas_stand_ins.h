#pragma once

namespace pagehint {

/// Puts the runtime between the program and each BLAS or LAPACK that has been loaded since the last
/// call. Only the loader's callbacks may call it, so that no module is being relocated meanwhile.
void standInForBlas();

} // namespace pagehint
