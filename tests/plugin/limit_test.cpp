// The iteration limit that holds where the user sets none.
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

PetscInt limitOf(KSP ksp) {
  PetscInt limit = 0;
  PETSC_OK(KSPGetTolerances(ksp, nullptr, nullptr, nullptr, &limit));
  return limit;
}

} // namespace

TEST_CASE("The default limit lets a solve take more than 10,000 sweeps, and the user's limit does not", "[mpi]") {
  const System system(Grid(laplacian({1}), {2600}));
  const std::string options = "-ksp_cjm_bounds_type vonneumann ";
  CHECK(CHECK_SOLVED(solve(system, options)).iterations > 10000);

  const Solver byOption(system, options + "-ksp_max_it 10000");
  const Solver byCall(system, options);
  PETSC_OK(KSPSetTolerances(byCall, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 10000));
  for (const Solver *solver : {&byOption, &byCall}) {
    CHECK(solver->solve(system).iterations <= 10000);
    CHECK(limitOf(*solver) == 10000);
  }
}

TEST_CASE("The default limit is PETSc's under another type, and where nothing is tested") {
  const System system(poisson(4));
  SECTION("another type") {
    const auto [options, asCjm, asCg] = GENERATE(table<std::string, PetscInt, PetscInt>(
        {{"", 1000000, 10000}, {"-ksp_max_it 7", 7, 7}, {"-ksp_max_it 1000000", 1000000, 1000000}}));
    const Solver solver(system, options);
    CHECK(limitOf(solver) == asCjm);
    PETSC_OK(KSPSetType(solver, KSPCG));
    CHECK(limitOf(solver) == asCg);
  }
  SECTION("a limit that was read before the type was set") {
    const Solver solver(system, "-ksp_type cg -ksp_max_it 10000");
    PETSC_OK(KSPSetType(solver, KSPCJM));
    CHECK(limitOf(solver) == 10000);
  }
  SECTION("no test") {
    const Outcome outcome = solve(system, GENERATE("-ksp_norm_type none", "-ksp_convergence_test skip"));
    CHECK(outcome.reason == KSP_CONVERGED_ITS);
    CHECK(outcome.iterations == 10000);
  }
}
