#include "measurement.hpp"

#include "memory.hpp"
#include "program.hpp"
#include "system.hpp"

#include <petsccjm.h>

#include <algorithm>

namespace bench {
namespace {

using model::System;
using model::timed;

double messagesSent() {
#if PetscDefined(USE_LOG)
  return petsc_send_ct + petsc_isend_ct;
#else
  return NAN;
#endif
}

// By PETSc's own product, whatever type of matrix the solver was given.
PetscErrorCode trueResidual(const System &system, PetscReal *residual) {
  PetscFunctionBeginUser;
  PetscBool isAij = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(system.A), &isAij, MATSEQAIJ, MATMPIAIJ, ""));
  if (isAij) PetscFunctionReturn(relativeResidual(system, residual));
  System plain;
  plain.step = system.step;
  PetscCall(model::withOptions("", [&] { return createSystem(*system.problem, plain); }));
  PetscCall(VecCopy(system.x, plain.x));
  PetscCall(relativeResidual(plain, residual));
  PetscCall(destroySystem(plain));
  PetscFunctionReturn(0);
}

PetscErrorCode timeFastest(double &fastest, const std::function<PetscErrorCode()> &body) {
  PetscFunctionBeginUser;
  fastest = INFINITY;
  for (int repeat = 0; repeat < 5; ++repeat) {
    double seconds = 0;
    PetscCall(timed(seconds, body));
    fastest = std::fmin(fastest, seconds);
  }
  PetscFunctionReturn(0);
}

// Repeats a level's smoother on a new matrix. Its set-up is all that the first application costs beyond a later one.
PetscErrorCode addSmootherSetUp(const System &system, KSP level, double &seconds) {
  PetscFunctionBeginUser;
  DM grid = nullptr;
  Mat A = nullptr;
  Vec x = nullptr;
  Vec b = nullptr;
  KSP smoother = nullptr;
  PC pc = nullptr;
  PetscInt degree = 0;
  PetscCall(KSPGetDM(level, &grid));
  PetscCall(KSPGetTolerances(level, nullptr, nullptr, nullptr, &degree));
  PetscCall(createMatrix(system, grid, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(x, 1));
  PetscCall(VecSet(b, 1));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &smoother));
  PetscCall(KSPSetOptionsPrefix(smoother, "mg_levels_"));
  PetscCall(KSPSetOperators(smoother, A, A));
  PetscCall(KSPSetType(smoother, KSPCHEBYSHEV));
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetNormType(smoother, KSP_NORM_NONE));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, degree));
  PetscCall(KSPSetFromOptions(smoother));
  PetscCall(KSPCJMSetSmoother(smoother, PETSC_TRUE));
  double later = 0;
  PetscCall(timed(seconds, [&] { return KSPSolve(smoother, b, x); }));
  PetscCall(timeFastest(later, [&] { return KSPSolve(smoother, b, x); }));
  seconds -= later;

  PetscCall(KSPDestroy(&smoother));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

PetscErrorCode timeMultigridParts(const System &system, KSP ksp, Measurement &result) {
  PetscFunctionBeginUser;
  PC pc = nullptr;
  PetscBool isMultigrid = PETSC_FALSE;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), PCMG, &isMultigrid));
  if (!isMultigrid) PetscFunctionReturn(0);
  PetscCall(timeFastest(result.cycleSeconds, [&] { return PCApply(pc, system.b, system.x); }));
  PetscInt levels = 0;
  PetscCall(PCMGGetLevels(pc, &levels));
  result.smootherSetUpSeconds = 0;
  for (PetscInt l = 1; l < levels; ++l) {
    KSP level = nullptr;
    PetscCall(PCMGGetSmoother(pc, l, &level));
    PetscCall(addSmootherSetUp(system, level, result.smootherSetUpSeconds));
  }
  PetscFunctionReturn(0);
}

// Priced by a second solve, because the first also paid for touching new memory.
PetscErrorCode addRemainingSweeps(const System &system, KSP ksp, PetscInt remaining, Measurement &result) {
  PetscFunctionBeginUser;
  double seconds = 0;
  PetscInt sampled = 0;
  PetscCall(timed(seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  PetscCall(KSPGetIterationNumber(ksp, &sampled));
  result.solveSeconds += seconds * static_cast<double>(remaining) / static_cast<double>(sampled);
  result.iterations += remaining;
  result.messages = NAN;
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode measure(const model::Problem &problem, const Extras &extras, Measurement &result) {
  PetscFunctionBeginUser;
  System system;
  KSP ksp = nullptr;
  PetscCall(createSystem(problem, system));
  PetscCall(VecGetSize(system.b, &result.rows));
  const PeakMemory memory;
  PetscCall(createSolver(system, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  for (PetscInt step = 0; step < problem.steps; ++step) {
    if (step > 0) PetscCall(advanceSystem(system));
    const double messagesBefore = messagesSent();
    PetscCall(KSPSetOperators(ksp, system.A, system.A));
    PetscCall(timed(result.setUpSeconds, [&] { return KSPSetUp(ksp); }));
    PetscCall(timed(result.solveSeconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
    result.messages += messagesSent() - messagesBefore;
    if (step == 0) result.bytes = memory.bytes(); // before the check takes a vector of its own

    PetscInt iterations = 0;
    PetscReal residual = 0;
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(trueResidual(system, &residual));
    if (extras.fullSweeps > 0) PetscCall(addRemainingSweeps(system, ksp, extras.fullSweeps - iterations, result));
    result.iterations += iterations;
    if (std::isnan(residual) || residual > result.residual) result.residual = residual;
  }
  for (double *total : {&result.bytes, &result.messages}) {
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, total, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  }
  if (extras.probeMultigrid) PetscCall(timeMultigridParts(system, ksp, result));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

} // namespace bench
