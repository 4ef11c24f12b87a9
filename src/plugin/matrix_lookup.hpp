#pragma once

#include "support/petsc.hpp"

namespace cjm {

/// PETSc finds conversions and matrix products by the names of the types. This makes it find AIJ's for the matrix,
/// whichever this PETSc has, or undoes that.
PetscErrorCode forwardLookups(Mat matrix, bool forward);

} // namespace cjm
