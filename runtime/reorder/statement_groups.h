#pragma once

#include <boost/container/static_vector.hpp>
#include <cstddef>

namespace pagehint {

/// Each has a bit for each of its statements.
using StatementGroups = boost::container::static_vector<size_t, 8>;

/// One loop often sets both the first row of a grid and the last. As a whole it would have to wait
/// for the end of the sweep before it, and hold up the start of the next. This divides a nest's
/// statements into groups that have nothing to do with each other.
StatementGroups independentGroups(size_t iterations, const size_t *accesses);

} // namespace pagehint
