#include "support/solver.hpp"

#include "support/catch.hpp"

#include <cstdlib>
#include <iostream>
#include <sstream>

namespace test {
namespace {

double normOfKSP(KSP ksp, Vec residual) {
  KSPNormType type = KSP_NORM_DEFAULT;
  PETSC_OK(KSPGetNormType(ksp, &type));
  if (type != KSP_NORM_PRECONDITIONED) return norm(residual);
  PC pc = nullptr;
  Mat A = nullptr;
  MatNullSpace nullSpace = nullptr;
  const Handle<Vec> preconditioned = copyOf(residual);
  PETSC_OK(KSPGetPC(ksp, &pc));
  PETSC_OK(PCApply(pc, residual, preconditioned));
  PETSC_OK(KSPGetOperators(ksp, &A, nullptr));
  PETSC_OK(MatGetNullSpace(A, &nullSpace));
  if (nullSpace != nullptr) PETSC_OK(MatNullSpaceRemove(nullSpace, preconditioned));
  return norm(preconditioned);
}

} // namespace

std::ostream &operator<<(std::ostream &stream, const Outcome &outcome) {
  return stream << KSPConvergedReasons[outcome.reason] << " after " << outcome.iterations << " iterations, residual "
                << outcome.residual;
}

Outcome checkSolved(const Outcome &outcome, const char *file, int line) {
  INFO(file << ':' << line << ": " << outcome);
  // The margin is for the rounding of the residual itself.
  CHECK((outcome.reason > 0 && outcome.residual <= 1.01 * outcome.tolerance));
  return outcome;
}

Bounds boundsOf(KSP ksp) {
  Bounds bounds;
  PETSC_OK(KSPCJMGetBounds(ksp, &bounds.min, &bounds.max, &bounds.source));
  return bounds;
}

Solver::Solver(Mat A, const std::string &options, Mat preconditioning)
    : Solver(A, preconditioning != nullptr ? preconditioning : A, nullptr, options) {}

Solver::Solver(const System &system, const std::string &options) : Solver(system.A, system.A, system.dm, options) {}

Solver::Solver(Mat A, Mat preconditioning, DM dm, const std::string &options)
    : options_("-ksp_type cjm -ksp_rtol 1e-8 " + options) {
  PETSC_OK(KSPCreate(PetscObjectComm(reinterpret_cast<PetscObject>(A)), ksp_.out()));
  if (dm != nullptr) {
    PETSC_OK(KSPSetDM(ksp_, dm));
#if PETSC_VERSION_GE(3, 25, 0)
    PETSC_OK(KSPSetDMActive(ksp_, KSP_DMACTIVE_ALL, PETSC_FALSE));
#else
    PETSC_OK(KSPSetDMActive(ksp_, PETSC_FALSE));
#endif
  }
  PETSC_OK(KSPSetOperators(ksp_, A, preconditioning));
  PETSC_OK(KSPSetFromOptions(ksp_));
}

PC Solver::pc() const {
  PC pc = nullptr;
  PETSC_OK(KSPGetPC(ksp_, &pc));
  return pc;
}

Outcome Solver::solve(Vec b, Vec x) const {
  PETSC_OK(KSPSolve(ksp_, b, x));
  return outcomeOf(ksp_, b, x);
}

std::string Solver::sweeper() const {
  const std::string line = viewed("sweeper: ");
  return line.substr(0, line.find(','));
}

Outcome solve(const System &system, const std::string &options) { return Solver(system, options).solve(system); }

Outcome outcomeOf(KSP ksp, Vec b, Vec x) {
  Outcome outcome;
  Mat A = nullptr;
  PETSC_OK(KSPGetConvergedReason(ksp, &outcome.reason));
  PETSC_OK(KSPGetIterationNumber(ksp, &outcome.iterations));
  PETSC_OK(KSPGetTolerances(ksp, &outcome.tolerance, nullptr, nullptr, nullptr));
  PETSC_OK(KSPGetOperators(ksp, &A, nullptr));
  const double start = normOfKSP(ksp, b);
  outcome.residual = normOfKSP(ksp, residualOf(A, b, x)) / (start > 0 ? start : 1);
  return outcome;
}

std::vector<std::string> generalBoundsTypes() {
  std::vector<std::string> types{"auto", "adaptive"};
  if (CJM_HAVE_SLEPC != 0) types.emplace_back("slepc");
  return types;
}

std::string pairOption(const std::string &name, double first, double second) {
  std::ostringstream option;
  option.precision(17);
  option << ' ' << name << ' ' << first << ',' << second << ' ';
  return option.str();
}

void record(const std::string &what, double value) {
  if (rank() == 0 && std::getenv("CJM_TEST_FIGURES") != nullptr) std::cout << what << ": " << value << '\n';
}

} // namespace test
