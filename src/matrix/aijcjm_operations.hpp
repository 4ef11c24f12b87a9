// The products with vectors that MATAIJCJM has in place of AIJ's. A parallel matrix replaces those of its diagonal
// block, and leaves the messages to PETSc.
#pragma once

#include "support/petsc.hpp"

namespace cjm {

/// Gives an AIJ matrix these products, or its own again. One that the user has set stays.
PetscErrorCode exchangeVectorProducts(Mat matrix, bool fast);

/// Whether MatMult() is one of them, and so is faithful to the entries.
bool hasFastProduct(Mat matrix);

} // namespace cjm
