// The manual's recipes, read from its pages, in a program that assembles its own matrix.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <petscdmda.h>

#include <cmath>
#include <filesystem>
#include <fstream>

using namespace test;

namespace {

/// The options that the manual prints under this heading.
std::string recipe(const std::string &heading, const std::string &file = "multigrid.md") {
  std::ifstream page(std::filesystem::path(CJM_MULTIGRID_PAGE).replace_filename(file));
  std::string options;
  bool inside = false;
  for (std::string line; std::getline(page, line);) {
    if (line.rfind('#', 0) == 0) inside = line == "### " + heading;
    if (inside && line.rfind("    -", 0) == 0) options += line;
  }
  REQUIRE_THAT(options, mentions("_type cjm"));
  return options;
}

System systemFor(const std::string &options, const Grid &grid, const Entries &entries) {
  const Options inForce(options);
  return {grid, entries};
}

void checkRecipe(const System &system, const std::string &options, PetscInt mostIterations) {
  CAPTURE(options);
  system.manufacture();
  const Solver solver(system, options);
  const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
  PetscInt levels = 0;
  PETSC_OK(PCMGGetLevels(solver.pc(), &levels));
  CHECK(levels >= 3);
  CHECK(iterations <= mostIterations);
  CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
  record("iterations with" + options, iterations);
}

double twoDecades(const Point &p, const Point &q) {
  const auto middle = [&](int axis) { return static_cast<double>(p[axis] + q[axis]) / 2; };
  return std::pow(10, std::sin(0.21 * middle(0)) * std::cos(0.17 * middle(1)));
}

/// Darcy's law with its fluxes as unknowns. Each cell has those through its two low faces, and then its pressure.
Entries mixedDarcy(const Grid &grid) {
  Entries entries(3 * grid.points());
  for (PetscInt cell = 0; cell < grid.points(); ++cell) {
    const PetscInt pressure = 3 * cell + 2;
    entries[pressure][pressure] = 0;
    for (const int axis : {0, 1}) {
      const PetscInt flux = 3 * cell + axis;
      const PetscInt step = axis == 0 ? 3 : 3 * grid.size[0];
      const double resistance = twoDecades(grid.point(cell), grid.point(cell));
      entries[flux][flux] += resistance / 3;
      entries[flux][pressure] = entries[pressure][flux] = 1;
      if (grid.point(cell)[axis] + 1 == grid.size[axis]) continue;
      entries[flux + step][flux + step] += resistance / 3;
      entries[flux][flux + step] = entries[flux + step][flux] = resistance / 6;
      entries[flux + step][pressure] = entries[pressure][flux + step] = -1;
    }
  }
  return entries;
}

} // namespace

TEST_CASE("The recipe for a vertex grid works as printed", "[mpi]") {
  const std::string options = recipe("A vertex grid");
  Grid channel(laplacian({1, 1}), {64, 41});
  channel.ends[0] = {End::Periodic, End::Periodic};
  for (const Grid &grid : {channel, Grid(laplacian({1, 1, 1}), {25, 25, 17})})
    checkRecipe(systemFor(options, grid, grid.entries()), options, 8);
}

TEST_CASE("The recipe for a cell-centred grid works as printed", "[mpi]") {
  const std::string options = recipe("A cell-centred grid");
  for (const End end : {End::Neumann, End::Eliminated}) {
    const Grid grid(laplacian({1, 1}), {64, 48}, end);
    const System system = systemFor(options, grid, grid.entries());
    PETSC_OK(DMDASetInterpolationType(system.dm, DMDA_Q0));
    if (end == End::Neumann) system.attachNullSpace();
    checkRecipe(system, options, 14);
  }
}

TEST_CASE("The recipe for variable coefficients works as printed", "[mpi]") {
  const std::string options = recipe("Variable coefficients");
  const Grid grid(laplacian({1, 1}), {65, 49});
  checkRecipe(systemFor(options, grid, diffusion(grid, twoDecades)), options, 9);
}

TEST_CASE("The recipe for a system works as printed", "[mpi]") {
  const Grid nodes(ninePoint(), {49, 25});
  for (const char *pc : {"", " -mg_levels_pc_type pbjacobi"}) {
    const std::string options = recipe("A system") + pc;
    checkRecipe(systemFor(options, nodes, elasticity(nodes)), options, 12);
  }
}

TEST_CASE("The recipe for any other size works as printed", "[mpi]") {
  const Grid grid(laplacian({1, 1}), {70, 54});
  checkRecipe(System(diffusion(grid, twoDecades)), recipe("Any other size, or no DM"), 20);
}

TEST_CASE("The recipe for a pressure block works as printed, on a small grid and a larger one", "[mpi]") {
  for (const PetscInt n : {24, 96}) {
    CAPTURE(n);
    const System system(mixedDarcy(poisson(n)));
    system.manufacture();
    const Solver solver(system, recipe("A pressure block", "preconditioner.md"));
    const PetscInt iterations = CHECK_SOLVED(solver.solve(system)).iterations;
    CHECK(iterations <= 35);
    CHECK(solver.viewed("levels: ").substr(0, 1) > "1");
    record("iterations for a pressure block", iterations);
  }
}
