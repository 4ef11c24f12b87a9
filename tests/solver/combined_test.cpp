// Cycles combined by a Krylov method, against PETSc's own Krylov methods with Jacobi.
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const std::string sevenDigits = " -ksp_rtol 1e-7 -ksp_max_it 100000 ";

void fillWithEveryMode(const System &system) {
  system.fill(system.b, [](PetscInt i) { return 0.5 + 0.5 * noise(i, 9); });
}

void checkNearKrylovMethod(const std::string &name, const System &system, bool symmetric,
                           const std::string &options = "") {
  const std::string peer = symmetric ? "cg" : "bcgs";
  const Outcome theirs = solve(system, "-pc_type jacobi -ksp_divtol 1e30 -ksp_type " + peer + sevenDigits);
  REQUIRE(theirs.reason > 0);
  const double products = (symmetric ? 1.0 : 2.0) * theirs.iterations;
  const Solver solver(system, sevenDigits + options);
  const Outcome ours = solver.solve(system);
  CAPTURE(name, options, products, solver.view());
  CHECK_SOLVED(ours);
  CHECK(ours.iterations <= (symmetric ? 2.5 : 3) * products + 100);
  record(name + options + ", sweeps over the products of " + peer, ours.iterations / products);
}

void checkLowerBoundIsFound(const System &system, double exact, const std::string &options = "") {
  const Solver solver(system, sevenDigits + options);
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().min == Approx(exact).epsilon(0.1));
}

} // namespace

TEST_CASE("Bubbles, pinned cells and random permeabilities cost little more than CG's products", "[mpi]") {
  const PetscInt n = 100;
  const std::map<std::string, Entries> matrices{{"bubble", hard::volumes(n, hard::bubble())},
                                                {"drops", hard::volumes(n, hard::drops)},
                                                {"log-normal", hard::volumes(n, hard::logNormal)},
                                                {"pinned", hard::pinned(poisson(n, End::Neumann).entries())}};
  for (const auto &[name, entries] : matrices) {
    const System system(poisson(n), entries);
    fillWithEveryMode(system);
    checkNearKrylovMethod(name, system, true);
  }
}

TEST_CASE("Real definite matrices cost little more than CG's products", "[mpi][collection]") {
  NEED_COLLECTION();
  for (const char *name : {"airfoil", "dg_diffusion", "bar", "bcsstk11"}) {
    if (ranks() > 1 && std::string(name) == "bcsstk11") continue;
    const System system(collectionMatrix(name));
    fillWithEveryMode(system);
    checkNearKrylovMethod(name, system, true);
    checkLowerBoundIsFound(system, collectionSpectrum(name).min);
  }
}

TEST_CASE("Cycles are combined with every sweeper, in float, and with a null space", "[mpi]") {
  const PetscInt n = 24;
  for (const bool drained : {true, false}) {
    const Entries entries = hard::volumes(n, hard::bubble(), drained);
    const double lowest = denseSpectrum(entries).min;
    const System system(poisson(n), entries);
    fillWithEveryMode(system);
    if (!drained) {
      PetscScalar sum = 0;
      PETSC_OK(VecSum(system.b, &sum));
      PETSC_OK(VecShift(system.b, -sum / static_cast<double>(n * n)));
      system.attachNullSpace();
    }
    for (const std::string sweeper : {"variable", "sparse", "generic"})
      for (const std::string precision : {"full", "mixed"}) {
        const std::string options = (" -ksp_cjm_sweeper " + sweeper).append(" -ksp_cjm_precision ").append(precision);
        checkNearKrylovMethod("small bubble", system, true, options);
        checkLowerBoundIsFound(system, lowest, options);
      }
  }
}

TEST_CASE("Steps in float spare the matrix's own product, which still has the last word", "[mpi]") {
  const System system(poisson(40), hard::volumes(40, hard::bubble()));
  fillWithEveryMode(system);
  const auto ownProducts = [&](const std::string &precision) {
    const Solver solver(system, sevenDigits + "-ksp_cjm_sweeper variable -ksp_cjm_precision " + precision);
    const int before = logged("MatMult").count;
    PETSC_OK(KSPSolve(solver, system.b, system.x));
    const int products = logged("MatMult").count - before;
    CHECK_SOLVED(outcomeOf(solver, system.b, system.x));
    return products;
  };
  const int inFloat = ownProducts("mixed");
  CHECK(inFloat >= 1);
  CHECK(inFloat <= 5);
  CHECK(ownProducts("full") > 10);
}

TEST_CASE("A fixed length, an ordering, a fourth kind and watching each sweep all work with combined cycles", "[mpi]") {
  const System system(poisson(36), hard::volumes(36, hard::bubble()));
  fillWithEveryMode(system);
  for (const char *options : {"-ksp_cjm_ordering srj", "-ksp_cjm_ordering natural", "-ksp_cjm_kind fourth",
                              "-ksp_cjm_kind opt_fourth", "-ksp_cjm_monitor_sweeps", "-ksp_cjm_cycle_length 3"})
    checkNearKrylovMethod("bubble ", system, true, options);
  const Solver solver(system, "-ksp_cjm_cycle_length 45");
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations % 45 == 0);
}

