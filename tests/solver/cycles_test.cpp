// How cycles are planned: tolerances, limits, orderings, given schemes, and what monitors see.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <sys/resource.h>

#include <cmath>

using namespace test;

namespace {

/// What a KSP's monitor was told, and the true residual of the iterate that it could build.
struct Monitored {
  explicit Monitored(KSP ksp) { PETSC_OK(KSPMonitorSet(ksp, note, this, nullptr)); }

  static PetscErrorCode note(KSP ksp, PetscInt iteration, PetscReal reported, void *context) {
    auto &self = *static_cast<Monitored *>(context);
    Mat A = nullptr;
    Vec b = nullptr;
    Vec x = nullptr;
    PetscCall(KSPGetOperators(ksp, &A, nullptr));
    PetscCall(KSPGetRhs(ksp, &b));
    PetscCall(KSPBuildSolution(ksp, nullptr, &x));
    self.iterations.push_back(iteration);
    self.reported.push_back(reported);
    self.recomputed.push_back(norm(residualOf(A, b, x)));
    return PetscErrorCode{};
  }

  void checkNormsAreTrue() const {
    for (std::size_t i = 0; i < reported.size(); ++i) CHECK(reported[i] == Approx(recomputed[i]).epsilon(1e-5));
  }

  std::vector<PetscInt> iterations;
  std::vector<double> reported, recomputed;
};

const std::string trueNorm = " -ksp_norm_type unpreconditioned ";

double peakMegabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

Grid advection(PetscInt n, double peclet) {
  Grid grid = poisson(n);
  grid.stencil[{-1, 0, 0}] -= peclet / 2;
  grid.stencil[{1, 0, 0}] += peclet / 2;
  return grid;
}

} // namespace

TEST_CASE("A tolerance below one cycle's round-off floor is split over cycles", "[slow]") {
  const System system(poisson(511));
  const Outcome outcome = CHECK_SOLVED(solve(system, trueNorm + "-ksp_rtol 1e-10"));
  CHECK(outcome.iterations <= 4250);
  record("sweeps, 511^2 at 1e-10", outcome.iterations);
  const Outcome full = CHECK_SOLVED(solve(system, trueNorm + "-ksp_rtol 1e-10 -ksp_cjm_precision full"));
  CHECK(outcome.iterations <= 1.1 * full.iterations);
  CHECK(CHECK_SOLVED(solve(system, trueNorm + "-ksp_rtol 1e-10 -ksp_cjm_ordering srj")).iterations <= 4250);

  for (const PetscInt limit : {1, 7, 100}) {
    const Outcome cut = solve(system, trueNorm + "-ksp_rtol 1e-10 -ksp_max_it " + std::to_string(limit));
    CAPTURE(cut);
    CHECK(cut.reason == KSP_DIVERGED_ITS);
    CHECK(cut.residual <= 1);
  }
}

TEST_CASE("An iteration limit shortens the polynomial instead of cutting it off", "[mpi]") {
  const System system(poisson(63));
  for (const PetscInt limit : {0, 1, 2, 7, 100}) {
    const Outcome outcome = solve(system, trueNorm + "-ksp_max_it " + std::to_string(limit));
    CAPTURE(outcome);
    CHECK(outcome.reason == KSP_DIVERGED_ITS);
    CHECK(outcome.iterations == limit);
    CHECK(outcome.residual <= (limit == 100 ? 0.05 : 1));
  }
}

TEST_CASE("A point source at a loose tolerance needs no long cycle", "[mpi]") {
  const Grid grid = poisson(255);
  const System system(grid);
  system.fill(system.b, [&](PetscInt i) { return i == grid.index({127, 127, 0}) ? 1.0 : 0.0; });
  CHECK(CHECK_SOLVED(solve(system, "-ksp_rtol 1e-1")).iterations < 30);
}

TEST_CASE("A nearly diagonal matrix or an exact preconditioner takes next to no sweeps", "[mpi]") {
  const System nearlyDiagonal(Grid(shifted(laplacian({1e-3}), 1), {100}));
  CHECK(CHECK_SOLVED(solve(nearlyDiagonal)).iterations <= 4);

  const System local(poisson(16), PETSC_COMM_SELF);
  CHECK(CHECK_SOLVED(solve(local, "-pc_type cholesky")).iterations <= 2);
  CHECK(CHECK_SOLVED(solve(System(poisson(16)), "-pc_type redundant")).iterations <= 2);
}

