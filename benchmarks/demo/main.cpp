#include "calibration.hpp"
#include "paper_problems.hpp"
#include "program.hpp"
#include "stencils.hpp"

#include <algorithm>

namespace {

using namespace model;

constexpr const char *help = R"(Finds the potential of a charged sphere with cjm, KSPCHEBYSHEV and SOR.
Then solves on a wide 2D grid, with and without coarse levels.

  -n <unknowns an axis>       of the sphere: 64; the paper has 128 and 256
  -wide <intervals an axis>   of the 2D grid: 1500
)";

constexpr PetscReal tolerance = 1e-8;
constexpr const char *oneLevel = "-ksp_type cjm -ksp_cjm_levels 1 ";
constexpr const char *heading = "solver                sweeps   seconds   residual     error\n";

struct Outcome {
  PetscInt sweeps = 0;
  double seconds = 0;
  PetscReal residual = 0;
  PetscReal error = 0;
};

// On a new matrix, so that no solver gains from another's set-up.
PetscErrorCode solve(const Problem &problem, Outcome &outcome) {
  PetscFunctionBeginUser;
  System system;
  KSP ksp = nullptr;
  PetscCall(createSystem(problem, system));
  PetscCall(createSolver(system, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(timed(outcome.seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  PetscCall(KSPGetIterationNumber(ksp, &outcome.sweeps));
  PetscCall(relativeResidual(system, &outcome.residual));
  PetscCall(largestError(system, &outcome.error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

PetscErrorCode addRow(const Problem &problem, const char *name, const std::string &options, double &seconds) {
  PetscFunctionBeginUser;
  Outcome outcome;
  PetscCall(withOptions(options, [&] { return solve(problem, outcome); }));
  const std::string row = format("%-20s %7" PetscInt_FMT " %9.3f %10.1e %9.1e\n", name, outcome.sweeps, outcome.seconds,
                                 outcome.residual, outcome.error);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", row.c_str()));
  PetscCheck(meetsTolerance(outcome.residual, tolerance), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "%s missed the tolerance", name);
  seconds = outcome.seconds;
  PetscFunctionReturn(0);
}

PetscErrorCode addSorRow(const Problem &problem, const Bounds &bounds, double &seconds) {
  PetscFunctionBeginUser;
  // Across ranks PETSc's SOR is block Jacobi around it, for which Young's weight is no longer the best.
  const std::string options = sorOptions(youngWeight(bounds.min));
  System system;
  Trial trial;
  PetscCall(createSystem(problem, system));
  PetscCall(trySolve(system, options, tolerance, trial));
  PetscCall(destroySystem(system));
  PetscCall(addRow(problem, rankCount() == 1 ? "SOR" : "SOR per rank", options + fixedSweepOptions(trial.iterations),
                   seconds));
  PetscFunctionReturn(0);
}

PetscErrorCode compare(const Problem &problem, const Bounds &bounds) {
  PetscFunctionBeginUser;
  const std::string ours = oneLevel + toleranceOptions(tolerance);
  const std::string chebyshev = chebyshevOptions(bounds) + fixedSweepOptions(chebyshevSweeps(bounds, tolerance));
  double aij = 0;
  double sell = 0;
  double sor = 0;
  double full = 0;
  double cjm = 0;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", heading));
  PetscCall(addRow(problem, "KSPCHEBYSHEV, AIJ", chebyshev, aij));
  PetscCall(addRow(problem, "KSPCHEBYSHEV, SELL", chebyshev + "-dm_mat_type sell", sell));
  PetscCall(addSorRow(problem, bounds, sor));
  PetscCall(addRow(problem, "cjm, full precision", ours + "-ksp_cjm_precision full", full));
  PetscCall(addRow(problem, "cjm", ours, cjm));
  const std::string summary = format(
      "\ncjm was %.1f times as fast as the faster KSPCHEBYSHEV and %.1f times as fast as SOR, set-up included.\n"
      "Those two were given exact bounds or Young's weight, and their number of sweeps.\n"
      "cjm found its own, and was held to the paper's method by -ksp_cjm_levels 1.\n"
      "It sweeps in float where it can, and tests the residual in double. In double throughout it took %.1f times as "
      "long.\n"
      "The error is the grid's: the largest distance from the exact potential, which peaks at 3.\n",
      std::min(aij, sell) / cjm, sor / cjm, full / cjm);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", summary.c_str()));
  PetscFunctionReturn(0);
}

PetscErrorCode showLevels(PetscInt intervals) {
  PetscFunctionBeginUser;
  const Problem problem = exponential(starStencil(2), intervals, false);
  const std::string title = format(
      "\nThe paper's sweeps grow with the width of the grid. Plain -ksp_type cjm adds coarse levels where they pay.\n"
      "Poisson's equation on %" PetscInt_FMT "^2 intervals:\n\n%s",
      intervals, heading);
  double single = 0;
  double plain = 0;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", title.c_str()));
  PetscCall(addRow(problem, "cjm, one level", oneLevel + toleranceOptions(tolerance), single));
  PetscCall(addRow(problem, "cjm", "-ksp_type cjm " + toleranceOptions(tolerance), plain));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\nThe default was %.1f times as fast as one level, set-up included.\n",
                        single / plain));
  PetscFunctionReturn(0);
}

PetscErrorCode demonstrate() {
  PetscFunctionBeginUser;
  PetscInt unknowns = 64;
  PetscInt intervals = 1500;
  PetscCall(getCount("-n", 4, unknowns));
  PetscCall(getCount("-wide", 4, intervals));
  const std::string title =
      format("A charged sphere on %" PetscInt_FMT "^3 points, to a relative residual of %g:\n\n", unknowns, tolerance);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", title.c_str()));
  PetscCall(compare(chargedSphere(unknowns), dirichletBounds(starStencil(3), unknowns)));
  PetscCall(showLevels(intervals));
  PetscFunctionReturn(0);
}

} // namespace

int main(int argc, char **argv) { return runProgram(argc, argv, help, demonstrate); }
