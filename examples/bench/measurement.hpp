// One timed run of one method, on a matrix that no solver has seen.
#pragma once

#include "problem.hpp"

#include <cmath>

namespace bench {

struct Measurement {
  PetscInt rows = 0;
  PetscInt iterations = 0;
  double setUpSeconds = 0; // KSPSetUp() alone; a method may leave some of its set-up to the first solve
  double solveSeconds = 0;
  double bytes = 0;       // peak, summed over ranks, beyond the matrix, b and x
  double messages = 0;    // summed over ranks
  PetscReal residual = 0; // the worst true relative residual of any step
  double cycleSeconds = NAN;
  double smootherSetUpSeconds = NAN;

  [[nodiscard]] double seconds() const { return setUpSeconds + solveSeconds; }
};

struct Extras {
  bool probeMultigrid = false; // also time the parts of a PCMG
  PetscInt fullSweeps = 0;     // if positive, the solve is only a sample: scale it to this many sweeps
};

// Configures the matrix and the solver from the options database.
PetscErrorCode measure(const model::Problem &problem, const Extras &extras, Measurement &result);

} // namespace bench
