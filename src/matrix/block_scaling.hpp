// Point-block Jacobi, turned into a matrix that needs no preconditioner.
#pragma once

#include "matrix/workspace.hpp"
#include "support/entries.hpp"

namespace cjm {

/// The size of the PC's blocks if it is point-block Jacobi and they are small; else 0.
PetscErrorCode pointBlockSize(PC pc, PetscInt &size);

/// Writes the rows of D^-1 A. The rows of a block all get the columns that any of them has. Collective.
PetscErrorCode scaleByBlocks(const Entries &entries, PC pc, PetscInt size, Workspace &workspace, CopiedRows &result);

} // namespace cjm
