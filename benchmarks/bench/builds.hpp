// Which build of the plugin, and which of its kernels, a method uses.
#pragma once

#include <petscksp.h>

namespace bench {

// Makes the plugin's type names mean the build that -plugin names, or else the one linked into this program.
// Also obeys -instructions.
PetscErrorCode selectBuild();

const char *widestInstructions();

} // namespace bench
