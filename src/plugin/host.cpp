#include "plugin/host.hpp"

#include <petsc/private/kspimpl.h>

namespace cjm {

bool hasNoTest(KSP ksp) { return ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip; }

bool KspHost::readsSolution() const {
  return ksp_->numbermonitors > 0 || (ksp_->converged != KSPConvergedDefault && !byTolerances_);
}

PetscErrorCode KspHost::test(Count sweeps, double norm, KSPConvergedReason &reason) {
  if (sweeps == 0) {
    ksp_->ttol = ksp_->rnorm0 = 0;
    firstNorm_ = norm;
  }
  PetscCall(logHistory(sweeps, norm));
  PetscCall(monitor(sweeps, norm, ksp_->vec_sol));
  if (byTolerances_) {
    reason = norm <= target() ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
    return PETSC_SUCCESS;
  }
  PetscCall((*ksp_->converged)(ksp_, ksp_->its, norm, &ksp_->reason, ksp_->cnvP));
  reason = std::exchange(ksp_->reason, KSP_CONVERGED_ITERATING);
  if (sweeps == 0 && std::isinf(ksp_->rnorm0) && normOfB_) return mendThreshold(norm, reason);
  // A sound cycle can raise the tested norm ten-thousandfold, so only a test's own grounds for this verdict count.
  const bool byDivtol = sweeps > 0 && ksp_->rnorm0 > 0 && norm >= ksp_->divtol * ksp_->rnorm0;
  if (reason == KSP_DIVERGED_DTOL && byDivtol) reason = KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/// PETSc fits its rate to the history as if that had a norm for each iteration, so for it the gaps are filled evenly.
PetscErrorCode KspHost::logHistory(Count sweeps, double norm) {
  const auto [from, before] = std::exchange(lastLogged_, {sweeps, norm});
  if (!ksp_->viewRate || sweeps == 0) return KSPLogResidualHistory(ksp_, norm);
  for (Count done = from + 1; done <= sweeps; ++done) {
    const double part = static_cast<double>(done - from) / static_cast<double>(sweeps - from);
    PetscCall(KSPLogResidualHistory(ksp_, std::pow(before, 1 - part) * std::pow(norm, part)));
  }
  return PETSC_SUCCESS;
}

/// PETSc's test has squared b's entries into an infinite threshold, which any residual passes.
PetscErrorCode KspHost::mendThreshold(double norm, KSPConvergedReason &reason) {
  PetscCall(normOfB_(ksp_->rnorm0));
  ksp_->ttol = std::max(ksp_->rtol * ksp_->rnorm0, ksp_->abstol);
  if (reason > 0 && norm > ksp_->ttol) reason = KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

PetscErrorCode KspHost::monitor(Count sweeps, double norm, Vec iterate) {
  ksp_->its = static_cast<PetscInt>(sweeps);
  ksp_->rnorm = norm;
  Vec solution = std::exchange(ksp_->vec_sol, iterate);
  const PetscErrorCode error = KSPMonitor(ksp_, ksp_->its, norm);
  ksp_->vec_sol = solution;
  return error;
}

/// PETSc's own test leaves its threshold behind, which for a nonzero guess is relative to b.
double KspHost::target() const { return ksp_->ttol > 0 ? ksp_->ttol : std::max(ksp_->rtol * firstNorm_, ksp_->abstol); }

} // namespace cjm
