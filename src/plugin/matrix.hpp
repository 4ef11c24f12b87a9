#pragma once

#include "support/petsc.hpp"

namespace cjm {

PetscErrorCode createSequentialMatrix(Mat matrix);
PetscErrorCode createParallelMatrix(Mat matrix);

} // namespace cjm
