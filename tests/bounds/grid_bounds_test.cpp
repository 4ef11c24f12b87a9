// Bounds for constant stencils on grids, against dense eigenvalues and closed forms.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

using Ends = std::array<std::array<End, 2>, 3>;

Ends everywhere(End end) { return {{{end, end}, {end, end}, {end, end}}}; }

const std::map<std::string, Ends> kindsOfEnd{
    {"eliminated", everywhere(End::Eliminated)},
    {"identity rows", everywhere(End::IdentityRows)},
    {"Neumann", everywhere(End::Neumann)},
    {"lumped Neumann", everywhere(End::NeumannLumped)},
    {"periodic", everywhere(End::Periodic)},
    {"octant", {{{End::Neumann, End::Eliminated}, {End::Neumann, End::Eliminated}, {End::Neumann, End::Eliminated}}}},
    {"mixed", {{{End::IdentityRows, End::Neumann}, {End::Periodic, End::Periodic}, {End::Neumann, End::Neumann}}}}};

Stencil plus(Stencil stencil, const Stencil &extra) {
  for (const auto &[offset, weight] : extra) stencil[offset] += weight;
  return stencil;
}

/// Solves with no options, and compares the sweeps and the upper bound with what the dense eigenvalues say.
void checkAgainstDenseSpectrum(const std::string &name, const Grid &grid) {
  const Entries entries = grid.entries();
  const Spectrum exact = denseSpectrum(entries);
  const System system(grid, entries);
  if (exact.singular) system.attachNullSpace();
  system.manufacture();
  PETSC_OK(VecSet(system.x, 0));
  if (!exact.singular) PETSC_OK(VecShift(system.b, 1)); // so that the smoothest mode matters

  const Solver solver(system);
  const Outcome outcome = CHECK_SOLVED(solver.solve(system));
  const Bounds bounds = solver.bounds();
  CAPTURE(name, exact.min, bounds.min);
  CHECK(bounds.max >= exact.max * (1 - 1e-12));
  CHECK(outcome.iterations <= 1.3 * exact.sweepsFor(1e-8));
  record("sweep ratio, " + name, outcome.iterations / exact.sweepsFor(1e-8));
}

void checkWithEveryEnd(const std::string &name, const Stencil &stencil, const std::vector<PetscInt> &sizes) {
  for (const auto &[kind, ends] : kindsOfEnd) {
    Grid grid(stencil, sizes);
    grid.ends = ends;
    checkAgainstDenseSpectrum((name + ", ").append(kind), grid);
  }
}

enum class Dirichlet { ZeroRows, ZeroRowsColumns, Penalty };

/// poisson(n) inside a ring of boundary unknowns, with b = 1 inside and 0 on the ring.
System withBoundaryRing(PetscInt n, Dirichlet method) {
  const Grid grid = poisson(n + 2);
  const auto onRing = [&](PetscInt i) { return grid.point(i)[0] % (n + 1) == 0 || grid.point(i)[1] % (n + 1) == 0; };
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (method == Dirichlet::Penalty && onRing(i)) entries[i][i] = 1e30;
  System system(grid, entries);
  system.fill(system.b, [&](PetscInt i) { return onRing(i) ? 0.0 : 1.0; });

  std::vector<PetscInt> ring;
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (onRing(i) && rank() == 0) ring.push_back(system.row(i));
  const auto count = static_cast<PetscInt>(ring.size());
  if (method == Dirichlet::ZeroRows) PETSC_OK(MatZeroRows(system.A, count, ring.data(), 1, nullptr, nullptr));
  if (method == Dirichlet::ZeroRowsColumns)
    PETSC_OK(MatZeroRowsColumns(system.A, count, ring.data(), 1, nullptr, nullptr));
  return system;
}

} // namespace

TEST_CASE("The reference eigenvalues agree with closed forms") {
  const Spectrum dense = denseSpectrum(poisson(12, End::IdentityRows).entries());
  CHECK(dense.min == Approx(poissonSpectrum(10).min).epsilon(1e-10));
  CHECK(dense.max == Approx(poissonSpectrum(10).max).epsilon(1e-10));
  CHECK(denseSpectrum(coupledTriple(0.6)).max == Approx(2.2));
  CHECK(denseSpectrum(poisson(8, End::Periodic).entries()).singular);
}

