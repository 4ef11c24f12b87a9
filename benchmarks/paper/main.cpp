#include "history.hpp"
#include "paper_problems.hpp"
#include "program.hpp"
#include "stencils.hpp"
#include "system.hpp"

#include <petsccjm.h>

#include <cmath>
#include <map>

namespace paper {
namespace {

using namespace model;

constexpr const char *help = R"(Solves one of the paper's problems with the solver that PETSc's options name.

  -problem laplace|sphere|octant|5point|9point|9point-corrected|17point
  -n <points an axis>   64
  -lagged_mirrors       relax as a code does that fills its mirror cells between sweeps
  -csv <file>           write the residual after every sweep, as CSV
  -follow_iterates      also write each sweep's largest change and its weight
)";

PetscErrorCode chooseProblem(Problem &problem) {
  PetscFunctionBeginUser;
  static const std::map<std::string, Problem (*)(PetscInt)> problems{
      {"laplace", neumannLaplace},
      {"sphere", chargedSphere},
      {"octant", sphereOctant},
      {"5point", [](PetscInt n) { return exponential(starStencil(2), n, false); }},
      {"9point", [](PetscInt n) { return exponential(ninePointStencil(), n, false); }},
      {"9point-corrected", [](PetscInt n) { return exponential(ninePointStencil(), n, true); }},
      {"17point", [](PetscInt n) { return exponential(seventeenPointStencil(), n, false); }},
  };
  std::string name = "sphere";
  PetscInt points = 64;
  PetscCall(getOption("-problem", name));
  PetscCall(getCount("-n", 4, points));
  const auto found = problems.find(name);
  PetscCheck(found != problems.end(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Unknown problem '%s'; -help names the problems", name.c_str());
  problem = found->second(points);
  PetscFunctionReturn(0);
}

PetscErrorCode lagMirrors(const System &system, KSP ksp) {
  PetscFunctionBeginUser;
  const Problem problem = withLaggedMirrors(*system.problem);
  System lagged;
  lagged.problem = &problem;
  Mat P = nullptr;
  PetscCall(createMatrix(lagged, system.grid, &P));
  PetscCall(KSPSetOperators(ksp, system.A, P));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(0);
}

// One "name value" pair a line.
PetscErrorCode printSummary(const System &system, KSP ksp) {
  PetscFunctionBeginUser;
  std::map<std::string, PetscReal> summary;
  PetscInt count = 0;
  PetscCall(KSPGetIterationNumber(ksp, &count));
  summary["sweeps"] = static_cast<PetscReal>(count);
  PetscCall(relativeResidual(system, &summary["residual"]));
  if (system.problem->solution) PetscCall(largestError(system, &summary["error"]));
  PetscBool isCjm = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPCJM, &isCjm));
  if (isCjm) {
    PetscCall(KSPCJMGetBounds(ksp, &summary["kappa_min"], &summary["kappa_max"], nullptr));
    PetscCall(KSPCJMGetSORWeight(ksp, &summary["sor_weight"]));
    PetscCall(KSPCJMGetPredictedSweeps(ksp, &count));
    summary["predicted_sweeps"] = static_cast<PetscReal>(count);
  }
  for (const auto &[name, value] : summary) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", format("%s %.15g\n", name.c_str(), value).c_str()));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode experiment() {
  PetscFunctionBeginUser;
  Problem problem;
  std::string historyFile;
  PetscBool laggedMirrors = PETSC_FALSE;
  PetscBool followIterates = PETSC_FALSE;
  PetscCall(chooseProblem(problem));
  PetscCall(getOption("-csv", historyFile));
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-lagged_mirrors", &laggedMirrors, nullptr));
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-follow_iterates", &followIterates, nullptr));

  System system;
  History history;
  KSP ksp = nullptr;
  PetscCall(createSystem(problem, system));
  PetscCall(createSolver(system, &ksp));
  if (laggedMirrors) PetscCall(lagMirrors(system, ksp));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetFromOptions(ksp));
  if (!historyFile.empty()) PetscCall(recordHistory(ksp, followIterates == PETSC_TRUE, history));
  PetscCall(KSPSolve(ksp, system.b, system.x));
  if (!historyFile.empty()) PetscCall(writeFile(historyFile, history.csv));
  PetscCall(printSummary(system, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(destroyHistory(history));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

} // namespace
} // namespace paper

int main(int argc, char **argv) { return model::runProgram(argc, argv, paper::help, paper::experiment); }