TEST_CASE("A good guess saves sweeps, and the solution itself takes none", "[mpi]") {
  const System system(poisson(32));
  const Outcome fromZero = CHECK_SOLVED(solve(system));
  CHECK(CHECK_SOLVED(solve(system, "-ksp_initial_guess_nonzero")).iterations == 0);
  CHECK_SOLVED(solve(system, "-ksp_rtol 1e-5"));
  CHECK(CHECK_SOLVED(solve(system, "-ksp_initial_guess_nonzero")).iterations < fromZero.iterations / 2);
}

TEST_CASE("An absolute tolerance ends the solve and sets the cycle's length", "[mpi]") {
  const System system(poisson(32));
  const Outcome outcome = solve(system, trueNorm + "-ksp_rtol 0 -ksp_atol 1e-3");
  CHECK(outcome.reason == KSP_CONVERGED_ATOL);
  CHECK(outcome.residual * norm(system.b) <= 1e-3);
  CHECK(outcome.iterations <= 1.15 * poissonSpectrum(32).sweepsFor(1e-3 / norm(system.b)));
}

TEST_CASE("A convergence test of the host's own decides when to stop", "[mpi]") {
  const System system(poisson(32));
  const Solver solver(system, trueNorm + "-ksp_rtol 1e-2");
  const auto stricter = [](KSP, PetscInt, PetscReal residual, KSPConvergedReason *reason, void *) {
    *reason = residual < 1e-7 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  PETSC_OK(KSPSetConvergenceTest(solver, stricter, nullptr, nullptr));
  const Outcome outcome = solver.solve(system);
  CHECK(outcome.reason == KSP_CONVERGED_ATOL);
  CHECK(outcome.residual * norm(system.b) < 1e-7);
  CHECK(outcome.iterations <= 2 * poissonSpectrum(32).sweepsFor(1e-7 / norm(system.b)));
}

TEST_CASE("An unreachable tolerance stops soon after the residual stops falling", "[mpi]") {
  const System system(poisson(32));
  system.fillWithNoise(system.b);
  const double before = peakMegabytes();
  for (const std::string tolerance : {"1e-30", "0"}) {
    const Solver solver(system, "-ksp_atol 0 -ksp_max_it 1000000000 -ksp_rtol " + tolerance);
    const Outcome outcome = solver.solve(system);
    CAPTURE(tolerance, outcome);
    CHECK(outcome.reason == KSP_DIVERGED_BREAKDOWN);
    CHECK(outcome.residual < 1e-13);
    CHECK(outcome.iterations <= 3 * poissonSpectrum(32).sweepsFor(1e-16));
    CHECK_THAT(solver.viewed("cause: "), mentions("accuracy"));
  }
  CHECK(peakMegabytes() < before + 100);
}

TEST_CASE("A cycle length or limit of a billion allocates nothing of that size", "[mpi]") {
  const System system(poisson(16));
  const double before = peakMegabytes();
  CHECK_SOLVED(solve(system, "-ksp_max_it 1000000000"));
  CHECK(solve(system, "-ksp_cjm_cycle_length 1000000000 -ksp_max_it 500").residual < 1e-8);
  for (const char *options : {"-ksp_cjm_cycle_length 1000000000", "-ksp_norm_type none", "-ksp_cjm_smoother"})
    PETSC_OK(KSPSetUp(Solver(system, std::string("-ksp_max_it 1000000000 ") + options)));
  CHECK(peakMegabytes() < before + 100);
}

TEST_CASE("A fixed cycle length is kept, and each cycle gives the reduction that theory promises", "[mpi]") {
  const System system(poisson(31));
  const Spectrum exact = poissonSpectrum(31);
  const Solver solver(system,
                      trueNorm + "-ksp_cjm_cycle_length 25" + pairOption("-ksp_cjm_eigenvalues", exact.min, exact.max));
  const Monitored seen(solver);
  CHECK_SOLVED(solver.solve(system));
  seen.checkNormsAreTrue();
  REQUIRE(seen.iterations.size() > 3);
  const double promised = 1 / std::cosh(25 * std::acosh((exact.max + exact.min) / (exact.max - exact.min)));
  for (std::size_t i = 1; i < seen.iterations.size(); ++i) {
    CHECK(seen.iterations[i] - seen.iterations[i - 1] == 25);
    CHECK(seen.recomputed[i] <= 1.0001 * promised * seen.recomputed[i - 1]);
  }
}

TEST_CASE("Orderings give the same short polynomial, and the stable ones solve with long cycles", "[mpi]") {
  const System system(poisson(63));
  const std::string shortCycle = "-ksp_norm_type none -ksp_max_it 9 -ksp_cjm_ordering ";
  solve(system, shortCycle + "natural");
  const Handle<Vec> natural = copyOf(system.x);
  for (const std::string ordering : {"srj", "lebedev"}) {
    CAPTURE(ordering);
    solve(system, shortCycle + ordering);
    CHECK(distance(system.x, natural) < 1e-9);
    const Solver solver(system, "-ksp_cjm_ordering " + ordering);
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 1.15 * poissonSpectrum(63).sweepsFor(1e-8));
    CHECK_THAT(solver.viewed("polynomial: "), mentions("ordering " + ordering));
  }

  const Outcome unstable = solve(system, "-ksp_cjm_ordering natural -ksp_cjm_cycle_length 400");
  CAPTURE(unstable);
  CHECK(unstable.residual <= (unstable.reason > 0 ? 1e-8 : 1));
}

