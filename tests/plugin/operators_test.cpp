// Any Mat, any PC, any layout, and use inside other solvers.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <petscdmda.h>

#include <cmath>

using namespace test;

namespace {

/// Three coupled unknowns at each point of a Laplacian's grid.
Entries coupledLaplacians(PetscInt n) { return kronecker(poisson(n).entries(), coupledTriple(0.3)); }

/// A nest whose four blocks split each rank's rows of A in two.
Handle<Mat> nested(Mat A) {
  PetscInt first = 0;
  PetscInt last = 0;
  PETSC_OK(MatGetOwnershipRange(A, &first, &last));
  const PetscInt middle = (first + last) / 6 * 3;
  std::array<Handle<IS>, 2> halves;
  PETSC_OK(ISCreateStride(PETSC_COMM_WORLD, middle - first, first, 1, halves[0].out()));
  PETSC_OK(ISCreateStride(PETSC_COMM_WORLD, last - middle, middle, 1, halves[1].out()));
  std::array<Handle<Mat>, 4> blocks;
  for (int i = 0; i < 4; ++i)
    PETSC_OK(MatCreateSubMatrix(A, halves[i / 2], halves[i % 2], MAT_INITIAL_MATRIX, blocks[i].out()));
  const std::array<IS, 2> sets{halves[0], halves[1]};
  const std::array<Mat, 4> mats{blocks[0], blocks[1], blocks[2], blocks[3]};
  Handle<Mat> nest;
  PETSC_OK(MatCreateNest(PETSC_COMM_WORLD, 2, sets.data(), 2, sets.data(), mats.data(), nest.out()));
  return nest;
}

void checkEveryFormatAndPC(const Entries &entries) {
  const System system(entries, Layout::Even, PETSC_COMM_WORLD, 3);
  CHECK_SOLVED(solve(system, "-ksp_type cg -pc_type jacobi -ksp_rtol 1e-10"));
  const Handle<Vec> expected = copyOf(system.x);
  const auto check = [&](const std::string &format, Mat A, const std::string &options) {
    CAPTURE(format, options);
    CHECK_SOLVED(Solver(A, options).solve(system));
    CHECK(distance(system.x, expected) < 1e-6);
  };

  for (const std::string format : {MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATAIJPERM}) {
    if (format == MATDENSE && entries.size() > 300) continue;
    Handle<Mat> other;
    PETSC_OK(MatSetOption(system.A, MAT_SYMMETRIC, PETSC_TRUE));
    PETSC_OK(MatConvert(system.A, format.c_str(), MAT_INITIAL_MATRIX, other.out()));
    check(format, other, "");
    if (format == MATBAIJ) check(format, other, "-pc_type pbjacobi");
  }
  PetscInt products = 0;
  check("nest", nested(system.A), "");
  check("shell", shellAround(system.A, &products), "");
  check("shell", shellAround(system.A, &products), "-pc_type none");
  for (const char *pc : {"jacobi", "jacobi -pc_jacobi_type rowmax", "none", "pbjacobi", "sor -pc_sor_local_symmetric"})
    check("aij", system.A, std::string("-pc_type ") + pc);
}

Handle<MatNullSpace> spannedBy(const System &system, const std::vector<std::function<PetscScalar(PetscInt)>> &modes) {
  std::vector<Handle<Vec>> owned;
  std::vector<Vec> basis;
  for (const auto &mode : modes) {
    basis.push_back(owned.emplace_back(copyOf(system.b)));
    system.fill(basis.back(), mode);
    PETSC_OK(VecNormalize(basis.back(), nullptr));
  }
  Handle<MatNullSpace> space;
  PETSC_OK(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, static_cast<PetscInt>(basis.size()), basis.data(),
                              space.out()));
  return space;
}

} // namespace

TEST_CASE("Every matrix format and preconditioner gives the same answer", "[mpi]") {
  checkEveryFormatAndPC(coupledLaplacians(9));
}

