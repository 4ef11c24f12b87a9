#include "measurement.hpp"

#include "builds.hpp"
#include "memory.hpp"
#include "program.hpp"
#include "statistics.hpp"

#include <petsccjm.h>

#include <algorithm>

namespace bench {
namespace {

using model::System;
using model::timed;

#if PetscDefined(USE_LOG)
double messagesSent() { return petsc_send_ct + petsc_isend_ct; }

// So far in this stage. The first call starts PETSc's log.
PetscErrorCode sweepSeconds(double &seconds) {
  PetscFunctionBeginUser;
  PetscBool logging = PETSC_FALSE;
  PetscLogEvent event = 0;
  PetscEventPerfInfo info;
  PetscCall(PetscLogIsActive(&logging));
  if (!logging) PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscLogEventGetId("CJMSweep", &event));
  PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &info));
  seconds = info.time;
  PetscFunctionReturn(0);
}
#else
double messagesSent() { return NAN; }

PetscErrorCode sweepSeconds(double &seconds) {
  seconds = NAN;
  return 0;
}
#endif

// By PETSc's own product, whatever type of matrix the solver was given.
PetscErrorCode checkResidual(Workload &workload, System system, Measurement &result) {
  PetscFunctionBeginUser;
  PetscReal residual = 0;
  PetscCall(workload.plainMatrix(system.step, &system.A));
  PetscCall(relativeResidual(system, &residual));
  result.noteResidual(residual);
  PetscFunctionReturn(0);
}

PetscErrorCode medianTime(int repeats, double &seconds, const std::function<PetscErrorCode()> &body) {
  PetscFunctionBeginUser;
  std::vector<double> times(repeats);
  for (double &time : times) PetscCall(timed(time, body));
  seconds = median(times);
  PetscFunctionReturn(0);
}

struct Deadline {
  Measurement &run;
  double seconds; // for the run's set-up and solves
  double solveStart = 0;
};

// A monitor that ends a solve by lowering its limit, and so leaves the solver's own test as it is.
PetscErrorCode stopWhenLate(KSP ksp, PetscInt iteration, PetscReal /*norm*/, void *context) {
  PetscFunctionBeginUser;
  Deadline &deadline = *static_cast<Deadline *>(context);
  if (iteration == 0) deadline.solveStart = MPI_Wtime();
  double used = deadline.run.setUpSeconds + deadline.run.seconds + MPI_Wtime() - deadline.solveStart;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &used, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  if (used < deadline.seconds) PetscFunctionReturn(0);
  deadline.run.cutOff = true;
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscFunctionReturn(0);
}

