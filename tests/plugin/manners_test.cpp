// Where PETSc's own solvers and AIJ set the standard: hidden changes, reuse, errors, and odd matrices.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

PetscErrorCode countPostSolve(KSP /*ksp*/, Vec /*b*/, Vec /*x*/, void *count) {
  ++*static_cast<int *>(count);
  return static_cast<PetscErrorCode>(0);
}

/// How many entries of a vector are NaN or infinite.
double spoiltEntries(Vec vector) {
  PetscInt rows = 0;
  const PetscScalar *values = nullptr;
  PETSC_OK(VecGetLocalSize(vector, &rows));
  PETSC_OK(VecGetArrayRead(vector, &values));
  const auto count = std::count_if(values, values + rows, [](PetscScalar v) { return !std::isfinite(std::abs(v)); });
  PETSC_OK(VecRestoreArrayRead(vector, &values));
  return sumOverRanks(static_cast<double>(count));
}

} // namespace

TEST_CASE("Multigrid solves the matrix that MatAXPY leaves, as quickly as a fresh one", "[mpi]") {
  const Grid grid = poisson(65);
  for (const bool oneEntry : {false, true}) {
    const std::string options = std::string(oneEntry ? "-ksp_type cg" : "-ksp_type richardson") +
                                " -ksp_max_it 50 -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -mg_levels_ksp_type cjm";
    CAPTURE(options);
    Entries term = Grid(scaled(grid.stencil, 0), {65, 65}).entries();
    for (PetscInt i = 0; i < grid.points(); ++i) term[i][i] = !oneEntry ? 0.002 : i == 1000 ? 50 : 0;
    const System system(grid);
    const System fresh(grid);
    const Solver solver(system, options);
    solver.solve(system);
    for (const System *each : {&system, &fresh})
      PETSC_OK(MatAXPY(each->A, 1, System(grid, term).A, SAME_NONZERO_PATTERN));
    CHECK(solver.solve(system).iterations == solve(fresh, options).iterations);
    CHECK(relativeResidual(fresh.A, system.b, system.x) < 1e-6);
  }
}

TEST_CASE("The solver judges aijcjm by its stored entries, and sees a defect mended in them", "[mpi]") {
  const Grid grid = poisson(40);
  const auto setFirstValue = [](Mat A, double value) {
    Mat block = nullptr;
    const PetscScalar *values = nullptr;
    PETSC_OK(MatGetDiagonalBlock(A, &block));
    PETSC_OK(MatSeqAIJGetArrayRead(block, &values));
    if (rank() == 0) *const_cast<PetscScalar *>(values) = value;
    PETSC_OK(MatSeqAIJRestoreArrayRead(block, &values));
  };
  for (const double before : {4.0, 0.0}) {
    CAPTURE(before);
    const System system = withMatType(MATAIJCJM, grid, grid.entries());
    const System plain(grid);
    const Solver solver(system);
    setFirstValue(system.A, before);
    CHECK((solver.solve(system).reason > 0) == (before > 0));
    for (const System *each : {&system, &plain}) setFirstValue(each->A, 9);
    CHECK(solver.solve(system).reason > 0);
    CHECK(relativeResidual(plain.A, system.b, system.x) < 1e-7);
  }
}

TEST_CASE("A NaN or an infinity spreads no further through aijcjm than through AIJ", "[mpi]") {
  const Grid grid = poisson(40);
  const PetscInt masked = grid.index({9, 7, 0});
  Entries entries = grid.entries();
  for (auto &row : entries) row.erase(masked);
  entries[masked] = {{masked, 1.0}};
  const Options inForce("-mat_type aijcjm");
  const System system(entries);
  const Handle<Vec> y = copyOf(system.b);
  for (const double value : {std::nan(""), 1.0, HUGE_VAL, 1.0}) {
    CAPTURE(value);
    const double expected = std::isfinite(value) ? 0 : 1;
    const int fastProducts = logged("CJMProduct").count;
    system.fill(system.x, [&](PetscInt i) { return i == masked ? value : noise(i); });
    PETSC_OK(MatMult(system.A, system.x, y));
    CHECK(spoiltEntries(y) == expected);
    PETSC_OK(MatResidual(system.A, system.b, system.x, y));
    CHECK(spoiltEntries(y) == expected);
    PETSC_OK(VecSet(y, 1));
    PETSC_OK(MatMultAdd(system.A, system.x, y, y));
    CHECK(spoiltEntries(y) == expected);
    if (ranks() == 1) CHECK(logged("CJMProduct").count > fastProducts);
  }
}

