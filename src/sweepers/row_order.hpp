// The order in which the sparse sweeper holds a rank's rows.
#pragma once

#include <cstdint>

#include "support/entries.hpp"

namespace cjm {

/// The share of a sample's entries for which the row before has none in a nearby column. A slice needs gathers, or many
/// slots, for such entries.
double scatterOf(const Entries &entries);

/// Whether a breadth-first order is likely to serve better than the user's.
bool needsReordering(const Entries &entries);

/// The rows in breadth-first order, which numbers the neighbours of consecutive rows nearly consecutively.
LargeVector<std::int32_t> breadthFirstOrder(const Entries &entries);

} // namespace cjm
