// Finding a matrix's grid forms. The Operator calls these and keeps their answers. All are collective.
#pragma once

#include "grid/grid_matrix.hpp"

namespace cjm {

struct Recognition {
  std::shared_ptr<const GridMatrix> matrix; ///< null if there is an obstacle
  Obstacle obstacle = Obstacle::noGrid;
};

/// The form with a few stencils.
PetscErrorCode recogniseConstant(const Entries &entries, const Grid &grid, Tolerance tolerance, Recognition &result);

/// The form with a stencil a row. `pattern` is read from the entries unless it is there already.
PetscErrorCode recogniseVariable(const Entries &entries, const Grid &grid, std::shared_ptr<const GridPattern> &pattern,
                                 Recognition &result);

const char *describe(Obstacle obstacle);

} // namespace cjm
