#include "calibration.hpp"

#include "program.hpp"

namespace model {
namespace {

// Richardson with SOR tests for convergence only if it has a monitor, and KSPCHEBYSHEV's own count is one too high.
PetscErrorCode countIterations(KSP /*ksp*/, PetscInt iteration, PetscReal /*norm*/, void *trial) {
  static_cast<Trial *>(trial)->iterations = iteration;
  return 0;
}

// Inverse iteration. The result is a Rayleigh quotient, and so does not rest on the solver that found the vector.
PetscErrorCode lowestEigenvalue(const System &system, PetscReal &lowest) {
  return withOptions("-ksp_type cg -pc_type cjm -ksp_rtol 1e-3", [&]() -> PetscErrorCode {
    KSP ksp = nullptr;
    Vec diagonal = nullptr;
    Vec image = nullptr;
    PetscScalar energy = 0;
    PetscScalar mass = 0;
    PetscCall(createSolver(system, &ksp));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(MatCreateVecs(system.A, &diagonal, &image));
    PetscCall(MatGetDiagonal(system.A, diagonal));
    PetscCall(VecCopy(system.b, image));
    for (int iteration = 0; iteration < 4; ++iteration) {
      PetscCall(KSPSolve(ksp, image, system.x));
      PetscCall(VecPointwiseMult(image, diagonal, system.x));
    }
    PetscCall(VecDot(image, system.x, &mass));
    PetscCall(MatMult(system.A, system.x, image));
    PetscCall(VecDot(image, system.x, &energy));
    lowest = PetscRealPart(energy / mass);
    PetscCall(VecDestroy(&image));
    PetscCall(VecDestroy(&diagonal));
    return KSPDestroy(&ksp);
  });
}

} // namespace

PetscErrorCode trySolve(const System &system, const std::string &options, PetscReal tolerance, Trial &trial,
                        const std::function<PetscErrorCode(KSP)> &inspect) {
  return withOptions(toleranceOptions(tolerance) + options, [&]() -> PetscErrorCode {
    KSP ksp = nullptr;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscCall(createSolver(system, &ksp));
    PetscCall(KSPMonitorSet(ksp, countIterations, &trial, nullptr));
    PetscCall(KSPSetFromOptions(ksp));
    PetscBool isCg = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPCG, &isCg));
    PetscCall(KSPSetComputeSingularValues(ksp, isCg));
    PetscCall(KSPSolve(ksp, system.b, system.x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    trial.converged = reason > 0;
    if (inspect) PetscCall(inspect(ksp));
    return KSPDestroy(&ksp);
  });
}

PetscErrorCode exactBounds(const System &system, Bounds &bounds) {
  PetscFunctionBeginUser;
  if (system.problem->bounds) {
    bounds = *system.problem->bounds;
    PetscFunctionReturn(0);
  }
  if (system.problem->mirroredSpectrum) {
    PetscCall(lowestEigenvalue(system, bounds.min));
    bounds.max = 2 - bounds.min / 2;
    PetscFunctionReturn(0);
  }
  Trial trial;
  bounds = {0, 0};
  PetscCall(trySolve(system, "-ksp_type cg -pc_type jacobi -ksp_max_it 20000", 1e-9, trial, [&](KSP ksp) {
    return trial.converged ? KSPComputeExtremeSingularValues(ksp, &bounds.max, &bounds.min) : PetscErrorCode{};
  }));
  bounds.max *= 1.001; // Ritz values lie just inside the spectrum
  PetscFunctionReturn(0);
}

std::string toleranceOptions(PetscReal tolerance) {
  return format("-ksp_norm_type unpreconditioned -ksp_max_it 200000 -ksp_rtol %g ", tolerance);
}

std::string chebyshevOptions(const Bounds &bounds) {
  return format("-ksp_type chebyshev -pc_type jacobi -ksp_chebyshev_eigenvalues %.17g,%.17g ", bounds.min, bounds.max);
}

std::string sorOptions(PetscReal weight) {
  return format("-ksp_type richardson -pc_type sor -pc_sor_local_forward -pc_sor_omega %.17g ", weight);
}

std::string fixedSweepOptions(PetscInt sweeps) {
  return "-ksp_norm_type none -ksp_convergence_test skip -ksp_max_it " + std::to_string(sweeps) + " ";
}

} // namespace model
