#pragma once

#include <string>

#include "bounds/power_method.hpp"

namespace cjm {

constexpr bool haveSlepc = CJM_HAVE_SLEPC != 0;

enum class Effort { upperEnd, roughLowerEnd, bothEnds };

/// The ends of the spectrum, with margins from the eigenpairs' residuals. Flips the system's sign if the spectrum is
/// negative. The eigensolver reads options under `prefix` + "cjm_". Collective.
PetscErrorCode estimateWithSlepc(System &system, const std::string &prefix, Effort effort, Estimate &estimate);

} // namespace cjm
