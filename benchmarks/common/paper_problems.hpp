// The problems of Adsuara et al., arXiv 1607.03712.
#pragma once

#include "problem.hpp"

namespace model {

// Laplace's equation on cells with Neumann ends, from a random guess. The guess is moved to the right-hand side, which
// shifts every iterate by the same vector.
Problem neumannLaplace(PetscInt cells);

// The potential of a unit charge spread over a sphere of radius 1/2, in the cube [-1, 1]^3.
Problem chargedSphere(PetscInt unknowns);

// One eighth of chargedSphere(2 * unknowns), with mirrors on the three planes of symmetry.
Problem sphereOctant(PetscInt unknowns);

// Poisson's equation for u = -exp(x y) on the unit square. The corrected source is f + h^2/12 times its Laplacian.
Problem exponential(const Stencil &stencil, PetscInt intervals, bool correctedSource);

// The rows that a relaxation code sees if it fills its mirror cells only between sweeps: every diagonal entry is that
// of an interior row.
Problem withLaggedMirrors(const Problem &problem);

} // namespace model
