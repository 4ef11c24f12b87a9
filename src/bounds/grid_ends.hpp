// Boundary conditions, read from the rows at both ends of a line through the middle of the grid.
#pragma once

#include "bounds/symbol.hpp"
#include "grid/grid_matrix.hpp"

namespace cjm {

struct GridEnds {
  Box free{}; ///< the grid without its outer layers of identity rows
  /// Along each axis, the angles of the two smoothest waves that its ends allow, then some up to the roughest.
  std::array<std::vector<double>, 3> angles;
};

/// `symbol` is the interior stencil, times `sign`. Differences below `tolerance` are rounding. Collective.
PetscErrorCode readEnds(const GridMatrix &matrix, const Symbol &symbol, double sign, double tolerance, GridEnds &ends);

} // namespace cjm
