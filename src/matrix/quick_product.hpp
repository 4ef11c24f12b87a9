#pragma once

#include "grid/stencil_plan.hpp"
#include "matrix/system.hpp"
#include "support/gather.hpp"

namespace cjm {

/// Products for the steps between cycles in float, where MatMult() would cost as much as half a cycle. They may be a few
/// hundred roundings off, so they decide neither convergence nor failure.
class QuickProduct {
public:
  /// y = A x, for a system and vectors that a fast sweeper serves. `asStencil` says that the constant form pays.
  /// Collective.
  PetscErrorCode apply(const System &system, bool asStencil, Vec x, Vec y);
  /// r = b - A x, likewise.
  PetscErrorCode residual(const System &system, bool asStencil, Vec b, Vec x, Vec r);

private:
  PetscErrorCode takeStencil(const System &system, bool &taken);
  PetscErrorCode applyRows(Operator &owner, Vec x, Vec y);

  StencilProduct stencil_;
  PetscObjectId pattern_ = 0; ///< that the gather serves
  Gather gather_;
  std::vector<PetscScalar> ghosts_;
};

} // namespace cjm
