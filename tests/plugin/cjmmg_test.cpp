// -pc_type cjmmg: the operator that it is, and its manners inside PETSc.
#include "levels/domains.hpp"
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/definite.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const std::string cycleAlone = "-ksp_type preonly -pc_type cjmmg ";
const std::string cycleUnderCg = "-ksp_type cg -pc_type cjmmg ";
const std::string cycleUnderBicg = "-ksp_type bicg -pc_type cjmmg ";

/// 0 if the view has no such line.
int levelsIn(const std::string &view) { return std::stoi("0" + lineAfter(view, "levels: ")); }

Handle<Vec> answerOf(const Solver &solver, Vec r) {
  Handle<Vec> z = copyOf(r);
  PETSC_OK(PCApply(solver.pc(), r, z));
  return z;
}

Entries drainedCells(const std::vector<PetscInt> &sizes, const domains::Conductance &medium) {
  const Grid grid = domains::box(sizes);
  return domains::drained(domains::cells(grid, medium), grid);
}

/// Symmetric matrices on n by n points, or twice as many in 3D. Some of the pores are sealed, which makes theirs singular.
std::map<std::string, Entries> symmetricMatrices(PetscInt n) {
  const auto side = static_cast<PetscInt>(std::cbrt(2 * n * n));
  return {{"five points", poisson(n).entries()},
          {"nine points", Grid(ninePoint(), {n + 1, n - 2}).entries()},
          {"seven points", Grid(laplacian({1, 1, 1}), {side + 1, side, side}).entries()},
          {"drops", drainedCells({n, n}, domains::drops(1, 100))},
          {"pores", drainedCells({n, n}, domains::pores(2))},
          {"pores alone", domains::activeCells(drainedCells({n, n}, domains::pores(2)), false)},
          {"shuffled rooms", domains::activeCells(drainedCells({n, n}, domains::rooms(7, true)), true)},
          {"mesh", domains::mesh(n)}};
}

PetscScalar innerProduct(Vec u, Vec v) {
  PetscScalar product = 0;
  PETSC_OK(VecDot(u, v, &product));
  return product;
}

void checkTransposeIsTrue(const System &system, const std::string &options = "") {
  const Solver solver(system, cycleAlone + options);
  const Handle<Vec> u = copyOf(system.b);
  system.fillWithNoise(u, 1);
  system.fillWithNoise(system.b, 2);
  const Handle<Vec> z = answerOf(solver, system.b);
  PETSC_OK(PCApplyTranspose(solver.pc(), u, system.x));
  CHECK(levelsIn(solver.view()) > 1);
  CHECK(PetscAbsScalar(innerProduct(z, u) - innerProduct(system.b, system.x)) < 1e-12 * norm(z) * norm(u));
  CHECK(distance(answerOf(solver, u), system.x) > 1e-6);
}

void checkReuse(const Entries &entries, const std::string &options, const std::string &type) {
  CAPTURE(options, type);
  const System system(entries);
  const Handle<Mat> preconditioning = converted(system.A, type);
  system.manufacture();
  const Solver solver(system.A, options, preconditioning);
  const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
  const Handle<Vec> expected = answerOf(solver, system.b);
  CHECK(levelsIn(solver.view()) > 1);

  PETSC_OK(MatScale(preconditioning, 4));
  PETSC_OK(VecScale(expected, 0.25));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == iterations);
  CHECK(distance(answerOf(solver, system.b), expected) < 1e-10);

  const Handle<Vec> kept = answerOf(solver, system.b);
  const int coarsenings = logged("CJMCoarsen").count;
  PetscInt first = 0;
  PETSC_OK(MatGetOwnershipRange(preconditioning, &first, nullptr));
  PETSC_OK(KSPSetReusePreconditioner(solver, PETSC_TRUE));
  PETSC_OK(MatZeroEntries(preconditioning));
  for (const bool assembled : {true, false}) {
    CAPTURE(assembled);
    if (!assembled) PETSC_OK(MatSetValue(preconditioning, first, first, 1, ADD_VALUES));
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations == iterations);
    CHECK(distance(answerOf(solver, system.b), kept) == 0);
  }
  CHECK(logged("CJMCoarsen").count == coarsenings);

  PETSC_OK(MatAssemblyBegin(preconditioning, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(preconditioning, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatCopy(system.A, preconditioning, SAME_NONZERO_PATTERN));
  PETSC_OK(KSPSetReusePreconditioner(solver, PETSC_FALSE));
  PETSC_OK(VecScale(expected, 4));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == iterations);
  CHECK(distance(answerOf(solver, system.b), expected) < 1e-10);
}

