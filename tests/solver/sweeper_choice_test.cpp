// Which sweeper serves which matrix, mixed precision, and the traffic between ranks.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <petscdmstag.h>

#include <cmath>

using namespace test;

namespace {

const Grid square = poisson(96);
const Grid cube(laplacian({1, 1, 1}), {40, 26, 27});

/// Solves with the sweeper that the library picks, and compares with the generic one.
void checkServedBy(const std::string &sweeper, const System &system) {
  const std::string oneLevel = "-ksp_cjm_levels 1 ";
  const Solver solver(system, oneLevel);
  const Outcome outcome = CHECK_SOLVED(solver.solve(system));
  INFO(solver.viewed("passed over: "));
  CHECK(solver.sweeper() == sweeper);

  const Handle<Vec> fast = copyOf(system.x);
  const Outcome generic = CHECK_SOLVED(solve(system, oneLevel + "-ksp_cjm_sweeper generic"));
  CHECK(distance(fast, system.x) < 1e-6);
  const Outcome full = CHECK_SOLVED(solve(system, oneLevel + "-ksp_cjm_precision full"));
  // Pairs leave another residual, which may cost a Krylov method one more step.
  const bool combined = !solver.viewed("combined: ").empty();
  const int step = combined ? std::stoi(solver.viewed("polynomial: first kind, longest cycle ")) : 0;
  CHECK(full.iterations <= 1.02 * generic.iterations + 2 + step);
  CHECK(outcome.iterations <= 1.1 * full.iterations);
}

/// Checks, in 2D and 3D, that a change to a Laplacian's entries keeps the stencil sweeper.
void checkKeepsStencil(void (*change)(const Grid &, Entries &)) {
  for (const Grid &grid : {square, cube}) {
    CAPTURE(grid.dimension);
    Entries entries = grid.entries();
    change(grid, entries);
    checkServedBy("stencil", System(grid, entries));
  }
}

double rough(const Point &p, const Point &q) { return 2 + noise(p[0] + q[0] + 300 * (p[1] + q[1]), p[2] + q[2]); }

/// Finite volumes on the unit square with faces at origin + i / n, whose widths differ by rounding.
Entries finiteVolumes(const Grid &grid, double origin) {
  const auto face = [&](PetscInt i) { return origin + static_cast<double>(i) / static_cast<double>(grid.size[0]); };
  const auto centre = [&](PetscInt i) { return (face(i) + face(i + 1)) / 2; };
  Entries entries(grid.points());
  for (PetscInt row = 0; row < grid.points(); ++row) {
    const Point p = grid.point(row);
    for (const int axis : {0, 1}) {
      for (const PetscInt step : {-1, 1}) {
        Point q = p;
        q[axis] += step;
        const double k = (face(p[1 - axis] + 1) - face(p[1 - axis])) / std::abs(centre(q[axis]) - centre(p[axis]));
        entries[row][row] += k;
        if (q[axis] >= 0 && q[axis] < grid.size[axis]) entries[row][grid.index(q)] = -k;
      }
    }
  }
  return entries;
}

/// The messages of one solve with its set-up, as -log_view counts them.
double messagesOf(const System &system, const std::string &options) {
  const auto count = [] { return logged("KSPSetUp").numMessages + logged("KSPSolve").numMessages; };
  const double before = count();
  CHECK(solve(system, options).residual < 1.01e-8);
  return sumOverRanks(count() - before);
}

} // namespace

TEST_CASE("The stencil sweeper serves a grid with or without a DM", "[mpi]") {
  for (const Grid &grid : {square, cube, Grid(seventeenPoint(), {70, 66})}) {
    CAPTURE(grid.stencil.size());
    checkServedBy("stencil", System(grid));
    checkServedBy("stencil", System(grid.entries()));
  }
}

