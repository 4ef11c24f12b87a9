// What a few products tell of the spectrum. All calls are collective, and depend on neither b nor the number of ranks.
#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// Lowers a proven bound by power steps on |D^-1 A|: for any positive v, the largest (|D^-1 A| v)_i / v_i is one.
PetscErrorCode tightenUpperBound(const System &system, double &high, PetscInt64 &passes);

/// Ends of the spectrum that nothing proves; 0 for one that was not found.
struct Estimate {
  double low = 0;
  double high = 0;
  double secondLowest = 0; ///< from above; 0 if unknown
  bool lowConverged = false;
};

/// The upper end, with a margin.
PetscErrorCode estimateByPowers(const System &system, Workspace &workspace, Estimate &estimate);

} // namespace cjm