PetscErrorCode solveSteps(Workload &workload, System &system, KSP ksp, Measurement &result) {
  PetscFunctionBeginUser;
  const auto rows = static_cast<double>(result.rows);
  reclaimFromHost(static_cast<std::size_t>(workload.mostBytesPerRow * rows / model::rankCount()));
  const PeakMemory memory;
  for (PetscInt step = 0; step < workload.problem().steps && !result.cutOff; ++step) {
    if (step > 0) PetscCall(workload.moveTo(step, system));
    if (step > 0 && workload.problem().warmStart) PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
    const double messagesBefore = messagesSent();
    PetscCall(KSPSetOperators(ksp, system.A, system.A));
    PetscCall(timed(result.setUpSeconds, [&] { return KSPSetUp(ksp); }));
    PetscCall(timed(result.seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
    result.messages += messagesSent() - messagesBefore;
    if (step == 0) result.bytes = memory.bytes(); // before the check takes a vector of its own

    PetscInt iterations = 0;
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    result.iterations += iterations;
    PetscCall(checkResidual(workload, system, result));
  }
  result.seconds += result.setUpSeconds;
  for (double *total : {&result.bytes, &result.messages}) {
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, total, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  }
  workload.mostBytesPerRow = std::fmax(workload.mostBytesPerRow, result.bytes / rows);
  PetscFunctionReturn(0);
}

// A few sweeps pay for the set-up and for touching new memory. A second solve, from their result, prices the rest.
PetscErrorCode sampleSweeps(Workload &workload, System &system, KSP ksp, PetscInt sample, PetscInt sweeps,
                            Measurement &result) {
  PetscFunctionBeginUser;
  double seconds = 0;
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 3));
  PetscCall(solveSteps(workload, system, ksp, result));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, sample));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(timed(seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  const PetscInt all = sweeps * workload.problem().steps;
  result.seconds += seconds * static_cast<double>(all - result.iterations) / static_cast<double>(sample);
  result.iterations = all;
  result.messages = NAN;
  result.sampled = true;
  PetscFunctionReturn(0);
}

PetscErrorCode timeOutsideSweeps(const System &system, KSP ksp, double &seconds) {
  PetscFunctionBeginUser;
  double before = 0;
  double after = 0;
  PetscCall(VecZeroEntries(system.x));
  PetscCall(sweepSeconds(before));
  PetscCall(timed(seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  PetscCall(sweepSeconds(after));
  seconds -= after - before;
  PetscFunctionReturn(0);
}

// Set-up may be left to the solve, so it is what a solve with new values costs beyond the same solve again.
PetscErrorCode timeRefresh(Workload &workload, System &system, KSP ksp, double &seconds) {
  PetscFunctionBeginUser;
  std::vector<double> extras;
  for (PetscInt step = 0; step < std::min<PetscInt>(3, workload.problem().steps); ++step) {
    double first = 0;
    double again = 0;
    PetscCall(workload.moveTo(step, system));
    PetscCall(KSPSetOperators(ksp, system.A, system.A));
    PetscCall(timeOutsideSweeps(system, ksp, first));
    PetscCall(timeOutsideSweeps(system, ksp, again));
    extras.push_back(first - again);
  }
  seconds = median(extras);
  PetscFunctionReturn(0);
}

PetscErrorCode solveAndProbe(Workload &workload, System &system, KSP ksp, Measurement &result) {
  PetscFunctionBeginUser;
  double before = 0;
  double after = 0;
  PetscCall(sweepSeconds(before));
  PetscCall(solveSteps(workload, system, ksp, result));
  PetscCall(sweepSeconds(after));

  PC pc = nullptr;
  PetscBool isMultigrid = PETSC_FALSE;
  PetscBool isCjm = PETSC_FALSE;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), PCMG, &isMultigrid));
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPCJM, &isCjm));
  if (isMultigrid) PetscCall(medianTime(3, result.cycleSeconds, [&] { return PCApply(pc, system.b, system.x); }));
  if (!isCjm) PetscFunctionReturn(0);

  Mat plain = nullptr;
  double product = 0;
  PetscCall(workload.plainMatrix(0, &plain));
  PetscCall(medianTime(5, product, [&] { return MatMult(plain, system.b, system.x); }));
  result.overheadProducts =
      (result.seconds - (after - before)) / product / static_cast<double>(workload.problem().steps);
  if (workload.problem().newValues) {
    double refresh = 0;
    PetscCall(timeRefresh(workload, system, ksp, refresh));
    result.refreshProducts = refresh / product;
  }
  PetscFunctionReturn(0);
}

PetscErrorCode solveAgain(Workload &workload, const System &system, KSP ksp, Measurement &result) {
  PetscFunctionBeginUser;
  result.laterSeconds = 0;
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscCall(timed(result.laterSeconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  PetscCall(KSPGetIterationNumber(ksp, &result.laterIterations));
  PetscCall(checkResidual(workload, system, result));
  PetscFunctionReturn(0);
}

PetscErrorCode runSolver(Workload &workload, System &system, PetscInt fixedSweeps, double secondsAllowed,
                         Measurement &result) {
  PetscFunctionBeginUser;
  PetscInt sample = PETSC_MAX_INT;
  PetscBool probe = PETSC_FALSE;
  PetscBool again = PETSC_FALSE;
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-probe", &probe, nullptr));
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-again", &again, nullptr));
  PetscCall(model::getCount("-sample", 3, sample));

  KSP ksp = nullptr;
  Deadline deadline{result, secondsAllowed};
  PetscCall(createSolver(system, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  if (std::isfinite(secondsAllowed)) PetscCall(KSPMonitorSet(ksp, stopWhenLate, &deadline, nullptr));
  if (fixedSweeps > sample) {
    PetscCall(sampleSweeps(workload, system, ksp, sample, fixedSweeps, result));
  } else {
    PetscCall(probe ? solveAndProbe(workload, system, ksp, result) : solveSteps(workload, system, ksp, result));
    if (again && !result.cutOff) PetscCall(solveAgain(workload, system, ksp, result));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode measure(Workload &workload, PetscInt fixedSweeps, double secondsToBeat, Measurement &result) {
  PetscFunctionBeginUser;
  PetscReal cutoff = INFINITY;
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-cutoff", &cutoff, nullptr));
  PetscCheck(cutoff > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-cutoff must be positive");
  System system;
  PetscCall(selectBuild());
  PetscCall(workload.begin(system));
  PetscCall(VecGetSize(system.b, &result.rows));
  PetscCall(runSolver(workload, system, fixedSweeps, cutoff * secondsToBeat, result));
  Mat plain = nullptr;
  PetscCall(workload.plainMatrix(0, &plain));
  PetscCall(medianTime(3, result.productSeconds, [&] { return MatMult(plain, system.b, system.x); }));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

} // namespace bench
