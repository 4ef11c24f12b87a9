// The matrix and the vectors belong to the user: the plugin follows their changes, obeys their operations, and leaves
// them as they were.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <petsc/private/petscimpl.h>

using namespace test;

namespace {

const std::string withoutNorms = "-ksp_norm_type none -ksp_max_it 400";
const std::vector<std::string> fixedPolynomials{withoutNorms, "-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 3",
                                                "-ksp_type preonly -pc_type cjm"};

/// This rank's sequential parts of an AIJ matrix, its diagonal block first.
std::vector<Mat> blocksOf(Mat A) {
  if (ranks() == 1) return {A};
  std::vector<Mat> blocks(2);
  PETSC_OK(MatMPIAIJGetSeqAIJ(A, &blocks[0], &blocks[1], nullptr));
  return blocks;
}

/// Changes each row's values as the owner of a matrix's arrays can, with no state to show it.
void changeUnseen(Mat A, const std::function<void(PetscScalar *, PetscInt)> &changeRow) {
  for (Mat block : blocksOf(A)) {
    PetscInt rows = 0;
    PetscBool done = PETSC_FALSE;
    const PetscInt *starts = nullptr;
    const PetscScalar *values = nullptr;
    PETSC_OK(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, nullptr, &done));
    PETSC_OK(MatSeqAIJGetArrayRead(block, &values));
    for (PetscInt i = 0; i < rows; ++i)
      changeRow(const_cast<PetscScalar *>(values) + starts[i], starts[i + 1] - starts[i]);
    PETSC_OK(MatSeqAIJRestoreArrayRead(block, &values));
    PETSC_OK(MatRestoreRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, nullptr, &done));
  }
}

/// Solves, changes the matrix, and solves again: with aijcjm under CG, and with cjm with and without norms.
void checkFollowsUnseenChange(const Grid &grid, const std::function<void(PetscScalar *, PetscInt)> &changeRow) {
  for (const auto &use : std::vector<std::pair<std::string, std::string>>{
           {MATAIJCJM, "-ksp_type cg -pc_type none"}, {MATAIJ, withoutNorms}, {MATAIJ, ""}}) {
    CAPTURE(use.first, use.second);
    const System system = withMatType(use.first, grid, grid.entries());
    system.fillWithNoise(system.b);
    const Solver solver(system, use.second);
    solver.solve(system);
    changeUnseen(system.A, changeRow);
    CHECK(solver.solve(system).reason > 0);
    CHECK(relativeResidual(converted(system.A, MATAIJ), system.b, system.x) < 1e-7);
  }
}

PetscObjectState stateOf(Mat A) { return reinterpret_cast<PetscObject>(A)->state; }

Mat wrappedBy(Mat shell) {
  Mat inner = nullptr;
  PETSC_OK(MatShellGetContext(shell, &inner));
  return inner;
}

PetscErrorCode productThatNeedsTheDM(Mat shell, Vec x, Vec y) {
  DM dm = nullptr;
  PetscCall(VecGetDM(x, &dm));
  PetscCheck(dm, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "the vector has no DM");
  return MatMult(wrappedBy(shell), x, y);
}

PetscErrorCode productThatNeedsGhosts(Mat shell, Vec x, Vec y) {
  PetscCall(VecGhostUpdateBegin(x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostUpdateEnd(x, INSERT_VALUES, SCATTER_FORWARD));
  return MatMult(wrappedBy(shell), x, y);
}

PetscErrorCode diagonalOfWrapped(Mat shell, Vec diagonal) { return MatGetDiagonal(wrappedBy(shell), diagonal); }

/// With x and b of the user's own kind, the solver and a polynomial without norms must do what CG does.
void checkSolvedAsByCG(Mat A, Vec b, const std::string &pc) {
  const Handle<Vec> expected = copyOf(b);
  const Handle<Vec> x = copyOf(b);
  const std::string withPc = " -pc_type " + pc;
  PETSC_OK(KSPSolve(Solver(A, "-ksp_type cg -ksp_rtol 1e-11" + withPc), b, expected));
  for (const std::string &options : {std::string(), withoutNorms}) {
    CAPTURE(pc, options);
    CHECK(Solver(A, options + withPc).solve(b, x).reason > 0);
    CHECK(distance(x, expected) < 1e-4);
    CHECK(relativeResidual(A, b, x) < (options.empty() ? 1.01e-8 : 1e-4));
  }
}

/// A user's product, which is that of the entries plus half the identity.
PetscErrorCode shiftedProduct(Mat A, Vec x, Vec y) {
  PetscCall(VecCopy(x, y));
  PetscCall(VecScale(y, 0.5));
  return MatMultAdd(A, x, y, y);
}

} // namespace

