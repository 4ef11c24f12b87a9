#pragma once

#include "support/petsc.hpp"

namespace cjm {

PetscErrorCode createPc(PC pc);
PetscErrorCode createMultilevelPc(PC pc);

} // namespace cjm