TEST_CASE("The stencil sweeper serves the elements of a DMStag", "[mpi]") {
  Handle<DM> dm;
  Handle<Mat> A;
  Handle<Vec> b;
  PETSC_OK(DMStagCreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, square.size[0], square.size[1],
                          PETSC_DECIDE, PETSC_DECIDE, 0, 0, 1, DMSTAG_STENCIL_STAR, 1, nullptr, nullptr, dm.out()));
  PETSC_OK(DMSetUp(dm));
  PETSC_OK(DMCreateMatrix(dm, A.out()));
  PETSC_OK(DMCreateGlobalVector(dm, b.out()));
  PETSC_OK(VecSet(b, 1));
  Point first{};
  Point count{};
  PETSC_OK(
      DMStagGetCorners(dm, &first[0], &first[1], nullptr, &count[0], &count[1], nullptr, nullptr, nullptr, nullptr));
  const auto element = [](PetscInt i) {
    return DMStagStencil{DMSTAG_ELEMENT, square.point(i)[0], square.point(i)[1], 0, 0};
  };
  const Entries entries = square.entries();
  for (PetscInt i = 0; i < count[0] * count[1]; ++i) {
    const PetscInt index = square.index({first[0] + i % count[0], first[1] + i / count[0], 0});
    const DMStagStencil row = element(index);
    for (const auto &[neighbour, value] : entries[index]) {
      const DMStagStencil column = element(neighbour);
      PETSC_OK(DMStagMatSetValuesStencil(dm, A, 1, &row, 1, &column, &value, INSERT_VALUES));
    }
  }
  PETSC_OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  const Solver solver(A);
  CHECK_SOLVED(solver.solve(b, copyOf(b)));
  CHECK(solver.sweeper() == "stencil");
  CHECK(solver.bounds().source == KSP_CJM_BOUNDS_VONNEUMANN);
}

TEST_CASE("An obstacle keeps the stencil sweeper", "[mpi]") {
  checkKeepsStencil([](const Grid &grid, Entries &entries) {
    for (PetscInt i = 0; i < grid.points(); ++i)
      if (std::hypot(grid.point(i)[0] - 20, grid.point(i)[1] - 13) < 6) entries[i] = {{i, 1.0}};
  });
}

TEST_CASE("A few changed entries keep the stencil sweeper", "[mpi]") {
  checkKeepsStencil([](const Grid &grid, Entries &entries) {
    connect(entries, grid.points() / 2 + 5, grid.points() / 2 + 6, 0.7);
    entries[grid.points() / 3][grid.points() / 3] += 0.1;
  });
}

TEST_CASE("A link between two distant points, which no tile can hold, gets the sparse sweeper", "[mpi]") {
  Entries entries = square.entries();
  connect(entries, 200, square.points() - 3000, 0.5);
  checkServedBy("sparse", System(square, entries));
}

TEST_CASE("Stored zeros keep the stencil sweeper", "[mpi]") {
  checkKeepsStencil([](const Grid &grid, Entries &entries) {
    for (PetscInt i = 0; i + grid.size[0] + 1 < grid.points(); i += 7) entries[i][i + grid.size[0] + 1] = 0;
  });
}

TEST_CASE("Layers with stencils of their own keep the stencil sweeper", "[mpi]") {
  checkKeepsStencil([](const Grid &grid, Entries &entries) {
    entries = diffusion(grid, [](const Point &p, const Point &) { return p[1] < 12 ? 1.0 : 5.0; });
  });
}

TEST_CASE("A diagonal that varies keeps the stencil sweeper", "[mpi]") {
  checkKeepsStencil([](const Grid &grid, Entries &entries) {
    for (PetscInt i = 0; i < grid.points(); ++i) entries[i][i] += 0.02 * (1 + noise(i));
  });
}

TEST_CASE("Rows that differ by rounding keep the stencil sweeper and its sweeps", "[mpi]") {
  const Grid grid = poisson(200);
  const Outcome exact = CHECK_SOLVED(solve(System(grid)));
  const System system(grid, finiteVolumes(grid, 100));
  const Solver solver(system);
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == Approx(exact.iterations).epsilon(0.02));
  CHECK(solver.sweeper() == "stencil");

  const std::string line = solver.viewed("sweeper: ");
  const double delta = std::stod(line.substr(line.find("delta ") + 6));
  CHECK(delta > 0);
  CHECK(delta < 1e-9);

  const Solver bitForBit(system, "-ksp_cjm_stencil_tolerance 0 -ksp_max_it 50");
  bitForBit.solve(system);
  CHECK_THAT(bitForBit.viewed("sweeper: ") + '\n', mentions("delta 0\n"));
}

TEST_CASE("Varying coefficients get the variable sweeper, and the view says why", "[mpi]") {
  for (const Grid &grid : {square, cube}) checkServedBy("variable", System(grid, diffusion(grid, rough)));
  const System system(square, diffusion(square, rough));
  const Solver solver(system);
  solver.solve(system);
  CHECK_FALSE(solver.viewed("passed over: ").empty());
}

