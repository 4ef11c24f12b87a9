// Systems that a careless plan would lose, or solve at many times the cost of PETSc's own Krylov methods.
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const std::string noLimit = " -ksp_max_it 1000000 ";

/// The products that CG or BiCGStab takes under Jacobi.
PetscInt productsOf(const std::string &method, const System &system, const std::string &options) {
  const Outcome outcome = solve(system, "-pc_type jacobi -ksp_divtol 1e30 -ksp_type " + method + noLimit + options);
  REQUIRE(outcome.reason > 0);
  return (method == "cg" ? 1 : 2) * outcome.iterations;
}

void fillWithSource(const System &system) {
  system.fill(system.b, [](PetscInt i) { return 0.5 + 0.5 * noise(i, 9); });
}

/// Stretches of `length` cells conduct 1 and 3e9 in turn, and both ends are fixed.
Entries rodWithJumps(PetscInt cells, PetscInt length) {
  std::vector<double> k(cells);
  for (PetscInt i = 0; i < cells; ++i) k[i] = i / length % 2 == 0 ? 1 : 3e9;
  Entries entries = hard::closedCells(Grid(laplacian({1}), {cells}), k);
  for (const PetscInt end : {PetscInt{0}, cells - 1}) entries[end][end] += k[end];
  return entries;
}

} // namespace

TEST_CASE("Neither float, pairs nor a short first cycle overruns a limit that one cycle in double fits", "[mpi]") {
  const System rod(Grid(laplacian({1}), {2100}));
  CHECK_SOLVED(solve(rod, "-ksp_rtol 1e-5 -ksp_max_it 10000"));

  const System square(poisson(120));
  for (const double tolerance : {1e-3, 1e-8}) {
    const double least = poissonSpectrum(120).sweepsFor(0.9 * tolerance);
    for (const double room : {1.0, 1.01, 1.02, 1.04, 1.07, 1.1, 1.2}) {
      CAPTURE(tolerance, room);
      const auto limit = static_cast<PetscInt>(std::ceil(room * least));
      CHECK_SOLVED(
          solve(square, (tolerance < 1e-5 ? "" : "-ksp_rtol 1e-3") + (" -ksp_max_it " + std::to_string(limit))));
    }
  }
}

TEST_CASE("One low eigenvalue that stands alone does not set the length of a cycle", "[mpi]") {
  const Stencil cube = laplacian({1, 1, 1});
  const Grid plate(cube, {24, 24, 6}, End::Neumann);
  Entries cooled = plate.entries();
  for (PetscInt i = 24 * 24 * 5; i < plate.points(); ++i) cooled[i][i] += 1e-5;
  std::map<std::string, Entries> matrices{{"plate", cooled}};
  for (const double shift : {1e-6, 1e-8})
    for (const End end : {End::Neumann, End::Periodic})
      matrices[std::to_string(matrices.size())] = Grid(shifted(cube, shift), {14, 14, 14}, end).entries();

  for (const auto &[name, entries] : matrices) {
    const System system(entries);
    fillWithSource(system);
    const PetscInt products = productsOf("cg", system, "-ksp_rtol 1e-5");
    for (const std::string &type : generalBoundsTypes()) {
      const Solver solver(system, (noLimit + "-ksp_rtol 1e-5 -ksp_cjm_bounds_type ").append(type));
      for (int turn = 0; turn < 2; ++turn) {
        INFO(name << ", " << type << ", solve " << turn);
        CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 2.5 * products + 100);
      }
    }
  }
}

TEST_CASE("A Dirichlet end on one wall alone still gets lone cycles", "[mpi]") {
  Grid grid(laplacian({1, 1}), {96, 12}, End::Neumann);
  grid.ends[0][1] = End::Eliminated;
  const System system(grid);
  const Solver solver(system, "-ksp_cjm_levels 1");
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.viewed("combined: ").empty());
}

