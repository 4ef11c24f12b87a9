// Learned bounds and SLEPc's, on matrices that no symbol describes.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

double wavy(const Point &p, const Point &q) {
  return 2 + std::sin(0.3 * (p[0] + q[0])) * std::cos(0.2 * (p[1] + q[1]));
}

/// Solves a matrix of the collection for b = 1, or a consistent b, and returns the sweeps.
PetscInt solveFromCollection(const std::string &name, const std::string &type) {
  const Spectrum exact = collectionSpectrum(name);
  const System system(collectionMatrix(name));
  if (exact.singular) system.manufacture();
  const Solver solver(system, "-ksp_rtol 1e-7 -ksp_max_it 1000000 -ksp_cjm_bounds_type " + type);
  const double before = logged("CJMBounds").time;
  const Outcome outcome = CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().max >= exact.max * (1 - 1e-7));

  const std::string label = name + " with " + type + " bounds, ";
  record(label + "sweeps", outcome.iterations);
  record(label + "sweep ratio", outcome.iterations / exact.sweepsFor(1e-7));
  record(label + "products for the bounds", std::stod(solver.viewed("bounds took ")));
  record(label + "seconds for the bounds", logged("CJMBounds").time - before);
  return outcome.iterations;
}

void checkCollectionSweeps(const std::string &name) {
  CAPTURE(name);
  const double needed = collectionSpectrum(name).sweepsFor(1e-7);
  CHECK(solveFromCollection(name, "auto") <= 1.4 * needed + 15);
  if (CJM_HAVE_SLEPC != 0) CHECK(solveFromCollection(name, "slepc") <= 1.25 * needed);
}

void checkFindsFirstNonzeroEigenvalue(const System &system, const Spectrum &exact) {
  system.manufacture();
  for (const bool attached : {false, true}) {
    if (attached) system.attachNullSpace();
    for (const std::string &type : generalBoundsTypes()) {
      CAPTURE(attached, type);
      const Solver solver(system, "-ksp_cjm_bounds_type " + type);
      CHECK_SOLVED(solver.solve(system));
      CHECK(solver.bounds().min > 0.6 * exact.min);
      CHECK(solver.bounds().min < 1.5 * exact.min);
    }
  }
}

} // namespace

TEST_CASE("Real matrices take little more than the sweeps that exact bounds need", "[mpi][collection]") {
  NEED_COLLECTION();
  for (const char *name : {"airfoil", "dg_diffusion", "bar", "unit_square"}) checkCollectionSweeps(name);
}

TEST_CASE("An ill-conditioned stiffness matrix takes little more than exact bounds need", "[slow][collection]") {
  NEED_COLLECTION();
  checkCollectionSweeps("bcsstk11");
}

#if defined(PETSC_USE_COMPLEX)
TEST_CASE("A complex Hermitian matrix converges", "[mpi][collection]") {
  NEED_COLLECTION();
  checkCollectionSweeps("mhd1280b");
  const Spectrum exact = collectionSpectrum("mhd1280b");
  const Outcome given = CHECK_SOLVED(
      solve(System(collectionMatrix("mhd1280b")), pairOption("-ksp_cjm_eigenvalues", exact.min, exact.max)));
  CHECK(given.iterations <= 1.4 * exact.sweepsFor(1e-8) + 15);
}
#endif

TEST_CASE("One large eigenvalue on the last rank is in every rank's upper bound", "[mpi]") {
  const System system(blockDiagonal(poisson(100).entries(), coupledTriple(0.6)));
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    const Solver solver(system, "-ksp_cjm_bounds_type " + type);
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.bounds().max >= 2.2 * (1 - 1e-12));
    CHECK(sameOnAllRanks(solver.bounds().max));
    CHECK(sameOnAllRanks(solver.bounds().min));
  }
}

TEST_CASE("The upper bound does not depend on b, and the host's random numbers are left alone", "[mpi]") {
  const PetscInt n = 100;
  const System system(Grid(laplacian({1}), {n}).entries());
  const auto hostDraws = [] { return std::make_pair(drand48(), std::rand()); };
  const auto seedHost = [] {
    srand48(7);
    std::srand(7);
  };
  seedHost();
  const auto expectedDraws = hostDraws();

  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    seedHost();
    const Solver solver(system, "-ksp_cjm_bounds_type " + type);
    system.fill(system.b, [&](PetscInt i) { return std::sin(M_PI * (i + 1) / (n + 1)); });
    CHECK_SOLVED(solver.solve(system));
    const double upper = solver.bounds().max;
    CHECK(upper >= (1 + std::cos(M_PI / (n + 1))) * (1 - 1e-12));
    PETSC_OK(VecSet(system.b, 0));
    CHECK_SOLVED(solver.solve(system));
    system.fillWithNoise(system.b);
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.bounds().max == upper);
    CHECK(hostDraws() == expectedDraws);
  }
}

TEST_CASE("A singular Laplacian's lower bound is its first nonzero eigenvalue", "[mpi]") {
  const Grid grid = poisson(20, End::Neumann);
  checkFindsFirstNonzeroEigenvalue(System(grid), denseSpectrum(grid.entries()));
}

TEST_CASE("A singular finite-element matrix's lower bound is its first nonzero eigenvalue", "[mpi][collection]") {
  NEED_COLLECTION();
  checkFindsFirstNonzeroEigenvalue(System(collectionMatrix("unit_square")), collectionSpectrum("unit_square"));
}

