// No fast path may change an answer, whatever the units of the matrix and whoever used it before.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cfenv>
#include <cmath>

using namespace test;

TEST_CASE("Two fields in very different units are solved as if they were in the same", "[mpi]") {
  const Grid grid = poisson(16);
  for (const bool withDM : {false, true}) {
    for (const char *options : {"", "-ksp_norm_type none -ksp_max_it 400", "-ksp_type cg -pc_type cjm"}) {
      CAPTURE(withDM, options);
      // The solution is returned in the units of s = 1.
      const auto solveWith = [&](double s) {
        const Entries entries = kronecker(grid.entries(), {{{0, 1.0}, {1, 0.8 * s}}, {{0, 0.8 * s}, {1, s * s}}});
        const System system = withDM ? System(grid, entries) : System(entries, Layout::Even, PETSC_COMM_WORLD, 2);
        const Handle<Vec> units = copyOf(system.b);
        system.fill(units, [&](PetscInt i) { return i % 2 == 0 ? 1 : s; });
        system.fillWithNoise(system.b);
        PETSC_OK(VecPointwiseMult(system.b, system.b, units));
        const Outcome outcome = solve(system, options);
        CHECK(outcome.reason > 0);
        CHECK(scaledResidual(system.A, system.b, system.x) < 1e-6);
        PETSC_OK(VecPointwiseMult(system.x, system.x, units));
        return std::pair(outcome.iterations, copyOf(system.x));
      };
      const auto plain = solveWith(1);
      const auto extreme = solveWith(1e9);
      // The tested norm weighs the fields differently, so the last cycle may differ.
      CHECK(extreme.first <= 1.15 * plain.first + 1);
      CHECK(distance(extreme.second, plain.second) < 1e-6);
    }
  }
}

TEST_CASE("Unknowns in very different units are solved too where each equation has a unit diagonal", "[mpi]") {
  const Grid grid = poisson(16);
  const auto solveWith = [&](double s) {
    const System system(grid, kronecker(grid.entries(), {{{0, 1.0}, {1, 0.8 * s}}, {{0, 0.8 / s}, {1, 1.0}}}));
    const Handle<Vec> units = copyOf(system.b);
    system.fill(units, [&](PetscInt i) { return i % 2 == 0 ? 1 : s; });
    system.fillWithNoise(system.b);
    PETSC_OK(VecPointwiseDivide(system.b, system.b, units));
    solve(system, "-ksp_norm_type none -ksp_max_it 400 -ksp_cjm_eigenvalues 0.003,3.6 -ksp_cjm_sweeper stencil");
    PETSC_OK(VecPointwiseMult(system.x, system.x, units));
    return copyOf(system.x);
  };
  CHECK(distance(solveWith(1e9), solveWith(1)) < 1e-10);
}

TEST_CASE("aijcjm keeps the entries beside a penalty", "[mpi]") {
  for (const PetscInt n : {10, 300}) {
    CAPTURE(n);
    Entries entries = Grid(laplacian({1}), {n}).entries();
    entries[0][0] = entries[n - 1][n - 1] = 1e30;
    const System plain(entries);
    const Handle<Mat> ours = converted(plain.A, MATAIJCJM);
    const Handle<Vec> expected = copyOf(plain.b);
    plain.fill(plain.x, [](PetscInt i) { return i == 1 ? 1 : 0; });
    plain.fill(expected, [](PetscInt i) { return i == 1 ? 2 : i <= 2 ? -1 : 0; });
    for (int round = 0; round < 3; ++round) {
      PETSC_OK(MatMult(ours, plain.x, plain.b));
      CHECK(distance(plain.b, expected) == 0);
    }
    PETSC_OK(VecSet(plain.b, 1));
    CHECK(Solver(ours, "-ksp_type cg -pc_type jacobi -ksp_norm_type unpreconditioned").solve(plain).reason > 0);
    CHECK(relativeResidual(plain.A, plain.b, plain.x) < 1.01e-8);
  }
}

