// One timed run of one method, on a matrix that no solver has seen.
#pragma once

#include "workload.hpp"

#include <cmath>

namespace bench {

struct Measurement {
  PetscInt rows = 0;
  PetscInt iterations = 0;
  double seconds = 0;        // set-up included
  double setUpSeconds = 0;   // KSPSetUp() alone; a method may leave some of its set-up to the first solve
  double bytes = 0;          // peak, summed over ranks, beyond the matrix, b and x
  double messages = 0;       // summed over ranks
  double productSeconds = 0; // of one MatMult() with AIJ, just after the run
  PetscReal residual = 0;    // the worst true relative residual of any step
  bool sampled = false;      // timed over a part of its sweeps and scaled, so its residual is the sample's
  bool cutOff = false;       // by -cutoff, so it would have taken longer

  // What -again adds.
  PetscInt laterIterations = 0;
  double laterSeconds = NAN;

  // What -probe adds. A product is the time of AIJ's MatMult().
  double cycleSeconds = NAN;
  double overheadProducts = NAN; // of a solve, outside its sweeps
  double refreshProducts = NAN;  // that new values add to a solve

  void noteResidual(PetscReal value) {
    if (std::isnan(value) || value > residual) residual = value;
  }
};

// Configures the matrix and the solver from the options database. `fixedSweeps` is 0 for a method that computes
// norms, and -cutoff multiplies `secondsToBeat`.
PetscErrorCode measure(Workload &workload, PetscInt fixedSweeps, double secondsToBeat, Measurement &result);

} // namespace bench