TEST_CASE("Monitors and the residual history see true residuals at the ends of cycles", "[mpi]") {
  const System system(poisson(32));
  const Solver solver(system, trueNorm + "-ksp_cjm_bounds_type adaptive");
  const Monitored seen(solver);
  PETSC_OK(KSPSetResidualHistory(solver, nullptr, PETSC_DECIDE, PETSC_TRUE));
  const Outcome outcome = CHECK_SOLVED(solver.solve(system));
  seen.checkNormsAreTrue();
  CHECK(seen.iterations.front() == 0);
  CHECK(seen.iterations.back() == outcome.iterations);
  CHECK(seen.iterations.size() < 30);

  const PetscReal *history = nullptr;
  PetscInt length = 0;
  PetscReal last = 0;
  PETSC_OK(KSPGetResidualHistory(solver, &history, &length));
  PETSC_OK(KSPGetResidualNorm(solver, &last));
  CHECK(std::vector<double>(history, history + length) == seen.reported);
  CHECK(last == seen.reported.back());
}

TEST_CASE("Monitoring every sweep shows each iterate and leaves the solve as it was", "[mpi]") {
  const System system(poisson(20));
  const Outcome unmonitored = solve(system, trueNorm + "-ksp_rtol 1e-6");
  const Handle<Vec> expected = copyOf(system.x);
  const Solver solver(system, trueNorm + "-ksp_rtol 1e-6 -ksp_cjm_monitor_sweeps");
  const Monitored seen(solver);
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == unmonitored.iterations);
  CHECK(distance(system.x, expected) < 1e-10);
  seen.checkNormsAreTrue();
  std::vector<PetscInt> everySweep;
  for (PetscInt i = 0; i <= unmonitored.iterations; ++i) everySweep.push_back(i);
  CHECK(seen.iterations == everySweep);
}

TEST_CASE("One given weight is damped Jacobi", "[mpi]") {
  const System system(poisson(12));
  const std::string nineSweeps = " -ksp_norm_type none -ksp_max_it 9";
  solve(system, "-ksp_type richardson -pc_type jacobi -ksp_richardson_scale 0.8" + nineSweeps);
  const Handle<Vec> expected = copyOf(system.x);
  CHECK(solve(system, "-ksp_cjm_weights 0.8" + nineSweeps).iterations == 9);
  CHECK(distance(system.x, expected) < 1e-13);
  CHECK_SOLVED(solve(system, "-ksp_cjm_weights 0.8"));
}

TEST_CASE("A given scheme shrinks a mode by the product of its factors in every cycle", "[mpi]") {
  const PetscInt n = 15;
  const Grid grid = poisson(n);
  const System system(grid);
  const auto wave = [&](PetscInt i) { return std::sin(M_PI * (i + 1) / (n + 1)); };
  system.fill(system.b, [&](PetscInt i) { return wave(grid.point(i)[0]) * wave(grid.point(i)[1]); });
  const Solver solver(system, trueNorm + "-ksp_rtol 1e-6 -ksp_cjm_weights 30,4,0.7 -ksp_cjm_repeats 1,3,12");
  const Monitored seen(solver);
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.viewed("polynomial: "), mentions("given"));

  const double kappa = poissonSpectrum(n).min;
  const double factor = (1 - 30 * kappa) * std::pow(1 - 4 * kappa, 3) * std::pow(1 - 0.7 * kappa, 12);
  REQUIRE(seen.iterations.size() > 3);
  for (std::size_t i = 1; i < seen.iterations.size(); ++i) {
    CHECK(seen.iterations[i] - seen.iterations[i - 1] == 16);
    CHECK(seen.recomputed[i] / seen.recomputed[i - 1] == Approx(factor).epsilon(1e-4));
  }
}