TEST_CASE("A variable matrix that is not symmetric is never taken for one", "[mpi]") {
  for (const double factor : {1.0, -1.0, 1.01}) {
    Entries entries = hard::volumes(40, hard::logNormal);
    for (auto &[column, value] : entries[777]) value *= factor;
    const System system(poisson(40), entries);
    const Solver solver(system, "-ksp_cjm_sweeper variable -ksp_cjm_levels 1");
    CHECK_SOLVED(solver.solve(system));
    CHECK_THAT(solver.viewed("combined: "), mentions(factor == 1 ? "conjugate gradients" : "BiCGStab"));
  }
}

TEST_CASE("The view says that cycles were combined, and why, and -info logs each decision", "[mpi]") {
  const System system(poisson(24), hard::volumes(24, hard::bubble()));
  const Solver solver(system);
  PETSC_OK(PetscInfoSetFile(nullptr, "w"));
  PETSC_OK(PetscInfoAllow(PETSC_TRUE));
  const std::string log = printedBy(stdout, [&] { CHECK_SOLVED(solver.solve(system)); });
  PETSC_OK(PetscInfoAllow(PETSC_FALSE));
  CHECK_THAT(solver.viewed("combined: "), mentions("conjugate gradients"));
  CHECK_THAT(solver.viewed("combined: "), mentions("no lower bound is known"));
  CHECK_THAT(broadcast(log), mentions("combine cycles"));

  const System clean(poisson(24));
  const Solver alone(clean);
  CHECK_SOLVED(alone.solve(clean));
  CHECK(alone.viewed("combined: ").empty());
}

TEST_CASE("An iteration limit holds for combined cycles, which leave x better than the start", "[mpi]") {
  for (const Entries &entries :
       {hard::volumes(40, hard::bubble()), hard::pinned(poisson(40, End::Neumann).entries())}) {
    const System system(poisson(40), entries);
    for (const PetscInt limit : {1, 7, 9, 33, 101}) {
      const Outcome outcome = solve(system, "-ksp_max_it " + std::to_string(limit));
      CAPTURE(limit, outcome);
      CHECK(outcome.reason == KSP_DIVERGED_ITS);
      CHECK(outcome.iterations == limit);
      CHECK(scaledResidual(system.A, system.b, system.x) < 1);
    }
  }
}

TEST_CASE("Guard cells that are rows of their own cost little more than BiCGStab's products", "[mpi]") {
  const System system(hard::withGuardCells(32));
  fillWithEveryMode(system);
  checkNearKrylovMethod("guard cells", system, false);
  CHECK(CHECK_SOLVED(solve(system)).iterations < 800);

  CHECK_SOLVED(solve(system, "-ksp_type gmres -pc_type cjm"));
  CHECK(relativeResidual(system.A, system.b, system.x) < 1e-5);
}

TEST_CASE("A rotating flow costs little more than BiCGStab's products", "[mpi]") {
  for (const double peclet : {0.5, 1.0, 2.0}) {
    const System system(poisson(64), hard::rotatingFlow(64, peclet));
    fillWithEveryMode(system);
    checkNearKrylovMethod("rotating flow " + std::to_string(peclet), system, false);
  }
}

TEST_CASE("A recirculating flow costs little more than BiCGStab's products", "[mpi][collection]") {
  NEED_COLLECTION();
  const System system(collectionMatrix("recirc_flow"));
  fillWithEveryMode(system);
  checkNearKrylovMethod("recirc_flow", system, false);
}

TEST_CASE("The transpose of a matrix with a pinned cell is solved by combined cycles", "[mpi]") {
  const Entries entries = hard::pinned(hard::volumes(24, hard::logNormal, false), 100);
  const System system(entries);
  fillWithEveryMode(system);
  const Solver solver(system, "-ksp_norm_type unpreconditioned");
  PETSC_OK(KSPSolveTranspose(solver, system.b, system.x));
  CHECK(relativeResidual(System(transposed(entries)).A, system.b, system.x) <= 1.01e-8);
}

TEST_CASE("A pinned cell removes the constant mode of a barely shifted Neumann problem", "[mpi]") {
  const Grid grid(shifted(laplacian({1, 1}), 1e-8), {32, 32}, End::Neumann);
  for (const PetscInt cell : {0, 5, 16 * 32 + 16}) {
    CAPTURE(cell);
    const System system(grid, hard::pinned(grid.entries(), cell));
    CHECK(CHECK_SOLVED(solve(system)).iterations <= 800);
  }
}

TEST_CASE("A singular shell with a consistent right-hand side needs no null space", "[mpi]") {
  const System system(poisson(10, End::Periodic).entries());
  system.manufacture();
  PetscInt products = 0;
  const Handle<Mat> shell = shellAround(system.A, &products);
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    CHECK(CHECK_SOLVED(Solver(shell, "-ksp_cjm_bounds_type " + type).solve(system)).iterations < 200);
  }
}

TEST_CASE("The sweeps do not creep while a bubble moves", "[mpi]") {
  const PetscInt n = 48;
  const System system(poisson(n), hard::volumes(n, hard::bubble(0.3)));
  fillWithEveryMode(system);
  const Solver solver(system, "-ksp_cjm_precision mixed");
  for (int step = 0; step < 20; ++step) {
    CAPTURE(step);
    system.assemble(hard::volumes(n, hard::bubble(0.3 + 0.02 * step)));
    const PetscInt sweeps = CHECK_SOLVED(solver.solve(system)).iterations;
    CHECK(sweeps <= 1.3 * CHECK_SOLVED(solve(system, "-ksp_cjm_precision mixed")).iterations);
  }
}