/// The iterations of a solve in which some preconditioner, however deep, has levels.
PetscInt iterationsWithLevels(const System &system, const std::string &options) {
  CAPTURE(options);
  system.manufacture();
  const Solver solver(system, options);
  const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
  CHECK(levelsIn(solver.view()) > 1);
  CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
  record("iterations with " + options, iterations);
  return iterations;
}

} // namespace

TEST_CASE("cjmmg is linear, symmetric and positive definite, column by column", "[mpi]") {
  for (const auto &matrix : symmetricMatrices(14)) {
    CAPTURE(matrix.first);
    const System system(matrix.second);
    const Solver solver(system, cycleAlone);
    checkSymmetricPositiveDefinite(system, [&](Vec b, Vec x) { PETSC_OK(PCApply(solver.pc(), b, x)); });
    CHECK(levelsIn(solver.view()) == 2);
  }
}

TEST_CASE("cjmmg is so on three levels too, where CG takes few iterations", "[mpi]") {
  for (const auto &matrix : symmetricMatrices(170)) {
    CAPTURE(matrix.first);
    const System system(matrix.second, matrix.first == "mesh" ? Layout::FirstRankEmpty : Layout::Even);
    const Solver solver(system, cycleUnderCg);
    const Handle<Vec> u = copyOf(system.b);
    system.fillWithNoise(u, 1);
    system.fillWithNoise(system.b, 2);
    const Handle<Vec> ofU = answerOf(solver, u);
    const Handle<Vec> ofB = answerOf(solver, system.b);
    CHECK(levelsIn(solver.view()) >= 3);
    CHECK(PetscRealPart(innerProduct(ofU, u)) > 0);
    CHECK(PetscAbsScalar(innerProduct(ofU, system.b) - innerProduct(u, ofB)) < 1e-12 * norm(ofU) * norm(system.b));
    PETSC_OK(VecAXPY(u, -3, system.b));
    PETSC_OK(VecAXPY(ofU, -3, ofB));
    CHECK(distance(answerOf(solver, u), ofU) < 1e-11);

    system.manufacture();
    const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
    CHECK(iterations <= (matrix.first.find("points") != std::string::npos ? 14 : 30));
    CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
    record("CG iterations with cjmmg, " + matrix.first, iterations);
  }
}

TEST_CASE("cjmmg has a true transpose where the matrix is not symmetric", "[mpi]") {
  for (const PetscInt n : {18, 110}) {
    CAPTURE(n);
    Grid flow = poisson(n);
    flow.stencil[{-1, 0, 0}] -= 0.02;
    flow.stencil[{1, 0, 0}] += 0.02;
    Entries overVolumes = domains::mesh(n);
    for (PetscInt row = 0; row < n * n; ++row)
      for (auto &entry : overVolumes[row]) entry.second /= 1 + 0.05 * noise(row);
    for (const char *sweeper : {"auto", "sparse", "generic"}) {
      CAPTURE(sweeper);
      checkTransposeIsTrue(System(flow), std::string("-pc_cjm_sweeper ") + sweeper);
      for (const Stencil &stencil : {laplacian({1, 1}), ninePoint()})
        checkTransposeIsTrue(System(Grid(stencil, {n, n}, End::IdentityRows)),
                             std::string("-pc_cjm_sweeper ") + sweeper);
    }
    checkTransposeIsTrue(System(overVolumes));
    CHECK(iterationsWithLevels(System(flow), "-ksp_type bicg -pc_type cjmmg") <= 16);
  }
}

TEST_CASE("cjmmg sweeps in float on request, and only then", "[mpi]") {
  for (const Entries &entries : {poisson(60).entries(), domains::mesh(60)}) {
    const System system(entries);
    for (const double size : {1.0, 1e-60, 1e60}) {
      CAPTURE(size);
      system.fill(system.b, [&](PetscInt i) { return size * noise(i); });
      const Solver solver(system, cycleAlone);
      const Handle<Vec> full = answerOf(solver, system.b);
      CHECK_THAT(solver.view(), mentions(", double") && !mentions(", float"));
      PETSC_OK(PCCJMSetPrecision(solver.pc(), KSP_CJM_PRECISION_MIXED));
      const double difference = distance(answerOf(solver, system.b), full);
      CHECK((difference > 1e-10 && difference < 1e-4));
      CHECK_THAT(solver.view(), mentions(", float"));
    }
    const std::string options = "-ksp_type fgmres -ksp_rtol 1e-10 -pc_type cjmmg -pc_cjm_precision ";
    const PetscInt full = iterationsWithLevels(system, options + "full");
    CHECK(iterationsWithLevels(system, options + "mixed") <= full + 1);
  }
}