TEST_CASE("Without a PC, a tiny or huge matrix with rounded entries takes the sweeps of scale 1", "[mpi]") {
  const Grid grid = poisson(32);
  const auto sweepsAt = [&](double scale) {
    Entries entries = grid.entries();
    PetscInt count = 0;
    for (auto &row : entries)
      for (auto &[column, value] : row) value = std::nextafter(scale * PetscRealPart(value), noise(count++) * 1e99);
    const System system(grid, entries);
    const Solver solver(system, "-pc_type none");
    const PetscInt sweeps = CHECK_SOLVED(solver.solve(system)).iterations;
    CHECK(solver.bounds().source == KSP_CJM_BOUNDS_VONNEUMANN);
    return sweeps;
  };
  const PetscInt expected = sweepsAt(1);
  CHECK(expected <= 1.15 * poissonSpectrum(32).sweepsFor(1e-8));
  CHECK(sweepsAt(1e-20) == expected);
  CHECK(sweepsAt(1e20) == expected);
}

TEST_CASE("A solve does not depend on who used the matrix before", "[mpi]") {
  Entries ring(30);
  for (PetscInt i = 0; i < 30; ++i) {
    connect(ring, i, (i + 1) % 30, 1 + 1e-8 * noise(i));
    ring[i][i] += 1e-6;
  }
  for (const std::string pinned : {"", " -ksp_cjm_sweeper variable"}) {
    const std::string options = "-ksp_rtol 1e-6 -ksp_max_it 1000000" + pinned;
    const System system(Grid(laplacian({1}), {30}, End::Periodic), ring);
    system.fill(system.b, [](PetscInt i) { return 1 + noise(i); });
    const Outcome first = CHECK_SOLVED(solve(system, options));
    const Handle<Vec> expected = copyOf(system.x);
    for (const char *between : {"-ksp_max_it 0", "-ksp_cjm_stencil_tolerance 0 -ksp_max_it 500",
                                "-ksp_type cg -pc_type cjm", "-pc_type none -ksp_cjm_smoother -ksp_max_it 3"}) {
      CAPTURE(pinned, between);
      solve(system, between);
      CHECK(CHECK_SOLVED(solve(system, options)).iterations == first.iterations);
      CHECK(distance(system.x, expected) == 0);
    }
  }
}

TEST_CASE("A zero right-hand side or an exact guess raises no floating-point exception", "[mpi]") {
  const Grid grid = poisson(24);
  const Entries irregular = noisilyRescaled(grid.entries(), 3);
  for (const Entries &entries : {grid.entries(), irregular, poisson(24, End::IdentityRows).entries()}) {
    for (const std::string options :
         {"", "-ksp_cjm_precision full", "-ksp_cjm_precision mixed", "-ksp_cjm_sweeper sparse",
          "-ksp_cjm_sweeper generic", "-ksp_norm_type none -ksp_max_it 40", "-ksp_type preonly -pc_type cjm"}) {
      for (const double solution : {0.0, 1.0}) {
        CAPTURE(options, solution);
        const System system(grid, entries);
        const bool takesGuess = solution != 0 && options.find("preonly") == std::string::npos;
        const Solver solver(system, options + (takesGuess ? " -ksp_initial_guess_nonzero" : ""));
        PETSC_OK(VecSet(system.x, solution));
        PETSC_OK(MatMult(system.A, system.x, system.b));
        // These are the exceptions that -fp_trap aborts on. Their flags can be read on any machine.
        std::feclearexcept(FE_ALL_EXCEPT);
        PETSC_OK(KSPSolve(solver, system.b, system.x));
        CHECK(std::fetestexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW) == 0);
        CHECK(outcomeOf(solver, system.b, system.x).reason > 0);
      }
    }
  }
}

TEST_CASE("A long run of empty rows is swept like any other rows", "[mpi]") {
  for (const Entries &entries :
       {blockDiagonal(poisson(9).entries(), Entries(100)), blockDiagonal(Entries(100), poisson(9).entries())}) {
    const System system(entries);
    const std::string smoother = "-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 3 -ksp_cjm_sweeper ";
    solve(system, smoother + "generic");
    const Handle<Vec> expected = copyOf(system.x);
    CHECK(solve(system, smoother + "sparse").reason > 0);
    CHECK(distance(system.x, expected) < 1e-13);
  }
}
