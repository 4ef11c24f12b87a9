// Untimed trial solves that find a peer's best settings, so that it can be timed without computing norms.
#pragma once

#include "system.hpp"

namespace model {

struct Trial {
  PetscInt iterations = 0;
  bool converged = false;
};

// Solves from zero under `options` to a true relative residual of `tolerance`. `inspect` sees the solver afterwards.
PetscErrorCode trySolve(const System &system, const std::string &options, PetscReal tolerance, Trial &trial,
                        const std::function<PetscErrorCode(KSP)> &inspect = {});

// The problem's own bounds, or else computed ones: zeros if CG, whose Ritz values serve in general, does not converge.
PetscErrorCode exactBounds(const System &system, Bounds &bounds);

// Krylov methods stop on a recurred residual, which rounding moves a little from the true one.
inline bool meetsTolerance(PetscReal residual, PetscReal tolerance) { return residual <= 1.01 * tolerance; }

std::string toleranceOptions(PetscReal tolerance);
std::string chebyshevOptions(const Bounds &bounds);
std::string sorOptions(PetscReal weight);
std::string fixedSweepOptions(PetscInt sweeps);

} // namespace model
