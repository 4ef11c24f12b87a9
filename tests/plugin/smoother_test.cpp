// The interval that the smoother chooses.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <algorithm>
#include <cmath>

using namespace test;

namespace {

Bounds smoothingIntervalOf(const System &system, const std::string &options) {
  const Solver solver(system, "-ksp_cjm_smoother -ksp_norm_type none " + options);
  PETSC_OK(KSPSetUp(solver));
  return solver.bounds();
}

/// Cells of 10 by 10 by 1, with a smooth permeability over two decades.
double thinCells(const Point &p, const Point &q) {
  const auto middle = [&](int axis) { return static_cast<double>(p[axis] + q[axis]) / 2; };
  return (p[2] == q[2] ? 1 : 100) *
         std::pow(10, std::sin(0.3 * middle(0) + 0.2 * middle(2)) * std::cos(0.25 * middle(1)));
}

/// The largest eigenvalue of (the PC) A, from below, by the power method.
double largestEigenvalue(const System &system, PC pc) {
  system.fillWithNoise(system.x);
  double growth = 0;
  for (int step = 0; step < 400; ++step) {
    PETSC_OK(VecNormalize(system.x, nullptr));
    PETSC_OK(MatMult(system.A, system.x, system.b));
    PETSC_OK(PCApply(pc, system.b, system.x));
    growth = norm(system.x);
  }
  return growth;
}

} // namespace

TEST_CASE("The smoother's lower edge never lies below a known lower bound", "[mpi]") {
  const Grid grid = poisson(24);
  for (const double shift : {2.0, 400.0}) {
    Entries varying = diffusion(grid, [](const Point &p, const Point &q) { return 1 + 0.02 * (p[0] + q[1]); });
    for (PetscInt i = 0; i < grid.points(); ++i) varying[i][i] += shift;
    for (const Entries &entries : {Grid(shifted(grid.stencil, shift), {24, 24}).entries(), varying}) {
      double gershgorin = 1;
      for (PetscInt i = 0; i < grid.points(); ++i)
        gershgorin = std::min(gershgorin, shift / PetscRealPart(entries[i].at(i)));
      for (const std::string degree : {"2", "16"}) {
        CAPTURE(shift, degree);
        const Bounds interval = smoothingIntervalOf(System(grid, entries), "-ksp_max_it " + degree);
        CHECK(interval.min >= gershgorin * (1 - 1e-9));
        CHECK(interval.max >= denseSpectrum(entries).max * (1 - 1e-9));
      }
    }
  }
}

TEST_CASE("On thin cells at degree 16, the smoother's interval is within a tenth of the best of a scan") {
  const Grid grid(laplacian({1, 1, 1}), {25, 25, 17});
  Entries entries = diffusion(grid, thinCells);
  // The top and the bottom are closed, so that the strong direction leaves the smooth modes alone.
  for (PetscInt i = 0; i < grid.points(); ++i) {
    const Point p = grid.point(i);
    if (p[2] == 0) entries[i][i] -= thinCells({p[0], p[1], -1}, p);
    if (p[2] == 16) entries[i][i] -= thinCells(p, {p[0], p[1], 17});
  }
  const System system(grid, entries);
  system.manufacture();
  const auto iterationsWith = [&](const std::string &options) {
    const std::string multigrid =
        "-ksp_type cg -ksp_norm_type unpreconditioned -ksp_rtol 1e-10 -pc_type mg -pc_mg_levels 3 "
        "-pc_mg_galerkin -mg_levels_ksp_type cjm -mg_levels_ksp_max_it 16";
    const PetscInt iterations = CHECK_SOLVED(solve(system, multigrid + options)).iterations;
    record("iterations on thin cells with" + options, iterations);
    return iterations;
  };
  std::vector<PetscInt> scan;
  for (const double low : {0.1, 0.03, 0.015, 0.007, 0.003})
    scan.push_back(iterationsWith(pairOption("-mg_levels_ksp_cjm_smoothing_range", low, 1)));
  const PetscInt best = *std::min_element(scan.begin(), scan.end());
  CHECK(scan.front() > 1.2 * best); // or the usual edge would pass too
  CHECK(iterationsWith("") <= 1.1 * best);
}

TEST_CASE("Under point-block Jacobi the upper bound is proven, and not far above the spectrum", "[mpi]") {
  const Grid plane(ninePoint(), {13, 9});
  const Grid box(boxLaplacian(2, 1, 1), {9, 4, 4});
  Entries reacting = kronecker(plane.entries(), coupledTriple(0));
  for (PetscInt i = 0; i < 3 * plane.points(); i += 3) connect(reacting, i, i + 1 + i % 2, 50 * (1.1 + noise(i)));
  const std::vector<std::pair<Grid, Entries>> problems{{plane, elasticity(plane)},
                                                       {box, elasticity(box)},
                                                       {plane, kronecker(plane.entries(), coupledTriple(0.9))},
                                                       {plane, reacting}};
  for (std::size_t i = 0; i < problems.size(); ++i) {
    for (const std::string type : {MATAIJ, MATBAIJ}) {
      CAPTURE(i, type);
      const System system = withMatType(type, problems[i].first, problems[i].second);
      const Solver solver(system, "-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 3 -pc_type pbjacobi");
      PETSC_OK(KSPSetUp(solver));
      const double largest = largestEigenvalue(system, solver.pc());
      record("bound over the largest eigenvalue under pbjacobi", solver.bounds().max / largest);
      CHECK_THAT(solver.viewed("bounds: "), mentions("proven"));
      CHECK(solver.bounds().max >= largest);
      CHECK(solver.bounds().max <= 1.6 * largest);
    }
  }
}