TEST_CASE("Every matrix format and preconditioner gives the same answer in elasticity", "[mpi][slow][collection]") {
  NEED_COLLECTION();
  checkEveryFormatAndPC(collectionMatrix("bar"));
}

TEST_CASE("Every Jacobi variant and a stronger preconditioner converge", "[mpi]") {
  const System system(Grid(shifted(laplacian({1, 2}), 0.3), {14, 13}));
  std::vector<std::string> pcs{"jacobi -pc_jacobi_type rowsum",
                               "jacobi -pc_jacobi_abs",
                               "bjacobi -sub_pc_type icc",
                               "asm -pc_asm_type basic",
                               "gamg",
                               "cjm"};
  if (PETSC_VERSION_GE(3, 21, 0)) pcs.emplace_back("jacobi -pc_jacobi_type rowl1");
  for (const std::string &pc : pcs) {
    CAPTURE(pc);
    CHECK_SOLVED(solve(system, "-pc_type " + pc));
  }
}

TEST_CASE("Every norm type is the one that is tested and reported", "[mpi]") {
  const System system(noisilyRescaled(poisson(16).entries(), 30));
  const Handle<Vec> diagonal = copyOf(system.b);
  PETSC_OK(MatGetDiagonal(system.A, diagonal));
  for (const std::string type : {"preconditioned", "unpreconditioned"}) {
    CAPTURE(type);
    const Solver solver(system, "-ksp_rtol 1e-6 -ksp_norm_type " + type);
    CHECK_SOLVED(solver.solve(system));
    const Handle<Vec> r = residualOf(system.A, system.b, system.x);
    if (type == "preconditioned") PETSC_OK(VecPointwiseDivide(r, r, diagonal));
    PetscReal reported = 0;
    PETSC_OK(KSPGetResidualNorm(solver, &reported));
    CHECK(reported == Approx(norm(r)).epsilon(1e-4));
  }
  const Outcome untested = solve(system, "-ksp_norm_type none -ksp_max_it 40");
  CHECK(untested.reason == KSP_CONVERGED_ITS);
  CHECK(untested.iterations == 40);
  CHECK(scaledResidual(system.A, system.b, system.x) < 1);
}

TEST_CASE("A transposed solve equals a solve with the explicit transpose", "[mpi]") {
  Grid advected = poisson(18);
  advected.stencil[{1, 0, 0}] += 0.1;
  for (const Grid &grid : {poisson(18, End::IdentityRows), advected}) {
    const System system(grid);
    const System transpose(grid, transposed(grid.entries()));
    system.fillWithNoise(system.b);
    CHECK_SOLVED(Solver(transpose.A, "-ksp_type gmres -ksp_rtol 1e-12").solve(system.b, transpose.x));
    for (const std::string &type : generalBoundsTypes()) {
      CAPTURE(type);
      const Solver solver(system, "-ksp_cjm_bounds_type " + type);
      CHECK_SOLVED(solver.solve(system));
      PETSC_OK(KSPSolveTranspose(solver, system.b, system.x));
      CHECK(outcomeOf(solver, system.b, system.x).reason > 0);
      CHECK(relativeResidual(transpose.A, system.b, system.x) < 1.01e-8);
      CHECK(distance(system.x, transpose.x) < 1e-6);
      CHECK_SOLVED(solver.solve(system));
    }
  }
}

TEST_CASE("KSPMatSolve solves every column", "[mpi]") {
  const System system(poisson(14));
  PetscInt rows = 0;
  Handle<Mat> B;
  Handle<Mat> X;
  PETSC_OK(VecGetLocalSize(system.b, &rows));
  PETSC_OK(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 3, nullptr, B.out()));
  PETSC_OK(MatSetRandom(B, nullptr));
  PETSC_OK(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, X.out()));
  PETSC_OK(KSPMatSolve(Solver(system), B, X));
  for (PetscInt column = 0; column < 3; ++column) {
    PETSC_OK(MatGetColumnVector(B, system.b, column));
    PETSC_OK(MatGetColumnVector(X, system.x, column));
    CHECK(relativeResidual(system.A, system.b, system.x) < 1.01e-8);
  }
}

