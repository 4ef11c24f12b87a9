#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// About the least eigenvalue that a grid of twice the spacing cannot represent, where the stencils vary. It is that
/// of a short wave along the axis with the weakest couplings, in the tenth of the rows where those are weakest. 0 if
/// the matrix is not one unknown a point on a grid. Collective.
PetscErrorCode findSmoothingEdge(const System &system, double &edge);

} // namespace cjm
