#pragma once

#include "grid/grid_matrix.hpp"

namespace cjm {

/// Reads every entry of this rank's rows into the constant form, with the offsets in the order that it meets them. A
/// row within the tolerance of one before it takes that row's values.
Obstacle scanRows(const Entries &entries, Tolerance tolerance, ColumnDiagonals &diagonals, GridMatrix &matrix);

/// Rewrites the stencils for another list of offsets, which must hold the old ones.
void changeOffsets(GridMatrix &matrix, const std::vector<Triple> &offsets);

} // namespace cjm