TEST_CASE("A solve may overwrite its right-hand side", "[mpi]") {
  const System system(poisson(14));
  PETSC_OK(VecCopy(system.b, system.x));
  PETSC_OK(KSPSolve(Solver(system), system.x, system.x));
  CHECK(relativeResidual(system.A, system.b, system.x) < 1.01e-8);
}

TEST_CASE("The diagonal comes from Pmat and the residual from Amat", "[mpi]") {
  const Grid grid = poisson(16);
  Entries diagonal(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i) diagonal[i][i] = 1.5 + noise(i);
  const System system(grid);
  const System varying(grid, diagonal);
  const System smaller(Grid(scaled(grid.stencil, 0.1), {16, 16}));
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    CHECK_SOLVED(Solver(system.A, "-ksp_cjm_bounds_type " + type, varying.A).solve(system));
    const Solver solver(system.A, "-ksp_cjm_bounds_type " + type, smaller.A);
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.bounds().max == Approx(10 * poissonSpectrum(16).max).epsilon(0.02));
  }
}

TEST_CASE("A DMDA with several unknowns a point converges", "[mpi]") {
  Handle<DM> dm;
  Handle<Mat> A;
  Handle<Vec> b;
  PETSC_OK(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 21, 18,
                        PETSC_DECIDE, PETSC_DECIDE, 2, 1, nullptr, nullptr, dm.out()));
  PETSC_OK(DMSetUp(dm));
  PETSC_OK(DMCreateMatrix(dm, A.out()));
  PETSC_OK(DMCreateGlobalVector(dm, b.out()));
  PETSC_OK(VecSet(b, 1));
  DMDALocalInfo info;
  PETSC_OK(DMDAGetLocalInfo(dm, &info));
  for (PetscInt k = 0; k < 2 * info.xm * info.ym; ++k) {
    const PetscInt c = k % 2;
    const PetscInt i = info.xs + k / 2 % info.xm;
    const PetscInt j = info.ys + k / 2 / info.xm;
    const std::array<MatStencil, 6> columns{
        {{0, j, i, c}, {0, j, i, 1 - c}, {0, j, i - 1, c}, {0, j, i + 1, c}, {0, j - 1, i, c}, {0, j + 1, i, c}}};
    const std::array<PetscScalar, 6> values{4.3 + 0.1 * c, -0.3, -1, -1, -1, -1};
    for (std::size_t e = 0; e < columns.size(); ++e)
      if (columns[e].j >= 0 && columns[e].j < info.my)
        PETSC_OK(MatSetValuesStencil(A, 1, columns.data(), 1, &columns[e], &values[e], INSERT_VALUES));
  }
  PETSC_OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  CHECK_SOLVED(Solver(A).solve(b, copyOf(b)));
}

TEST_CASE("A DM that does not describe the matrix does no harm", "[mpi]") {
  const System system(Grid(laplacian({1, 3}), {12, 24}).entries());
  for (const Grid &other : {poisson(9), Grid(laplacian({1, 1}), {24, 12}, End::Periodic)}) {
    PETSC_OK(MatSetDM(system.A, System(other).dm));
    CHECK_SOLVED(solve(system));
  }
}

TEST_CASE("A null space of several vectors is kept out of the solution", "[mpi]") {
  const PetscInt split = 12 * 12;
  const System system(blockDiagonal(poisson(12, End::Neumann).entries(), poisson(9, End::Neumann).entries()));
  const Handle<MatNullSpace> space = spannedBy(
      system, {[&](PetscInt i) { return i < split ? 1.0 : 0.0; }, [&](PetscInt i) { return i < split ? 0.0 : 1.0; }});
  PETSC_OK(MatSetNullSpace(system.A, space));
  const Handle<Vec> expected = system.manufacture();
  PETSC_OK(MatNullSpaceRemove(space, expected));
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    CHECK_SOLVED(solve(system, "-ksp_cjm_bounds_type " + type));
    CHECK(distance(system.x, expected) < 1e-6);
  }
}