TEST_CASE("A matrix with no structure gets the sparse sweeper", "[mpi]") {
  Entries entries = poisson(64).entries();
  const auto rows = static_cast<PetscInt>(entries.size());
  for (PetscInt i = 0; i < rows; ++i) {
    const auto other = static_cast<PetscInt>((noise(i) + 1) / 2 * static_cast<double>(rows));
    if (other != i) connect(entries, i, other, 1e-3);
  }
  checkServedBy("sparse", System(entries));
}

TEST_CASE("A pinned sweeper is the one used", "[mpi]") {
  const System system(poisson(24));
  for (const std::string sweeper : {"stencil", "variable", "sparse", "generic"}) {
    const Solver solver(system, "-ksp_cjm_sweeper " + sweeper);
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.sweeper() == sweeper);
  }
}

TEST_CASE("Mixed precision reaches a tolerance far below float's in few more sweeps", "[mpi]") {
  const System system(square);
  for (const std::string sweeper : {"stencil", "variable", "sparse"}) {
    CAPTURE(sweeper);
    const Solver solver(system, "-ksp_rtol 1e-11 -ksp_cjm_precision mixed -ksp_cjm_sweeper " + sweeper);
    const double ratio = CHECK_SOLVED(solver.solve(system)).iterations / poissonSpectrum(96).sweepsFor(1e-11);
    CHECK(ratio <= 1.25);
    CHECK_THAT(solver.viewed("sweeper: "), mentions("precision mixed"));
    record("sweep ratio, mixed precision, " + sweeper, ratio);
  }
}

TEST_CASE("Mixed precision returns to double where float cannot resolve the smallest eigenvalue", "[mpi]") {
  const System system(Grid(shifted(laplacian({1, 1}), 1e-7), {16, 16}, End::Neumann));
  system.fill(system.b, [](PetscInt i) { return 1 + noise(i); });
  const std::string options = "-ksp_rtol 1e-4 -ksp_max_it 1000000 -ksp_cjm_sweeper stencil -ksp_cjm_levels 1";
  const Outcome full = CHECK_SOLVED(solve(system, options));
  const Solver solver(system, options + " -ksp_cjm_precision mixed");
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 2 * full.iterations);
  CHECK_THAT(solver.viewed("sweeper: "), mentions("precision full"));
}

TEST_CASE("Scaling the system by 1e-100 or 1e100 changes no sweep count", "[mpi]") {
  for (const char *options : {"", "-ksp_cjm_precision mixed -ksp_cjm_sweeper stencil",
                              "-ksp_cjm_precision mixed -ksp_cjm_sweeper sparse", "-ksp_cjm_bounds_type adaptive",
                              "-ksp_cjm_precision mixed -ksp_cjm_sweeper stencil -pc_type none -ksp_atol 0"}) {
    const Outcome expected = CHECK_SOLVED(solve(System(poisson(16)), options));
    for (const double factor : {1e-100, 1e100}) {
      CAPTURE(options, factor);
      const System system(poisson(16));
      PETSC_OK(MatScale(system.A, factor));
      PETSC_OK(VecScale(system.b, factor));
      CHECK(CHECK_SOLVED(solve(system, options)).iterations == expected.iterations);
    }
  }
}

TEST_CASE("Deep halos send under a quarter of KSPCHEBYSHEV's messages", "[mpi]") {
  if (ranks() == 1) SKIP("one rank sends no messages");
  const System system(poisson(256));
  const Spectrum exact = poissonSpectrum(256);
  const double ours = messagesOf(system, "-ksp_cjm_levels 1");
  const double theirs = messagesOf(system, "-ksp_type chebyshev -pc_type jacobi -ksp_norm_type none -ksp_max_it " +
                                               std::to_string(static_cast<int>(exact.sweepsFor(1e-8))) +
                                               pairOption("-ksp_chebyshev_eigenvalues", exact.min, exact.max));
  CHECK(ours > 0);
  CHECK(4 * ours <= theirs);
  record("messages, cjm", ours);
  record("messages, KSPCHEBYSHEV", theirs);
}

TEST_CASE("The log counts the sweeps' flops") {
  const System system(square);
  const double before = logged("CJMSweep").flops;
  const Outcome outcome = solve(system);
  const double perPoint = (logged("CJMSweep").flops - before) / outcome.iterations / square.points();
  // Pairs halve the five operations that a sweep needs at least.
  CHECK(perPoint >= 2.5);
  CHECK(perPoint <= 60);
}
