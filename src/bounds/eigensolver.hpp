#pragma once

#include <string>

#include "bounds/power_method.hpp"

namespace cjm {

constexpr bool haveSlepc = CJM_HAVE_SLEPC != 0;

enum class Effort { upperEnd, roughLowerEnd, bothEnds };

/// The ends of the spectrum, with margins from the eigenpairs' residuals. The eigensolver reads options
/// under `prefix` + "cjm_". Collective.
PetscErrorCode estimateWithSlepc(const System &system, Workspace &workspace, const std::string &prefix, Effort effort,
                                 Estimate &estimate);

} // namespace cjm