TEST_CASE("Stencils in 1D take about the sweeps that their spectrum predicts", "[mpi]") {
  checkWithEveryEnd("3 points", laplacian({1}), {61});
  const Stencil wide{{{-2, 0, 0}, 1}, {{-1, 0, 0}, -16}, {{0, 0, 0}, 30}, {{1, 0, 0}, -16}, {{2, 0, 0}, 1}};
  checkWithEveryEnd("fourth order", wide, {61});
}

TEST_CASE("The paper's stencils in 2D take about the sweeps that their spectrum predicts", "[mpi]") {
  checkWithEveryEnd("5 points", laplacian({1, 1}), {19, 16});
  checkWithEveryEnd("9 points", ninePoint(), {19, 16});
  checkWithEveryEnd("17 points", seventeenPoint(), {19, 16});
}

TEST_CASE("Unlisted stencils in 2D take about the sweeps that their spectrum predicts", "[mpi][slow]") {
  const std::vector<PetscInt> sizes{19, 16};
  checkWithEveryEnd("9 points, mostly diagonal", ninePoint(1.0 / 3), sizes);
  checkWithEveryEnd("17 points, mostly diagonal", seventeenPoint(1.0 / 3), sizes);
  checkWithEveryEnd("negative", scaled(laplacian({1, 1}), -3), sizes);
  checkWithEveryEnd("anisotropic", laplacian({1, 30}), sizes);
  checkWithEveryEnd("shifted", shifted(laplacian({1, 1}), 0.05), sizes);
  const Stencil far{{{-3, 0, 0}, -0.2}, {{3, 0, 0}, -0.2}, {{0, -2, 0}, -0.3}, {{0, 2, 0}, -0.3}, {{0, 0, 0}, 1}};
  checkWithEveryEnd("far neighbours", plus(laplacian({1, 1}), far), sizes);
}

TEST_CASE("Stencils in 3D take about the sweeps that their spectrum predicts", "[mpi][slow]") {
  const std::vector<PetscInt> sizes{9, 7, 8};
  checkWithEveryEnd("7 points", laplacian({1, 1, 1}), sizes);
  checkWithEveryEnd("7 points, anisotropic", laplacian({0.3, 1, 5}), sizes);
  checkWithEveryEnd("27 points", boxLaplacian(14, 3, 1), sizes);
}

TEST_CASE("Mass matrices, cross derivatives and vertex-centred ends get sound bounds", "[mpi]") {
  Stencil mass;
  for (PetscInt i = -1; i <= 1; ++i)
    for (PetscInt j = -1; j <= 1; ++j) mass[{i, j, 0}] = (i == 0 ? 4 : 1) * (j == 0 ? 4 : 1);
  const Stencil cross{{{1, 1, 0}, -0.4}, {{-1, -1, 0}, -0.4}, {{1, -1, 0}, 0.4}, {{-1, 1, 0}, 0.4}};
  for (const End end : {End::Eliminated, End::IdentityRows, End::Periodic}) {
    const std::string kind = ", end " + std::to_string(static_cast<int>(end));
    checkAgainstDenseSpectrum("mass" + kind, Grid(mass, {19, 16}, end));
    checkAgainstDenseSpectrum("cross derivative" + kind, Grid(plus(laplacian({1, 1}), cross), {19, 16}, end));
  }
  Grid quadrant = poisson(18);
  quadrant.ends.fill({End::NeumannVertex, End::IdentityRows});
  checkAgainstDenseSpectrum("vertex-centred quadrant", quadrant);
}

TEST_CASE("The symbol gives the Dirichlet Laplacian's bounds at set-up, with or without a DM", "[mpi]") {
  const Grid grid = poisson(24);
  for (const System &system : {System(grid), System(grid.entries())}) {
    const Solver solver(system);
    CHECK(solver.bounds().source == KSP_CJM_BOUNDS_AUTO);
    PETSC_OK(KSPSetUp(solver));
    const Bounds bounds = solver.bounds();
    CHECK(bounds.source == KSP_CJM_BOUNDS_VONNEUMANN);
    CHECK(bounds.min == Approx(poissonSpectrum(24).min).epsilon(1e-6));
    CHECK(bounds.max >= poissonSpectrum(24).max * (1 - 1e-12));
    CHECK(bounds.max <= 2 + 1e-12);
    CHECK_THAT(solver.viewed("bounds: "), mentions("from vonneumann, upper bound proven"));

    PetscInt predicted = 0;
    PETSC_OK(KSPCJMGetPredictedSweeps(solver, &predicted));
    CHECK(predicted == Approx(poissonSpectrum(24).sweepsFor(1e-8)).margin(1));
  }
}

