#pragma once

#include <optional>

#include "grid/grid_matrix.hpp"
#include "matrix/system.hpp"

namespace cjm {

/// What the symbol of a grid's commonest stencil says of D^-1 A.
struct Analysis {
  double low = 0;
  double secondLowest = 0;
  double high = 0;
  double smoothingEdge = 0;
  bool representative = false; ///< nearly every interior row is that stencil
  bool reliable = false;       ///< all are, and the waves are the eigenvectors or nearly so
  bool proven = false;         ///< `high` is a bound: every row is the stencil, cut off or wrapped, or an identity row
};

/// Gives nothing unless that stencil is symmetric and definite, and D is its diagonal or a constant. Collective.
PetscErrorCode analyseStencil(const System &system, const GridMatrix &matrix, std::optional<Analysis> &analysis);

} // namespace cjm
