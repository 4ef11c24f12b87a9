#include "calibration.hpp"
#include "paper_problems.hpp"
#include "program.hpp"
#include "stencils.hpp"

namespace {

using namespace model;

constexpr const char *help = R"(Finds the potential of a charged sphere with cjm, KSPCHEBYSHEV and SOR.

  -n <unknowns an axis>   64; the paper has 128 and 256
)";

constexpr PetscReal tolerance = 1e-8;

struct Outcome {
  PetscInt sweeps = 0;
  double seconds = 0;
  PetscReal residual = 0;
  PetscReal error = 0;
};

PetscErrorCode solve(const System &system, Outcome &outcome) {
  PetscFunctionBeginUser;
  KSP ksp = nullptr;
  PetscCall(createSolver(system, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(timed(outcome.seconds, [&] { return KSPSolve(ksp, system.b, system.x); }));
  PetscCall(KSPGetIterationNumber(ksp, &outcome.sweeps));
  PetscCall(relativeResidual(system, &outcome.residual));
  PetscCall(largestError(system, &outcome.error));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

PetscErrorCode addRow(const System &system, const char *name, const std::string &options, double &seconds) {
  PetscFunctionBeginUser;
  Outcome outcome;
  PetscCall(withOptions(options, [&] { return solve(system, outcome); }));
  const std::string row = format("%-14s %7" PetscInt_FMT " %9.3f %10.1e %9.1e\n", name, outcome.sweeps, outcome.seconds,
                                 outcome.residual, outcome.error);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", row.c_str()));
  PetscCheck(meetsTolerance(outcome.residual, tolerance), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "%s missed the tolerance", name);
  seconds = outcome.seconds;
  PetscFunctionReturn(0);
}

PetscErrorCode compare(const System &system, const Bounds &bounds) {
  PetscFunctionBeginUser;
  double cjm = 0;
  double chebyshev = 0;
  double sor = 0;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solver          sweeps   seconds   residual     error\n"));
  PetscCall(addRow(system, "cjm", "-ksp_type cjm " + toleranceOptions(tolerance), cjm));
  PetscCall(addRow(system, "KSPCHEBYSHEV",
                   chebyshevOptions(bounds) + fixedSweepOptions(chebyshevSweeps(bounds, tolerance)), chebyshev));
  // Across ranks PETSc's SOR is block Jacobi around it, for which Young's weight is no longer the best.
  const std::string optimalSor = sorOptions(youngWeight(bounds.min));
  Trial trial;
  PetscCall(trySolve(system, optimalSor, tolerance, trial));
  PetscCall(
      addRow(system, rankCount() == 1 ? "SOR" : "SOR per rank", optimalSor + fixedSweepOptions(trial.iterations), sor));
  const std::string summary = format(
      "\ncjm was %.1f times as fast as KSPCHEBYSHEV and %.1f times as fast as SOR, set-up included.\n"
      "Those two were given exact bounds or Young's weight, and their number of sweeps; cjm only -ksp_type cjm.\n"
      "The error is the grid's: the largest distance from the exact potential, which peaks at 3.\n",
      chebyshev / cjm, sor / cjm);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", summary.c_str()));
  PetscFunctionReturn(0);
}

PetscErrorCode demonstrate() {
  PetscFunctionBeginUser;
  PetscInt unknowns = 64;
  PetscCall(getCount("-n", 4, unknowns));
  const std::string title =
      format("A charged sphere on %" PetscInt_FMT "^3 points, to a relative residual of %g:\n\n", unknowns, tolerance);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", title.c_str()));
  const Problem problem = chargedSphere(unknowns);
  System system;
  PetscCall(createSystem(problem, system));
  PetscCall(compare(system, dirichletBounds(starStencil(3), unknowns)));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

} // namespace

int main(int argc, char **argv) { return runProgram(argc, argv, help, demonstrate); }
