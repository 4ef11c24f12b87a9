// Which build of the plugin, and which of its kernels, a method uses.
#pragma once

#include <petscksp.h>

namespace bench {

// Makes the plugin's type names mean the build that -plugin names, or else the one linked into this program.
PetscErrorCode selectBuild();

// Obeys -instructions, for a solver whose type is set.
PetscErrorCode selectInstructions(KSP ksp);

const char *widestInstructions();

} // namespace bench