TEST_CASE("Every way of imposing a Dirichlet boundary gives the same bounds and sweeps", "[mpi]") {
  const PetscInt n = 24;
  std::vector<std::string> types = generalBoundsTypes();
  types.emplace_back("vonneumann");
  for (const std::string &type : types) {
    const std::string options = "-ksp_cjm_bounds_type " + type;
    const System eliminated(poisson(n));
    const Solver reference(eliminated, options);
    const Outcome expected = CHECK_SOLVED(reference.solve(eliminated));
    for (const Dirichlet method : {Dirichlet::ZeroRows, Dirichlet::ZeroRowsColumns, Dirichlet::Penalty}) {
      CAPTURE(type, method);
      const System system = withBoundaryRing(n, method);
      const Solver solver(system, options);
      const Outcome outcome = CHECK_SOLVED(solver.solve(system));
      CHECK(solver.bounds().source == reference.bounds().source);
      CHECK(solver.bounds().min == Approx(reference.bounds().min).epsilon(0.02));
      CHECK(solver.bounds().max == Approx(reference.bounds().max).epsilon(0.02));
      CHECK(outcome.iterations == Approx(expected.iterations).epsilon(0.05));
      CHECK(norm(system.x) == Approx(norm(eliminated.x)).epsilon(1e-6));
    }
  }
}

TEST_CASE("A negative definite matrix takes the sweeps of its negation", "[mpi]") {
  const System positive(poisson(16));
  const System negative(Grid(scaled(laplacian({1, 1}), -1), {16, 16}));
  for (const std::string pc : {"jacobi", "none", "jacobi -pc_jacobi_abs"}) {
    for (const std::string &type : generalBoundsTypes()) {
      const std::string options = ("-pc_type " + pc).append(" -ksp_cjm_bounds_type ").append(type);
      CAPTURE(options);
      const Outcome expected = CHECK_SOLVED(solve(positive, options));
      CHECK(CHECK_SOLVED(solve(negative, options)).iterations == expected.iterations);
    }
  }
}

TEST_CASE("A stiff spring between two points raises the upper bound above the symbol's", "[mpi]") {
  const Grid grid(ninePoint(1.0 / 3), {32, 32}); // bilinear elements: 8/3 and eight times -1/3
  Entries entries = grid.entries();
  connect(entries, grid.index({15, 16, 0}), grid.index({16, 16, 0}), 10);
  const System system(grid, entries);
  system.manufacture();
  const Solver solver(system);
  PETSC_OK(KSPSetUp(solver));
  CHECK(solver.bounds().max >= 1.828);
  CHECK_SOLVED(solver.solve(system));
}

TEST_CASE("An obstacle's higher lower bound is used", "[mpi]") {
  const Grid grid = poisson(24);
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (std::hypot(grid.point(i)[0] - 11.5, grid.point(i)[1] - 11.5) < 5) entries[i] = {{i, 1.0}};
  const Outcome outcome = CHECK_SOLVED(solve(System(grid, entries)));
  CHECK(outcome.iterations <= 1.4 * denseSpectrum(entries).sweepsFor(1e-8) + 15);
}

TEST_CASE("The SOR weight is Young's, and better than its neighbours") {
  const PetscInt n = 31;
  const System system(poisson(n));
  const Solver solver(system);
  PETSC_OK(KSPSetUp(solver));
  PetscReal omega = 0;
  PETSC_OK(KSPCJMGetSORWeight(solver, &omega));
  CHECK(omega == Approx(2 / (1 + std::sin(M_PI / (n + 1)))).epsilon(1e-6));

  const auto residualOfSOR = [&](double weight) {
    return solve(system, "-ksp_type richardson -pc_type sor -pc_sor_local_forward -ksp_norm_type none "
                         "-ksp_max_it 100 -pc_sor_omega " +
                             std::to_string(weight))
        .residual;
  };
  CHECK(residualOfSOR(omega) < residualOfSOR(omega - 0.05));
  CHECK(residualOfSOR(omega) < residualOfSOR(omega + 0.05));
}
