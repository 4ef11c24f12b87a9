// A guard cell's row states a boundary condition as a relation to one inner cell, in units of its own. Such rows give
// D^-1 A complex eigenvalues and hide a fixed value from the aggregates, so levels are built without them.
#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// Eliminates exactly the rows that have one coupling. All calls are collective.
class GuardCells {
public:
  /// Whether some of those rows are not symmetric. It looks only where a grid has its first and last faces.
  static PetscErrorCode arePresent(const System &system, bool &present);

  PetscErrorCode eliminate(const System &system);
  /// Of the same size, with identity rows for the guard cells.
  [[nodiscard]] Mat reduced() const { return reduced_; }

  /// Makes an approximate inverse of the whole matrix, or of its transpose, from solve(r, z) on the reduced one.
  template <typename Solve>
  PetscErrorCode apply(const System &system, Workspace &workspace, Vec r, Vec z, Solve solve) const {
    Loan left;
    Loan inner;
    PetscCall(workspace.borrow(left, inner));
    if (system.isTranspose()) {
      PetscCall(MatMultTranspose(extension_, r, left));
      PetscCall(solve(left.get(), z));
      PetscCall(system.residual(r, z, left));
      PetscCall(VecPointwiseMult(left, left, inverses_));
      return VecAXPY(z, 1, left);
    }
    PetscCall(VecPointwiseMult(z, r, inverses_));
    PetscCall(system.residual(r, z, left));
    PetscCall(solve(left.get(), inner.get()));
    return MatMultAdd(extension_, inner, z, z);
  }

private:
  Handle<Mat> extension_; ///< keeps the inner cells' values, and gives each guard cell its own from them
  Handle<Mat> reduced_;
  Handle<Vec> inverses_; ///< of the guard cells' diagonal entries; 0 on the other rows
};

} // namespace cjm