TEST_CASE("A barely definite Neumann problem is neither called singular nor rounded to one", "[mpi][slow]") {
  const Grid grid = poisson(64, End::Neumann);
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < 20; ++i)
    for (PetscInt j = 0; j < 20; ++j) entries[grid.index({i + 22, j + 22, 0})][grid.index({i + 22, j + 22, 0})] += 2e-7;
  const System system(grid, entries);
  const Solver solver(system, "-ksp_rtol 1e-5 -ksp_max_it 1000000");
  record("sweeps, barely definite", CHECK_SOLVED(solver.solve(system)).iterations);
  const double rayleighQuotientOfConstants = 400 * 2e-7 / (4.0 * 64 * 63);
  CHECK(solver.bounds().min == Approx(rayleighQuotientOfConstants).epsilon(0.3));
}

TEST_CASE("A pinned pressure cell converges without paying for its lowest eigenvalue", "[mpi]") {
  const Grid grid = poisson(100, End::Neumann);
  Entries entries = grid.entries();
  entries[0] = {{0, 1.0}};
  const System system(grid, entries);
  const Solver solver(system, "-ksp_rtol 1e-6 -ksp_cjm_levels 1");
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations < Spectrum{9.1e-6, 2}.sweepsFor(1e-6) / 4);
  record("lower bound, pinned cell", solver.bounds().min);
  CHECK(solver.bounds().min == Approx(9.1e-6).epsilon(0.1));
  CHECK_THAT(solver.viewed("combined: "), mentions("conjugate gradients"));
}

TEST_CASE("A learned lower bound is kept for later solves and slightly changed operators", "[mpi]") {
  const Entries entries = diffusion(poisson(22), wavy);
  const Spectrum exact = denseSpectrum(entries);
  const System system(entries);
  const Solver solver(system);
  const Outcome first = CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().source == KSP_CJM_BOUNDS_ADAPTIVE);
  CHECK(solver.bounds().min == Approx(exact.min).epsilon(0.1));
  CHECK_THAT(solver.viewed("bounds: "), mentions("upper bound proven"));

  const Outcome second = CHECK_SOLVED(solver.solve(system));
  CHECK(second.iterations <= first.iterations);
  CHECK(second.iterations <= exact.sweepsFor(1e-8));

  PETSC_OK(MatShift(system.A, 1e-4));
  PETSC_OK(KSPSetUp(solver));
  CHECK(solver.bounds().min == Approx(exact.min).epsilon(0.1));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= first.iterations);
}

TEST_CASE("A lower bound learned on a hard operator does not slow a much easier one", "[mpi]") {
  const System system(diffusion(poisson(40), wavy));
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  PETSC_OK(MatShift(system.A, 5));
  const Outcome fresh = CHECK_SOLVED(solve(system));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 1.4 * fresh.iterations + 15);
}

TEST_CASE("The user's bounds are used as given, and a lower one that is too high only costs sweeps", "[mpi]") {
  const Spectrum exact = poissonSpectrum(32);
  const System system(poisson(32));
  const Solver solver(system, pairOption("-ksp_cjm_eigenvalues", exact.min / 4, 2.5));
  const Outcome outcome = CHECK_SOLVED(solver.solve(system));
  CHECK(outcome.iterations == Approx(Spectrum{exact.min / 4, 2.5}.sweepsFor(1e-8)).epsilon(0.05));
  CHECK(solver.bounds().min == exact.min / 4);
  CHECK(solver.bounds().max == 2.5);
  CHECK_THAT(solver.viewed("bounds: "), mentions("from user, upper bound given"));

  const Outcome corrected = CHECK_SOLVED(solve(system, pairOption("-ksp_cjm_eigenvalues", exact.min * 30, 2)));
  CHECK(corrected.iterations <= 2 * exact.sweepsFor(1e-8));
}

TEST_CASE("SLEPc's bounds enclose the spectrum closely, however the rows are scaled", "[mpi]") {
  NEED_SLEPC();
  const System system(noisilyRescaled(poisson(16).entries(), 1e3));
  const Solver solver(system, "-ksp_cjm_bounds_type slepc");
  PETSC_OK(KSPSetUp(solver));
  const Bounds bounds = solver.bounds();
  const Spectrum exact = poissonSpectrum(16);
  CHECK(bounds.source == KSP_CJM_BOUNDS_SLEPC);
  CHECK(bounds.min == Approx(exact.min).epsilon(0.05));
  CHECK(bounds.max == Approx(exact.max).epsilon(0.01));
  CHECK(bounds.max >= exact.max * (1 - 1e-12));
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("SLEPc's bounds suit a nonsymmetric operator", "[mpi]") {
  NEED_SLEPC();
  Grid grid = poisson(16);
  grid.ends.fill({End::NeumannVertex, End::IdentityRows});
  const Spectrum exact = denseSpectrum(grid.entries());
  const System system(grid);
  const Solver solver(system, "-ksp_cjm_bounds_type slepc");
  PETSC_OK(KSPSetUp(solver));
  CHECK(solver.bounds().min == Approx(exact.min).epsilon(0.1));
  CHECK(solver.bounds().max == Approx(exact.max).epsilon(0.02));
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("The eigensolver reads options under its own prefix") {
  NEED_SLEPC();
  const System system(poisson(12));
  const std::string printed =
      printedBy(stdout, [&] { solve(system, "-ksp_cjm_bounds_type slepc -cjm_eps_ncv 23 -cjm_eps_view"); });
  CHECK_THAT(printed, mentions("EPS Object: (cjm_)"));
  CHECK_THAT(printed, mentions("(ncv): 23"));
}

TEST_CASE("An estimated upper bound that is too low is raised", "[mpi]") {
  NEED_SLEPC();
  const System system(blockDiagonal(poisson(40).entries(), coupledTriple(0.6)));
  const Solver solver(system, "-ksp_cjm_bounds_type slepc -cjm_eps_max_it 1 -cjm_eps_ncv 3 -cjm_eps_tol 0.5");
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().max >= 2.19);
}
