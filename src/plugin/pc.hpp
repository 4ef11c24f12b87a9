#pragma once

#include "support/petsc.hpp"

namespace cjm {

PetscErrorCode createPc(PC pc);

} // namespace cjm
