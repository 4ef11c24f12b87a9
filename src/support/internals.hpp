// What the plugin needs of a Mat or a PC, and PETSc's public functions do not give.
#pragma once

#include "support/petsc.hpp"

namespace cjm {

/// The two sequential parts of an MPISELL matrix.
PetscErrorCode blocksOfSell(Mat matrix, Mat &own, Mat &ghost, const PetscInt *&ghostColumns);

/// Makes MatAXPY() raise the matrix's state, unless the program has replaced that operation.
PetscErrorCode markAfterAxpy(Mat matrix);

/// Repeats the type's set-up, although the matrix has the state that it had. Collective.
PetscErrorCode setUpAgain(PC pc);

/// Calls the function of PCSetPreSolve(), which PETSc skips for a type with a step of its own. Later versions lack it.
PetscErrorCode callPreSolveHook(PC pc, KSP ksp);

} // namespace cjm