TEST_CASE("One rank alone may get and restore its arrays between solves", "[mpi]") {
  const Grid grid = poisson(24);
  for (const std::string &options : fixedPolynomials) {
    CAPTURE(options);
    const System system(grid);
    const Solver solver(system, options);
    solver.solve(system);
    const Handle<Vec> expected = copyOf(system.x);
    for (const int toucher : {0, ranks() - 1}) {
      for (Mat block : rank() == toucher ? blocksOf(system.A) : std::vector<Mat>{}) {
        PetscScalar *values = nullptr;
        PETSC_OK(MatSeqAIJGetArray(block, &values));
        PETSC_OK(MatSeqAIJRestoreArray(block, &values));
      }
      solver.solve(system);
      CHECK(distance(system.x, expected) < 1e-12);
    }
  }
}

TEST_CASE("A shift of the diagonal blocks reaches a solve without norms", "[mpi]") {
  for (const bool everyRank : {true, false}) {
    CAPTURE(everyRank);
    const System system(poisson(16));
    const Solver solver(system, withoutNorms);
    solver.solve(system);
    if (everyRank || rank() == ranks() - 1) PETSC_OK(MatShift(blocksOf(system.A)[0], 3));
    CHECK(solver.solve(system).residual < 1e-7);
  }
}

TEST_CASE("A matrix on the caller's arrays is followed when they are halved", "[mpi]") {
  checkFollowsUnseenChange(poisson(16), [](PetscScalar *values, PetscInt count) {
    for (PetscInt i = 0; i < count; ++i) values[i] *= 0.5;
  });

  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  const System model(poisson(16).entries(), Layout::Even, PETSC_COMM_SELF);
  for (const auto &row : poisson(16).entries()) {
    for (const auto &[column, value] : row) {
      columns.push_back(column);
      values.push_back(value);
    }
    starts.push_back(static_cast<PetscInt>(columns.size()));
  }
  Handle<Mat> A;
  PETSC_OK(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, 256, 256, starts.data(), columns.data(), values.data(), A.out()));
  PETSC_OK(MatSetType(A, MATAIJCJM));
  for (const std::string &options : {std::string("-ksp_type cg -pc_type none"), withoutNorms}) {
    CAPTURE(options);
    const Solver solver(A, options);
    solver.solve(model);
    for (PetscScalar &value : values) value *= 0.5;
    PETSC_OK(MatScale(model.A, 0.5));
    solver.solve(model);
    CHECK(relativeResidual(model.A, model.b, model.x) < 1e-7);
  }
}

TEST_CASE("Values that change places unseen within each row are followed", "[mpi]") {
  // Exchanging the two axes' weights leaves every sum over a row as it was.
  const Grid grid(shifted(laplacian({1, 3}), 0.2), {16, 16}, End::Periodic);
  checkFollowsUnseenChange(grid, [](PetscScalar *values, PetscInt count) {
    for (PetscInt i = 0; i < count; ++i)
      if (PetscRealPart(values[i]) < 0) values[i] = -4.0 - values[i];
  });
}

TEST_CASE("A matrix of any format is left as it was, and is set up once", "[mpi]") {
  const Grid grid = poisson(17);
  const Entries entries = kronecker(grid.entries(), coupledTriple(0.2));
  for (const std::string type : {MATAIJ, MATBAIJ, MATSBAIJ, MATSELL}) {
    for (const std::string &options : {fixedPolynomials[0], fixedPolynomials[1], fixedPolynomials[2], std::string()}) {
      CAPTURE(type, options);
      const System system = withMatType(type, grid, entries);
      const PetscObjectState state = stateOf(system.A);
      const int conversions = logged("MatConvert").count;
      const Solver solver(system, options);
      CHECK(solver.solve(system).residual < 1);
      const int setUps = logged("CJMBounds").count + logged("CJMRecognise").count;
      solver.solve(system);
      CHECK(logged("CJMBounds").count + logged("CJMRecognise").count == setUps);
      CHECK(stateOf(system.A) == state);
      // In parallel, PETSc's conversions from BAIJ and SELL free parts of their source.
      if (ranks() > 1 && type != MATSBAIJ) CHECK(logged("MatConvert").count == conversions);
    }
  }
}