TEST_CASE("A published scheme with weights over 10,000 is ordered so that it does not overflow") {
  const System system(poisson(48));
  system.fillWithNoise(system.b);
  const Outcome outcome = CHECK_SOLVED(solve(system, "-ksp_max_it 100000 -ksp_cjm_repeats 1,4,26,142,605 "
                                                     "-ksp_cjm_weights 16459,1513.4,97.832,6.4111,0.70531"));
  CHECK(outcome.iterations % 778 == 0);
}

TEST_CASE("The progress bar goes to the first rank's stderr and changes nothing", "[mpi]") {
  const System system(poisson(64));
  Outcome quiet;
  Outcome shown;
  CHECK(printedBy(stderr, [&] { quiet = solve(system); }).empty());
  const Handle<Vec> expected = copyOf(system.x);
  const std::string bar = printedBy(stderr, [&] { shown = solve(system, "-ksp_cjm_progress"); });
  CHECK(CHECK_SOLVED(shown).iterations == quiet.iterations);
  CHECK(distance(system.x, expected) < 1e-12);
  CHECK(bar.empty() == (rank() > 0));
  CHECK_THAT(broadcast(bar), mentions("%"));
}

TEST_CASE("A run repeats bit for bit", "[mpi]") {
  const System system(advection(24, 0.1));
  for (const std::string &type : generalBoundsTypes()) {
    CAPTURE(type);
    CHECK_SOLVED(solve(system, "-ksp_cjm_bounds_type " + type));
    const Handle<Vec> first = copyOf(system.x);
    solve(system, "-ksp_cjm_bounds_type " + type);
    CHECK(distance(system.x, first) == 0);
  }
}

TEST_CASE("Advection converges in spite of transient growth", "[mpi]") {
  record("sweeps, advection", CHECK_SOLVED(solve(System(advection(100, 0.2)))).iterations);
}

TEST_CASE("Scaling a Laplacian's rows or its columns alone costs few more sweeps", "[mpi]") {
  const Grid grid = poisson(48);
  const auto factor = [&](PetscInt i) {
    return std::hypot(grid.point(i)[0] - 24, grid.point(i)[1] - 24) < 9 ? 100 : 1;
  };
  for (const bool rows : {true, false}) {
    CAPTURE(rows);
    Entries entries = grid.entries();
    for (PetscInt i = 0; i < grid.points(); ++i)
      for (auto &[column, value] : entries[i]) value *= factor(rows ? i : column);
    CHECK(CHECK_SOLVED(solve(System(grid, entries))).iterations <= 2 * poissonSpectrum(48).sweepsFor(1e-8));
  }
}

TEST_CASE("Cylindrical and stretched grids converge", "[mpi]") {
  const Grid grid = poisson(24);
  Entries cylindrical = grid.entries();
  Entries stretched = diffusion(grid, [](const Point &p, const Point &q) { return std::pow(1.08, p[0] + q[0]); });
  for (PetscInt i = 0; i < grid.points(); ++i) {
    const PetscInt radius = grid.point(i)[0];
    if (radius > 0) cylindrical[i][i - 1] += 0.5 / (radius + 1.0);
    if (radius < 23) cylindrical[i][i + 1] -= 0.5 / (radius + 1.0);
    for (auto &[column, value] : stretched[i]) value *= std::pow(1.1, radius);
  }
  for (const Entries &entries : {cylindrical, stretched}) {
    const Outcome outcome = CHECK_SOLVED(solve(System(grid, entries)));
    CHECK(outcome.iterations <= 2 * denseSpectrum(entries).sweepsFor(1e-8));
    record("sweep ratio, nonsymmetric grid", outcome.iterations / denseSpectrum(entries).sweepsFor(1e-8));
  }
}