TEST_CASE("Tiny, empty and diagonal systems are solved", "[mpi]") {
  const std::vector<Entries> matrices{{},
                                      {{{0, 3.0}}},
                                      Grid(laplacian({1}), {2}).entries(),
                                      {{{0, 2.0}}, {{1, -1e-3}}, {{2, 5e4}}, {{3, 1.0}}, {{4, 7.0}}}};
  for (const Entries &entries : matrices) {
    const System system(entries);
    for (const std::string &type : generalBoundsTypes()) {
      CAPTURE(entries.size(), type);
      PETSC_OK(KSPSetUp(Solver(system, "-ksp_cjm_bounds_type " + type)));
      CHECK(CHECK_SOLVED(solve(system, "-ksp_cjm_bounds_type " + type)).iterations <= (entries.size() == 2 ? 25 : 2));
    }
    CAPTURE(entries.size());
    CHECK_SOLVED(solve(system, "-ksp_type gmres -pc_type cjm"));
    CHECK(solve(system, "-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 2").residual < 1);
  }
}

TEST_CASE("A zero right-hand side takes no sweep", "[mpi]") {
  const System system(poisson(8));
  PETSC_OK(VecSet(system.b, 0));
  PETSC_OK(VecSet(system.x, 1));
  CHECK(CHECK_SOLVED(solve(system)).iterations == 0);
  CHECK(norm(system.x) == 0);

  PETSC_OK(VecSet(system.x, 1));
  CHECK(solve(system, "-ksp_initial_guess_nonzero").reason > 0);
  CHECK(norm(system.x) < 1e-6);
}

TEST_CASE("Ranks with no rows take part", "[mpi]") {
  for (const Layout layout : {Layout::FirstRankEmpty, Layout::LastRankEmpty}) {
    const System system(poisson(24).entries(), layout);
    for (const std::string &type : generalBoundsTypes()) CHECK_SOLVED(solve(system, "-ksp_cjm_bounds_type " + type));
    for (const char *options : {"-ksp_cjm_sweeper sparse", "-ksp_cjm_precision mixed", "-ksp_type cg -pc_type cjm"})
      CHECK_SOLVED(solve(system, options));
  }
}

TEST_CASE("Sub-communicators solve different systems independently", "[mpi]") {
  const int colour = rank() == 1 ? 1 : 0;
  MPI_Comm part = MPI_COMM_NULL;
  PETSC_OK(MPI_Comm_split(PETSC_COMM_WORLD, colour, -rank(), &part));
  {
    const System system(poisson(colour == 0 ? 30 : 11), part);
    for (const std::string &type : generalBoundsTypes())
      if (colour == 0 || type == "auto") CHECK_SOLVED(solve(system, "-ksp_cjm_bounds_type " + type));
  }
  PETSC_OK(MPI_Comm_free(&part));
}

TEST_CASE("The solver works inside PCFIELDSPLIT, PCBJACOBI and PCKSP", "[mpi]") {
  const System coupled(coupledLaplacians(9), Layout::Even, PETSC_COMM_WORLD, 3);
  const System grid(poisson(20));
  const auto checkInner = [](const System &system, const std::string &pc, const std::string &prefix) {
    CAPTURE(pc);
    const std::string outer = "-ksp_type fgmres -ksp_error_if_not_converged -pc_type " + pc + " -" + prefix;
    const std::string inner = " -" + prefix + "ksp_rtol 1e-10 -" + prefix + "ksp_type ";
    const Outcome withCG = CHECK_SOLVED(solve(system, outer + "pc_type jacobi" + inner + "cg"));
    const Solver solver(system, outer + "ksp_max_it 5000" + inner + "cjm");
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= withCG.iterations + 1);
    CHECK_THAT(solver.view(), mentions("type: cjm"));
  };
  checkInner(coupled, "fieldsplit", "fieldsplit_");
  checkInner(grid, "bjacobi", "sub_");
  checkInner(grid, "asm", "sub_");
  checkInner(grid, "ksp", "ksp_");
}
