// Where the solver spares itself a try of levels, and where it must not wait with one.
#include "levels/domains.hpp"
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {
namespace choosing {

constexpr PetscInt cycle = 26;

/// Returns the view's reason, after two solves that built no level.
std::string reasonForNoTry(const System &system) {
  const Solver solver(system);
  const int tries = logged("CJMCoarsen").count;
  CHECK_SOLVED(solver.solve(system));
  CHECK_SOLVED(solver.solve(system));
  CHECK(logged("CJMCoarsen").count == tries);
  return solver.viewed("levels: ");
}

Entries wind(PetscInt n, double speed) {
  const Grid grid = poisson(n);
  Entries entries = grid.entries();
  hard::addFlow(entries, grid, speed);
  return entries;
}

} // namespace choosing
} // namespace

TEST_CASE("Levels are not built on a random graph, whose coarse levels would be no cheaper", "[mpi]") {
  CHECK_THAT(choosing::reasonForNoTry(System(domains::randomGraph(30000))), mentions("predicted"));
}

TEST_CASE("Levels that are in doubt are not tried where one level is cheap, unless a limit needs them", "[mpi]") {
  const System windy(choosing::wind(260, 0.06));
  CHECK_THAT(choosing::reasonForNoTry(windy), mentions("1, because"));
  const Entries twoFields = kronecker(poisson(200).entries(), {{{0, 1}, {1, 0.2}}, {{0, 0.2}, {1, 1}}});
  CHECK_THAT(choosing::reasonForNoTry(System(twoFields)), mentions("1, because"));

  std::vector<PetscScalar> signs(160000);
  for (std::size_t row = 0; row < signs.size(); ++row) signs[row] = noise(static_cast<PetscInt>(row)) > 0.94 ? -1 : 1;
  CHECK_THAT(choosing::reasonForNoTry(System(rescaled(poisson(400).entries(), signs))), mentions("1, because"));

  const Solver limited(windy, "-ksp_max_it 600");
  const int tries = logged("CJMCoarsen").count;
  limited.solve(windy);
  CHECK(logged("CJMCoarsen").count > tries);
}

// The size is where a real build's prices call for a try.
#ifndef PETSC_USE_COMPLEX
TEST_CASE("Levels that a flow slows down are given up within a few cycles", "[mpi]") {
  const System system(choosing::wind(420, 0.08));
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  const std::string reason = solver.viewed("levels: 1, because ");
  REQUIRE_THAT(reason, mentions("cycles on levels left"));
  CHECK(std::stoi(reason) <= 8);
}
#endif

TEST_CASE("Levels are not built for a shift that makes the matrix indefinite", "[mpi]") {
  const System system(poisson(260));
  PETSC_OK(MatShift(system.A, -0.002));
  const int tries = logged("CJMCoarsen").count;
  CHECK(solve(system, "").reason == KSP_DIVERGED_INDEFINITE_MAT);
  CHECK(logged("CJMCoarsen").count == tries);
}

TEST_CASE("A row that touches all the others hides neither a wide domain nor its own pull", "[mpi]") {
  const Entries wide = poisson(200).entries();
  CHECK(CHECK_SOLVED(solve(System(domains::withHub(wide, 1e-6)), "")).iterations <= 12 * choosing::cycle);
  CHECK_THAT(choosing::reasonForNoTry(System(domains::withHub(wide, 0.5))), mentions("1, because"));
}

// The size is just above where a real build changes over.
#ifndef PETSC_USE_COMPLEX
TEST_CASE("A small, long mask takes levels at once, and not just before one level would have ended") {
  const Grid grid = domains::box({150, 8, 4});
  const domains::Conductance arch = [](const Point &a, const Point &b) {
    const auto isOpen = [](const Point &p) { return std::hypot(static_cast<double>(p[1]) - 3.5, p[2]) < 4; };
    return !isOpen(a) || !isOpen(b) ? 0 : a[0] != b[0] ? 0.1 : 1;
  };
  const System system(domains::activeCells(domains::drained(domains::cells(grid, arch), grid), true));
  const Solver solver(system);
  const PetscInt sweeps = CHECK_SOLVED(solver.solve(system)).iterations;
  CAPTURE(solver.view());
  CHECK(sweeps == solve(system, "-ksp_cjm_levels 20").iterations);
}
#endif