TEST_CASE("BiCGStab is not left to stall on cycles that are too long for a flow", "[mpi]") {
  for (const Grid &grid : {poisson(128), Grid(laplacian({1, 1, 1}), {24, 24, 24})})
    for (const double speed : {1.0, 5.0}) {
      std::vector<double> k(grid.points());
      for (PetscInt i = 0; i < grid.points(); ++i) {
        const auto offset = [&](int axis) { return grid.point(i)[axis] - (grid.size[axis] - 1) / 2.0; };
        k[i] = std::hypot(offset(0), offset(1), offset(2)) < grid.size[0] / 6.0 ? 1000 : 1;
      }
      Entries entries = hard::closedCells(grid, k);
      hard::addFlow(entries, grid, speed);
      for (PetscInt i = 0; i < grid.points(); ++i) entries[i][i] += 0.3 * k[i];
      const System system(grid.dimension == 3 ? hard::withPenaltyOnEdge(entries, grid) : entries);
      system.fillWithNoise(system.b);
      const PetscInt products = productsOf("bcgs", system, "");
      for (const std::string precision : {"full", "mixed"}) {
        CAPTURE(grid.dimension, speed, precision);
        CHECK(CHECK_SOLVED(solve(system, "-ksp_cjm_precision " + precision)).iterations <= 3 * products + 100);
      }
    }
}

TEST_CASE("Rounding on coupled penalty rows does not end the solve of the others", "[mpi]") {
  const Grid grid = poisson(16);
  const Entries block{{{0, 1.3}, {1, 0.3}}, {{0, 0.3}, {1, 1.3}}};
  const System system(kronecker(hard::withPenaltyOnEdge(grid.entries(), grid), block), Layout::Even, PETSC_COMM_WORLD,
                      2);
  const Handle<Vec> solution = system.manufacture();
  for (const std::string pc : {"jacobi", "pbjacobi"})
    for (const std::string tolerance : {"1e-8", "1e-13"}) {
      CAPTURE(pc, tolerance);
      CHECK_SOLVED(solve(system, ("-pc_type " + pc).append(" -ksp_rtol ").append(tolerance)));
      CHECK(distance(system.x, solution) < 100 * std::stod(tolerance));
    }
}

TEST_CASE("A rod with stretches that conduct far better is not called singular", "[mpi]") {
  for (const PetscInt length : {250, 500}) {
    CAPTURE(length);
    const System system(rodWithJumps(2000, length));
    system.fill(system.b, [](PetscInt i) { return i == 1100 ? 1.0 : 0.0; });
    CHECK_SOLVED(solve(system, noLimit));
  }
}

TEST_CASE("A small net source is still called singular, and does not spoil x", "[mpi]") {
  const System system(hard::volumes(20, hard::bubble(), false));
  for (const double source : {1e-3, 1e-6, 1e-8}) {
    system.manufacture();
    PETSC_OK(VecShift(system.b, source));
    const Solver solver(system, "-ksp_rtol 1e-13");
    const Outcome outcome = solver.solve(system);
    CAPTURE(source, outcome);
    CHECK(outcome.iterations < 2000);
    CHECK_THAT(solver.viewed("cause: "), mentions("singular"));
    CHECK(outcome.residual < 10 * source);
    CHECK(norm(system.x) < 1e3);
  }
}

TEST_CASE("A slow flow with rows in unlike units is not called far from symmetric", "[mpi]") {
  const Grid grid(laplacian({1}), {400});
  Entries points = grid.entries();
  hard::addFlow(points, grid, 0.006);
  Entries block(4);
  for (PetscInt i = 0; i < 16; ++i) block[i / 4][i % 4] = i % 5 == 0 ? 1 : 0.1;
  for (const double spread : {1e2, 1e4}) {
    CAPTURE(spread);
    Entries entries = kronecker(points, block);
    for (PetscInt i = 0; i < 4 * grid.points(); ++i)
      for (auto &[column, value] : entries[i]) value *= std::pow(spread, noise(i, 1));
    const System system(entries);
    fillWithSource(system);
    CHECK(CHECK_SOLVED(solve(system, noLimit)).iterations <= 3 * productsOf("bcgs", system, "") + 100);
  }
}

TEST_CASE("A penalty does not hide from point-block Jacobi that a flow is not symmetric", "[mpi]") {
  const Grid grid = poisson(16);
  Entries points = grid.entries();
  hard::addFlow(points, grid, 0.5);
  const System system(kronecker(hard::withPenaltyOnEdge(points, grid), coupledTriple(0.1)), Layout::Even,
                      PETSC_COMM_WORLD, 3);
  const Solver solver(system, "-pc_type pbjacobi");
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.viewed("combined: "), mentions("BiCGStab"));
}
