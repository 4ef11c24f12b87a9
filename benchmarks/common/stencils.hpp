// Constant stencils for minus the Laplacian on a grid of unit spacing, and their spectra.
#pragma once

#include "problem.hpp"

namespace model {

Stencil starStencil(int dimension);
Stencil ninePointStencil();
Stencil seventeenPointStencil();
Stencil twentySevenPointStencil();

// A problem whose grid has room for the stencil, with no rows yet.
Problem gridFor(const Stencil &stencil, PetscInt points);

// Over the sine modes of `unknowns` points an axis. The stencil must be symmetric along each axis, centre first.
Bounds dirichletBounds(const Stencil &stencil, PetscInt unknowns);

// The least number of sweeps whose Chebyshev polynomial is nowhere above `reduction` between the bounds.
PetscInt chebyshevSweeps(const Bounds &bounds, PetscReal reduction);

// Young's optimal SOR weight for a consistently ordered matrix.
PetscReal youngWeight(PetscReal kappaMin);

} // namespace model