TEST_CASE("A KSP whose error was caught can solve again", "[mpi][errors]") {
  const System system(poisson(20));
  const Solver solver(system, "-ksp_error_if_not_converged");
  int postSolves = 0;
  PETSC_OK(KSPSetPostSolve(solver, countPostSolve, &postSolves));
  for (const PetscInt limit : {5, 10, 15}) {
    PETSC_OK(KSPSetTolerances(solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, limit));
    CHECK_THAT(errorOf([&] { return KSPSolve(solver, system.b, system.x); }), mentions("iteration limit"));
    PETSC_OK(VecScale(system.b, 2));
  }
  PETSC_OK(KSPSetTolerances(solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
  CHECK_SOLVED(solver.solve(system));
  CHECK(postSolves == 4);
}

TEST_CASE("A reused preconditioner ignores what becomes of its matrix", "[mpi]") {
  const Grid grid = poisson(24);
  const System system(grid);
  const System other(grid);
  const Solver solver(system.A, "-ksp_type cg -pc_type cjm", other.A);
  const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
  PETSC_OK(KSPSetReusePreconditioner(solver, PETSC_TRUE));
  PETSC_OK(MatZeroEntries(other.A));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == iterations);
  PETSC_OK(MatSetValue(other.A, 0, 0, 1, INSERT_VALUES));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == iterations);
  other.assemble(Grid(shifted(grid.stencil, 50), {24, 24}).entries());
  PETSC_OK(KSPSetReusePreconditioner(solver, PETSC_FALSE));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations > 2 * iterations);
}

#if PETSC_VERSION_LT(3, 24, 0)
TEST_CASE("The preconditioner calls the function of PCSetPreSolve", "[mpi]") {
  static int calls = 0;
  const System system(poisson(8));
  const Solver solver(system, "-ksp_type cg -pc_type cjm");
  PETSC_OK(PCSetPreSolve(solver.pc(), [](PC, KSP) { return countPostSolve(nullptr, nullptr, nullptr, &calls); }));
  CHECK_SOLVED(solver.solve(system));
  CHECK(calls == 1);
}
#endif

TEST_CASE("A product of matrices has no diagonal to give, nor has a sum that holds one", "[mpi]") {
  const System system(Grid(shifted(laplacian({1, 1}), 1), {12, 12}).entries());
  std::array<Mat, 2> parts{system.A, system.A};
  Handle<Mat> product;
  Handle<Mat> sum;
  PETSC_OK(MatCreateComposite(PETSC_COMM_WORLD, 2, parts.data(), product.out()));
  PETSC_OK(MatCompositeSetType(product, MAT_COMPOSITE_MULTIPLICATIVE));
  parts[1] = product;
  PETSC_OK(MatCreateComposite(PETSC_COMM_WORLD, 2, parts.data(), sum.out()));
  for (Mat A : std::array<Mat, 2>{product, sum}) {
    const Solver solver(A);
    CHECK_SOLVED(solver.solve(system));
    CHECK_THAT(solver.view(), mentions("type: none"));
    CHECK_SOLVED(Solver(A, "-ksp_type cg -pc_type cjm").solve(system));
  }
}

// From PETSc 3.23 on, such a matrix's ghost columns are not sorted.
TEST_CASE("A submatrix with each rank's indices reversed is solved like the original", "[mpi]") {
  Entries entries = noisilyRescaled(poisson(18).entries(), 10);
  for (PetscInt i = 0; i < 18 * 18; i += 5) entries[i][i] = 1e30;
  const System system(entries);
  PetscInt first = 0;
  PetscInt end = 0;
  Handle<IS> reversed;
  Handle<Mat> A;
  PETSC_OK(MatGetOwnershipRange(system.A, &first, &end));
  PETSC_OK(ISCreateStride(PETSC_COMM_WORLD, end - first, end - 1, -1, reversed.out()));
  PETSC_OK(MatCreateSubMatrix(system.A, reversed, reversed, MAT_INITIAL_MATRIX, A.out()));
  const Solver original(system);
  const Solver solver(A);
  PETSC_OK(KSPSetUp(original));
  PETSC_OK(KSPSetUp(solver));
  CHECK(solver.bounds().max == Approx(original.bounds().max).epsilon(0.01));
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("The rate that PETSc reports is that of one sweep", "[mpi]") {
  const System system(poisson(32));
  const Solver solver(system, "-ksp_converged_rate");
  Outcome outcome;
  PetscReal rate = 0;
  printedBy(stdout, [&] { outcome = solver.solve(system); });
  PETSC_OK(KSPComputeConvergenceRate(solver, &rate, nullptr, nullptr, nullptr));
  CHECK(outcome.iterations * std::log(rate) == Approx(std::log(outcome.residual)).epsilon(0.1));
}
