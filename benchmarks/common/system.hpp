// Turns a Problem into PETSc objects.
#pragma once

#include "problem.hpp"

#include <petscksp.h>

namespace model {

struct System {
  const Problem *problem = nullptr;
  PetscInt step = 0;
  DM grid = nullptr; // null unless the problem is on a DMDA
  Mat A = nullptr;
  Vec b = nullptr;
  Vec x = nullptr; // zero when created
};

// Obeys -dm_mat_type, without a DM too. The problem must outlive the system, and the system must not move.
PetscErrorCode createSystem(const Problem &problem, System &system);
PetscErrorCode destroySystem(System &system);

// The parts of createSystem(), for a system whose problem and step are set.
PetscErrorCode createGrid(System &system);
PetscErrorCode fillRightHandSide(const System &system);

// A new matrix with the system's rows on `grid`, which may be a coarser one.
PetscErrorCode createMatrix(const System &system, DM grid, Mat *A);

PetscErrorCode sampleField(const System &system, const Field &field, Vec values);

// A solver for the system that PCMG can coarsen, not yet configured from the options.
PetscErrorCode createSolver(const System &system, KSP *ksp);

// Whether A is Hermitian to rounding, judged by its product with b.
PetscErrorCode isHermitian(const System &system, bool &hermitian);

// |b - A x| / |b|, recomputed.
PetscErrorCode relativeResidual(const System &system, PetscReal *residual);

// The largest difference between x and the problem's solution.
PetscErrorCode largestError(const System &system, PetscReal *error);

} // namespace model
