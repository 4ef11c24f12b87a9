// One KSP through changes of matrix, PC and type: nothing goes stale, and nothing is redone needlessly.
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const Grid plainGrid = poisson(16);
const Grid stiffened(shifted(plainGrid.stencil, 100), {16, 16});

/// Ways to turn the stiffened matrix into the plain one in place, after the plain values were stored.
const std::map<std::string, void (*)(const System &)> softenings{
    {"MatShift", [](const System &system) { PETSC_OK(MatShift(system.A, -100)); }},
    {"MatSetValues", [](const System &system) { system.assemble(plainGrid.entries()); }},
    {"MatRetrieveValues", [](const System &system) { PETSC_OK(MatRetrieveValues(system.A)); }},
    {"MatCopy", [](const System &system) { PETSC_OK(MatCopy(System(plainGrid).A, system.A, SAME_NONZERO_PATTERN)); }},
    {"MatAXPY", [](const System &system) {
       const System identity(Grid(shifted(scaled(plainGrid.stencil, 0), 1), {16, 16}));
       PETSC_OK(MatAXPY(system.A, -100, identity.A, SAME_NONZERO_PATTERN));
     }}};

int setUpEvents() { return logged("CJMRecognise").count + logged("CJMBounds").count; }

} // namespace

TEST_CASE("A matrix changed in place is the one that is solved", "[mpi]") {
  for (const auto &softening : softenings) {
    for (const char *options : {"", "-ksp_cjm_sweeper sparse", "-ksp_cjm_sweeper generic"}) {
      for (const bool announced : {true, false}) {
        CAPTURE(softening.first, options, announced);
        const System system(plainGrid);
        PETSC_OK(MatSetOption(system.A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
        PETSC_OK(MatStoreValues(system.A));
        system.assemble(stiffened.entries());
        const Solver solver(system, options);
        CHECK(CHECK_SOLVED(solver.solve(system)).iterations < 10);

        softening.second(system);
        if (announced) PETSC_OK(KSPSetOperators(solver, system.A, system.A));
        CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 2 * poissonSpectrum(16).sweepsFor(1e-8));
        CHECK(relativeResidual(System(plainGrid).A, system.b, system.x) < 1.01e-8);
      }
    }
  }
}

TEST_CASE("A change on the last rank alone reaches every rank", "[mpi]") {
  const System system(plainGrid.entries());
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  Mat block = nullptr;
  PETSC_OK(MatGetDiagonalBlock(system.A, &block));
  if (rank() == ranks() - 1) PETSC_OK(MatShift(block, 0.5));
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("A new nonzero pattern is recognised afresh", "[mpi]") {
  const System system(plainGrid);
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  system.assemble(Grid(ninePoint(), {16, 16}).entries());
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("An unchanged operator costs no set-up", "[mpi]") {
  const System system(plainGrid);
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    const Solver solver(system, "-ksp_cjm_bounds_type " + type);
    const int atStart = setUpEvents();
    CHECK_SOLVED(solver.solve(system));
    const int afterFirst = setUpEvents();
    CHECK(afterFirst > atStart);
    CHECK_SOLVED(solver.solve(system));
    PETSC_OK(KSPSetOperators(solver, system.A, system.A));
    PETSC_OK(KSPSetUp(solver));
    CHECK_SOLVED(solver.solve(system));
    CHECK(setUpEvents() == afterFirst);
  }
}

TEST_CASE("The user's bounds outlive a change of the matrix", "[mpi]") {
  const System system(stiffened);
  const Solver solver(system, "-ksp_cjm_eigenvalues 0.015,2");
  CHECK_SOLVED(solver.solve(system));
  PETSC_OK(MatShift(system.A, -100));
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().source == KSP_CJM_BOUNDS_USER);
  CHECK(solver.bounds().min == 0.015);
  CHECK(solver.bounds().max == 2);
}

TEST_CASE("A reused preconditioner keeps its old diagonal under the new matrix", "[mpi]") {
  const System system(plainGrid);
  const Solver solver(system, "-ksp_reuse_preconditioner");
  CHECK_SOLVED(solver.solve(system));
  PETSC_OK(MatShift(system.A, 100));
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().max == Approx(27).epsilon(0.01));
  PETSC_OK(KSPSetReusePreconditioner(solver, PETSC_FALSE));
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().max == Approx(108.0 / 104).epsilon(0.01));
}