TEST_CASE("Without levels cjmmg is the polynomial, and its view says why", "[mpi]") {
  const auto check = [](Mat A, Vec b, const std::string &cause) {
    for (const std::string degree : {"", "-pc_cjm_degree 5"}) {
      CAPTURE(cause, degree);
      const Handle<Vec> expected = answerOf(Solver(A, "-ksp_type preonly -pc_type cjm " + degree), b);
      const Solver solver(A, cycleAlone + degree);
      CHECK(distance(answerOf(solver, b), expected) == 0);
      CHECK_THAT(solver.viewed("levels: "), mentions("1, and so a polynomial, because") && mentions(cause));
      CHECK_THAT(solver.viewed("polynomial: "), mentions("degree"));
    }
  };
  const Grid nodes(ninePoint(), {12, 12});
  const System elastic(nodes, elasticity(nodes));
  check(elastic.A, elastic.b, "each point has several unknowns");
  Grid wind = poisson(20);
  wind.stencil[{-1, 0, 0}] -= 0.9;
  wind.stencil[{1, 0, 0}] += 0.9;
  const System windy(wind);
  check(windy.A, windy.b, "far from symmetric");
  PetscInt products = 0;
  const System plain(poisson(20));
  check(shellAround(plain.A, &products), plain.b, "");
}

TEST_CASE("cjmmg leaves and regains its levels as the matrix changes, and survives a reset", "[mpi]") {
  const System system(poisson(30));
  const Solver solver(system, "-ksp_type gmres -pc_type cjmmg");
  CHECK_THAT(solver.view(), mentions("not set up yet"));
  const Handle<Vec> expected = answerOf(solver, system.b);
  system.assemble(Grid(shifted(scaled(laplacian({1, 1}), -1), 9), {30, 30}).entries());
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.viewed("levels: "), mentions("the sign of the diagonal"));
  system.assemble(poisson(30).entries());
  CHECK(distance(answerOf(solver, system.b), expected) < 1e-12);

  const System other(domains::mesh(25));
  PETSC_OK(KSPReset(solver));
  PETSC_OK(KSPSetOperators(solver, other.A, other.A));
  CHECK(CHECK_SOLVED(solver.solve(other)).iterations <= 14);
}

TEST_CASE("cjmmg leaves a cycle alone under the polynomial's options", "[mpi]") {
  const System system(domains::mesh(30));
  const Handle<Vec> expected = answerOf(Solver(system, cycleAlone), system.b);
  const Solver solver(system, cycleAlone + "-pc_cjm_degree 3 -pc_cjm_eigenvalues 0.1,0.5");
  CHECK(distance(answerOf(solver, system.b), expected) < 1e-12);
}

TEST_CASE("cjmmg is built from Pmat, and the solve is Amat's", "[mpi]") {
  const System system(Grid(ninePoint(), {40, 40}).entries());
  const System nearby(poisson(40).entries());
  const Handle<Vec> expected = answerOf(Solver(nearby, cycleAlone), system.b);
  PetscInt products = 0;
  const Handle<Mat> shell = shellAround(system.A, &products, false);
  const Solver solver(shell, cycleUnderCg, nearby.A);
  CHECK(distance(answerOf(solver, system.b), expected) == 0);
  CHECK(products == 0);
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 18);
  CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
}

TEST_CASE("A reused cjmmg stays as it is, even while Pmat is zeroed or half assembled", "[mpi]") {
  for (const auto &matrix : symmetricMatrices(40)) {
    CAPTURE(matrix.first);
    for (const std::string &options : {cycleUnderCg, cycleUnderCg + "-pc_cjm_sweeper generic", cycleUnderBicg})
      checkReuse(matrix.second, options, MATAIJ);
  }
  for (const std::string type : {MATAIJCJM, MATBAIJ, MATSELL}) checkReuse(poisson(40).entries(), cycleUnderBicg, type);
  checkReuse(hard::withGuardCells(40), "-ksp_type fgmres -pc_type cjmmg", MATAIJ);
}