TEST_CASE("A shell gets vectors like the user's own, with their DM or their ghosts", "[mpi]") {
  const System system(poisson(14));
  PetscInt first = 0;
  PetscInt last = 0;
  PETSC_OK(VecGetOwnershipRange(system.b, &first, &last));
  const PetscInt ghost = last % (14 * 14);
  Handle<Vec> onGrid;
  Handle<Vec> ghosted;
  PETSC_OK(DMCreateGlobalVector(system.dm, onGrid.out()));
  PETSC_OK(VecCreateGhost(PETSC_COMM_WORLD, last - first, PETSC_DETERMINE, 1, &ghost, ghosted.out()));
  for (const auto &use : {std::pair(&productThatNeedsTheDM, static_cast<Vec>(onGrid)),
                          std::pair(&productThatNeedsGhosts, static_cast<Vec>(ghosted))}) {
    Handle<Mat> shell;
    PETSC_OK(MatCreateShell(PETSC_COMM_WORLD, last - first, last - first, PETSC_DETERMINE, PETSC_DETERMINE,
                            static_cast<Mat>(system.A), shell.out()));
    setOperation(shell, MATOP_MULT, use.first);
    setOperation(shell, MATOP_GET_DIAGONAL, diagonalOfWrapped);
    system.fillWithNoise(use.second);
    for (const char *pc : {"none", "jacobi"}) checkSolvedAsByCG(shell, use.second, pc);
  }
}

TEST_CASE("A nest is solved with nested vectors", "[mpi]") {
  const System upper(poisson(12));
  const System lower(Grid(shifted(laplacian({1, 1}), 0.5), {9, 10}));
  const std::array<Mat, 4> blocks{upper.A, nullptr, nullptr, lower.A};
  std::array<Vec, 2> parts{upper.b, lower.b};
  Handle<Mat> nest;
  Handle<Vec> b;
  PETSC_OK(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, blocks.data(), nest.out()));
  PETSC_OK(VecCreateNest(PETSC_COMM_WORLD, 2, nullptr, parts.data(), b.out()));
  checkSolvedAsByCG(nest, b, "none");
  PETSC_OK(MatNestSetVecType(nest, VECNEST));
  checkSolvedAsByCG(nest, b, "jacobi");
}

TEST_CASE("A product that the user sets on an AIJ matrix is the one that is swept", "[mpi]") {
  const Grid grid = poisson(20);
  const System shiftedSystem(Grid(shifted(grid.stencil, 0.5), {20, 20}));
  const std::string common = " -pc_type none -ksp_norm_type none -ksp_max_it 5 -ksp_cjm_eigenvalues 1,9";
  for (const std::string type : {MATAIJ, MATAIJCJM}) {
    const System system = withMatType(type, grid, grid.entries());
    setOperation(system.A, MATOP_MULT, shiftedProduct);
    for (const std::string role : {"-ksp_cjm_smoother", ""}) {
      CAPTURE(type, role);
      solve(shiftedSystem, role + common);
      const Solver solver(system, role + common);
      solver.solve(system);
      CHECK(solver.sweeper() == "generic");
      CHECK(distance(system.x, shiftedSystem.x) < 1e-13);
    }
    CHECK_SOLVED(solve(system));
    CHECK(relativeResidual(shiftedSystem.A, system.b, system.x) < 1.01e-8);
  }
  const Grid wide = poisson(160); // whose halos are cheap on any ranks
  const System untouched = withMatType(MATAIJCJM, wide, wide.entries());
  const Solver smoother(untouched, "-ksp_cjm_smoother" + common);
  smoother.solve(untouched);
  CHECK(smoother.sweeper() == "stencil");
}