TEST_CASE("A change of the PC between solves is followed", "[mpi]") {
  const System system(Grid(shifted(plainGrid.stencil, 0.5), {16, 16}));
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  PETSC_OK(PCJacobiSetType(solver.pc(), PC_JACOBI_ROWSUM));
  CHECK_SOLVED(solver.solve(system));
  PETSC_OK(MatScale(system.A, 2));
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().max > 15);
  for (const char *type : {PCNONE, PCSOR, PCJACOBI}) {
    CAPTURE(type);
    PETSC_OK(PCSetType(solver.pc(), type));
    CHECK_SOLVED(solver.solve(system));
  }
  CHECK(solver.bounds().max < 2);
}

TEST_CASE("A null space attached after the first solve is used", "[mpi]") {
  const System system(poisson(16, End::Neumann));
  const Solver solver(system);
  system.manufacture();
  CHECK_SOLVED(solver.solve(system));
  system.attachNullSpace();
  CHECK_SOLVED(solver.solve(system));
  PetscScalar sum = 0;
  PETSC_OK(VecSum(system.x, &sum));
  CHECK(PetscAbsScalar(sum) < 1e-9);
}

TEST_CASE("After KSPReset the KSP keeps its settings and serves a system of another size", "[mpi]") {
  const Solver solver(System(plainGrid).A, "-ksp_cjm_sweeper sparse");
  for (const PetscInt n : {16, 23, 9}) {
    const System system(poisson(n));
    PETSC_OK(KSPSetOperators(solver, system.A, system.A));
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.bounds().min == Approx(poissonSpectrum(n).min).epsilon(0.2));
    CHECK(solver.sweeper() == "sparse");
    PETSC_OK(KSPReset(solver));
    CHECK(solver.bounds().max == 0);
  }
}

TEST_CASE("The type can change to and from cjm between solves", "[mpi]") {
  const System system(plainGrid);
  const Solver solver(system, "-pc_type jacobi");
  for (const char *type : {KSPCJM, KSPCG, KSPCJM, KSPGMRES, KSPCJM}) {
    CAPTURE(type);
    PETSC_OK(KSPSetType(solver, type));
    CHECK_SOLVED(solver.solve(system));
  }
}

TEST_CASE("Two KSPs share a matrix without disturbing each other", "[mpi]") {
  const System system(poisson(40));
  const Solver first(system);
  const Outcome alone = CHECK_SOLVED(first.solve(system));
  {
    const Solver second(system, "-pc_type none -ksp_cjm_precision mixed -ksp_cjm_stencil_tolerance 0");
    CHECK_SOLVED(second.solve(system));
    CHECK(CHECK_SOLVED(first.solve(system)).iterations == alone.iterations);
    PETSC_OK(MatScale(system.A, 3));
    CHECK_SOLVED(second.solve(system));
  }
  CHECK(CHECK_SOLVED(first.solve(system)).iterations == alone.iterations);
}

#if PETSC_VERSION_LT(3, 25, 0)
TEST_CASE("PETSc's own diagonal scaling, which comes after set-up, is followed", "[mpi]") {
  const System system(plainGrid);
  PETSC_OK(KSPSolve(Solver(system, "-ksp_diagonal_scale -ksp_diagonal_scale_fix"), system.b, system.x));
  CHECK(relativeResidual(system.A, system.b, system.x) < 1.01e-8);
}
#endif