TEST_CASE("cjmmg serves a closed box of either sign, with its null space or without", "[mpi]") {
  for (const PetscInt n : {20, 110}) {
    for (const bool attached : {false, true}) {
      CAPTURE(n, attached);
      const System system(poisson(n, End::Neumann));
      if (attached) system.attachNullSpace();
      const PetscInt iterations = iterationsWithLevels(system, cycleUnderCg);
      CHECK(iterations <= 14);
      PetscScalar sum = 0;
      PETSC_OK(VecSum(system.x, &sum));
      if (attached) CHECK(PetscAbsScalar(sum) < 1e-9 * norm(system.x));
      PETSC_OK(MatScale(system.A, -1));
      CHECK(iterationsWithLevels(system, cycleUnderCg) == iterations);
    }
  }
}

TEST_CASE("cjmmg and its last level obey the prefix, and show their options under -help") {
  const System system(poisson(30));
  const Options inForce("-help -p_pc_type cjmmg -p_pc_cjm_precision mixed -pc_cjm_sweeper generic "
                        "-p_cjm_coarse_pc_type svd -cjm_coarse_pc_type none");
  Handle<PC> pc;
  PETSC_OK(PCCreate(PETSC_COMM_WORLD, pc.out()));
  PETSC_OK(PCSetOptionsPrefix(pc, "p_"));
  PETSC_OK(PCSetOperators(pc, system.A, system.A));
  const std::string help = printedBy(stdout, [&] {
    PETSC_OK(PCSetFromOptions(pc));
    PETSC_OK(PCSetUp(pc));
  });
  CHECK_THAT(help, mentions("-p_pc_cjm_precision") && mentions("-p_cjm_coarse_pc_type"));
  CHECK_THAT(viewOf(pc.object()), mentions(", float") && mentions("coarse_pc_type svd") && !mentions("generic"));
}

TEST_CASE("cjmmg logs its set-up once, and its sweeps in every solve", "[mpi]") {
  const System system(poisson(40));
  const Solver solver(system, cycleUnderCg);
  const int before = logged("CJMCoarsen").count;
  PETSC_OK(KSPSetUp(solver));
  CHECK(logged("CJMCoarsen").count == before + 1);
  for (int repeat = 0; repeat < 2; ++repeat) {
    const PetscEventPerfInfo earlier = logged("CJMSweep");
    const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
    CHECK(logged("CJMSweep").count >= earlier.count + iterations);
    CHECK(sumOverRanks(logged("CJMSweep").flops - earlier.flops) > 24.0 * 40 * 40 * static_cast<double>(iterations));
  }
  CHECK(logged("CJMCoarsen").count == before + 1);
}

TEST_CASE("cjmmg serves each field of a system under PCFIELDSPLIT", "[mpi]") {
  const Grid grid = poisson(40);
  const Entries entries = kronecker(grid.entries(), coupledTriple(0.1));
  std::string options = "-ksp_type cg -pc_type fieldsplit -pc_fieldsplit_type additive";
  for (const char *field : {"0", "1", "2"}) options += std::string(" -fieldsplit_") + field + "_pc_type cjmmg";
  CHECK(iterationsWithLevels(System(grid, entries), options) <= 16);
  CHECK(iterationsWithLevels(System(entries, Layout::Even, PETSC_COMM_WORLD, 3), options) <= 16);
}

TEST_CASE("cjmmg serves the blocks of block Jacobi and ASM nearly as LU does", "[mpi]") {
  const System system(poisson(48));
  // Left to itself ASM calls Scotch, which hangs in some builds with 64-bit indices.
  for (const std::string outer :
       {"bjacobi -pc_bjacobi_blocks 6", "asm -pc_asm_type basic -pc_asm_blocks 6 -mat_partitioning_type current"}) {
    const std::string options = "-ksp_type cg -pc_type " + outer + " -sub_pc_type ";
    const PetscInt ours = iterationsWithLevels(system, options + "cjmmg");
    CHECK(ours <= 1.25 * CHECK_SOLVED(solve(system, options + "lu")).iterations);
  }
}

TEST_CASE("cjmmg serves as PCMG's coarse solver", "[mpi]") {
  const std::string options = "-ksp_type cg -pc_type mg -pc_mg_levels 2 -pc_mg_galerkin -mg_coarse_pc_type cjmmg";
  CHECK(iterationsWithLevels(System(poisson(81)), options) <= 12);
}
