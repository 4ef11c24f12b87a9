// What a few products tell of the spectrum. All calls are collective, and depend on neither b nor the number of ranks.
#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// Lowers a proven bound by power steps on |D^-1 A|: for any positive v, the largest (|D^-1 A| v)_i / v_i is one.
PetscErrorCode tightenUpperBound(System &system, Mat aij, double &high);

/// What D^-1 A does to one noisy vector of norm 1.
struct Probe {
  double size = 0;   ///< the image's norm
  double mean = 0;   ///< its Rayleigh quotient
  double spread = 0; ///< the residual of that quotient
};
PetscErrorCode probeOperator(System &system, Probe &probe);

/// Ends of the spectrum that nothing proves; 0 for one that was not found.
struct Estimate {
  double low = 0;
  double high = 0;
  bool lowConverged = false;
};

/// The upper end, with a margin. Flips the system's sign if the spectrum is negative.
PetscErrorCode estimateByPowers(System &system, Estimate &estimate);

} // namespace cjm
