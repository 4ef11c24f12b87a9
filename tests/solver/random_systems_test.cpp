// Seeded random systems, scalings, tolerances and guesses: no wrong answer is called converged.
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/solver.hpp"

#include <algorithm>
#include <cmath>

using namespace test;

namespace {

/// It withdraws the options that would keep one level.
const std::string forcedLevels = "-ksp_cjm_levels 20 -ksp_cjm_bounds_type auto -ksp_cjm_ordering auto";

/// Every test here runs once with each of these, which comes after the options that it draws.
std::vector<std::string> extraOptions() { return {"", forcedLevels}; }

/// The same sequence on every rank and with every standard library.
class Draws {
public:
  explicit Draws(unsigned seed) : seed_(seed) {}
  double between(double low, double high) { return low + (high - low) * (noise(count_++, seed_) + 1) / 2; }
  PetscInt below(PetscInt n) { return static_cast<PetscInt>(between(0, static_cast<double>(n))); }
  bool oneIn(PetscInt n) { return below(n) == 0; }
  double decades(double low, double high) { return std::pow(10, between(low, high)); }
  template <class T>
  T among(const std::vector<T> &choices) {
    return choices[below(static_cast<PetscInt>(choices.size()))];
  }

private:
  unsigned seed_;
  PetscInt count_ = 0;
};

/// A weighted graph's Laplacian with couplings of either sign, whose diagonal is then raised or lowered.
Entries randomSymmetric(Draws &draw) {
  const PetscInt n = 2 + draw.below(70);
  Entries entries(n);
  const bool mixedSigns = draw.oneIn(3);
  const double contrast = draw.between(0, 2);
  const PetscInt links = n - 1 + draw.below(3 * n);
  for (PetscInt link = 0; link < links; ++link) {
    const PetscInt i = link < n - 1 ? link : draw.below(n);
    const PetscInt j = link < n - 1 ? link + 1 : draw.below(n);
    if (i == j || entries[i].count(j) != 0) continue;
    connect(entries, i, j, draw.decades(0, contrast));
    if (mixedSigns && draw.oneIn(2)) entries[j][i] = entries[i][j] = -entries[i][j];
  }
  const double shift = draw.oneIn(6) ? -draw.decades(-2, -0.5) : draw.decades(-3, 1);
  for (PetscInt i = 0; i < n; ++i) entries[i][i] *= 1 + shift * draw.between(0.1, 1);
  for (PetscInt i = 2; i < n; ++i)
    if (draw.oneIn(25)) entries[i] = {{i, draw.decades(-1, 1)}};
  return entries;
}

Entries randomlyScaled(const Entries &entries, Draws &draw) {
  const double spread = draw.oneIn(2) ? 0 : draw.between(0, 2);
  const double common = draw.decades(-6, 6);
  std::vector<PetscScalar> scales(entries.size());
  for (PetscScalar &scale : scales) scale = common * draw.decades(-spread, spread);
#if defined(PETSC_USE_COMPLEX)
  if (draw.oneIn(2))
    for (PetscScalar &scale : scales) scale *= std::polar(1.0, draw.between(0, 2 * M_PI));
#endif
  return rescaled(entries, scales);
}

std::string randomOptions(Draws &draw) {
  std::string options = "-ksp_atol 0 -ksp_max_it 10000000 -ksp_rtol 1e-" + std::to_string(1 + draw.below(8));
  options += " -ksp_cjm_bounds_type " + draw.among(generalBoundsTypes());
  options += draw.among<std::string>({"", " -ksp_norm_type unpreconditioned"});
  options += draw.among<std::string>({"", " -ksp_cjm_ordering lebedev", " -ksp_cjm_ordering srj"});
  options += draw.among<std::string>({"", "", " -ksp_cjm_precision mixed", " -ksp_cjm_sweeper generic"});
  return options;
}

/// Diffusion on a small grid with closed walls and coefficients that jump, held in place by a pinned cell, a tiny shift,
/// a penalty or a drain.
Entries randomReservoir(Draws &draw, const Grid &grid) {
  const PetscInt n = grid.points();
  const double jump = draw.oneIn(3) ? 1 : draw.decades(-3, 3);
  const PetscInt patch = 1 + draw.below(5);
  const auto seed = static_cast<unsigned>(draw.below(1000));
  const auto conductivity = [&](PetscInt i) {
    const Point p = grid.point(i);
    return noise(p[0] / patch + 100 * (p[1] / patch), seed) > 0.3 ? jump : 1;
  };
  Entries entries(n);
  for (PetscInt i = 0; i < n; ++i)
    for (int axis = 0; axis < 2; ++axis) {
      const PetscInt j = i - (axis == 0 ? 1 : grid.size[0]);
      if (grid.point(i)[axis] > 0) connect(entries, i, j, 2 / (1 / conductivity(i) + 1 / conductivity(j)));
    }
  const PetscInt cell = draw.below(n);
  const PetscInt anchor = draw.below(5);
  const double shift = anchor == 0 || draw.oneIn(4) ? draw.decades(-7, -2) : 0;
  for (PetscInt i = 0; i < n; ++i) entries[i][i] *= 1 + shift;
  if (anchor == 1 || anchor == 2) entries[cell] = {{cell, 1.0}};
  if (anchor == 3) entries[cell][cell] = 1e30;
  if (anchor == 4) entries[cell][cell] *= 1 + draw.decades(-2, 1);
  return entries;
}

/// Upwinded flow along the first axis, which leaves an M-matrix.
void addAdvection(Entries &entries, const Grid &grid, double peclet) {
  for (PetscInt i = 1; i < grid.points(); ++i) {
    if (grid.point(i)[0] == 0 || entries[i].size() == 1) continue;
    const PetscScalar flow = peclet * entries[i][i - 1];
    entries[i][i - 1] += flow;
    entries[i][i] -= flow;
  }
}

/// Sets a guess now and then, and returns the options that go with it.
std::string randomGuess(Draws &draw, const System &system, unsigned seed) {
  if (draw.oneIn(2)) return "";
  system.fillWithNoise(system.x, seed + 1);
  if (draw.oneIn(3)) PETSC_OK(VecScale(system.x, draw.decades(0, 8)));
  return " -ksp_initial_guess_nonzero -ksp_divtol 1e30";
}

/// Solves, perhaps through a shell, and checks all that holds for any matrix.
Outcome checkVerdict(Draws &draw, unsigned seed, const std::string &extra, const System &system, bool solvable,
                     double largest, bool shellAllowed = true) {
  system.manufacture(seed);
  std::string options = randomOptions(draw);
  options += randomGuess(draw, system, seed) + " " + extra;
  const double start = scaledResidual(system.A, system.b, system.x);
  PetscInt products = 0;
  const bool hidden = draw.oneIn(5) && shellAllowed;
  const Handle<Mat> shell = shellAround(system.A, &products);
  const Solver solver(hidden ? shell : system.A, options);
  const Outcome outcome = solver.solve(system);
  const std::string view = solver.view();
  CAPTURE(seed, options, hidden, outcome, view);

  if (outcome.reason > 0 || solvable) {
    CHECK_SOLVED(outcome);
  } else {
    CHECK(scaledResidual(system.A, system.b, system.x) <= start * (1 + 1e-9));
    CHECK_FALSE(lineAfter(view, "cause: ").empty());
  }
  if (solvable && largest > 0) {
    PetscInt predicted = 0;
    PETSC_OK(KSPCJMGetPredictedSweeps(solver, &predicted));
    CHECK(outcome.iterations <= 3 * predicted + 100);
  }
  if (lineAfter(view, "bounds: ").find("proven") != std::string::npos)
    CHECK(solver.bounds().max >= largest * (1 - 1e-12));
  return outcome;
}

Layout randomLayout(Draws &draw) {
  return draw.among<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty});
}

/// Enough points for pairs, and mostly for float in lone cycles; now and then for float in combined ones.
Grid randomLargeGrid(Draws &draw) {
  const double points = draw.oneIn(20) ? 52000 : draw.between(1500, 6000);
  const bool flat = draw.oneIn(2);
  const double side = flat ? std::sqrt(points) : std::cbrt(points);
  const double aspect = draw.between(1, 1.8);
  std::vector<PetscInt> sizes{static_cast<PetscInt>(side * aspect) + 1, static_cast<PetscInt>(side / aspect) + 1};
  if (!flat) sizes.push_back(static_cast<PetscInt>(side) + 1);
  return {laplacian(std::vector<double>(sizes.size(), 1)), sizes, End::Neumann};
}

/// One value, or another within a ball.
std::vector<double> randomConductivities(Draws &draw, const Grid &grid) {
  const double inside = draw.oneIn(3) ? 1 : draw.decades(-3, 3);
  const double radius = draw.between(0.1, 0.4) * grid.size[1];
  std::vector<double> k(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i) {
    const auto offset = [&](int axis) { return grid.point(i)[axis] - (grid.size[axis] - 1) / 2.0; };
    k[i] = std::hypot(offset(0), offset(1), offset(2)) < radius ? inside : 1;
  }
  return k;
}

struct LargeProblem {
  std::string kind;
  Entries entries;
  bool symmetric = true;
  PetscInt fields = 1;
};

/// Each axis is closed or periodic. A tiny shift, or a weak film on one wall, holds the solution in place.
LargeProblem randomBox(Draws &draw, Grid grid) {
  const bool film = draw.oneIn(3);
  const double loss = draw.decades(-6, -1);
  for (int axis = film ? 1 : 0; axis < grid.dimension; ++axis)
    if (draw.oneIn(3)) grid.ends[axis] = {End::Periodic, End::Periodic};
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (!film || grid.point(i)[0] == 0) entries[i][i] += film ? 100 * loss : loss;
  return {"box", entries};
}

LargeProblem randomPenalisedFields(Draws &draw, const Grid &grid) {
  const PetscInt fields = 1 + draw.below(grid.points() > 10000 ? 2 : 3);
  const double coupling = draw.between(-0.2, 0.3);
  Entries block(fields);
  for (PetscInt i = 0; i < fields; ++i)
    for (PetscInt j = 0; j < fields; ++j) block[i][j] = coupling + (i == j ? 1 : 0);
  Entries points = hard::closedCells(grid, randomConductivities(draw, grid));
  const bool flows = draw.oneIn(4);
  if (flows) hard::addFlow(points, grid, draw.decades(-2, 0));
  return {"penalty", kronecker(hard::withPenaltyOnEdge(points, grid), block), !flows, fields};
}

LargeProblem randomFlow(Draws &draw, const Grid &grid) {
  const std::vector<double> k = randomConductivities(draw, grid);
  const double decay = draw.oneIn(3) ? 0 : draw.decades(-2, 0);
  Entries entries = hard::closedCells(grid, k);
  hard::addFlow(entries, grid, draw.decades(-1.5, 1));
  for (PetscInt i = 0; i < grid.points(); ++i) entries[i][i] += decay * k[i];
  return {"flow", draw.oneIn(3) ? hard::withPenaltyOnEdge(entries, grid) : entries, false};
}

/// A source with every mode, and values of about 1 on the rows that a penalty holds.
void fillLargeProblem(const System &system, const Entries &entries, unsigned seed) {
  system.fill(system.b, [&](PetscInt i) {
    const bool held = std::abs(entries[i].at(i)) > 1e20;
    return (0.5 + noise(i, seed)) * (held ? 1e30 : 1);
  });
}

} // namespace

TEST_CASE("On random symmetric systems the verdict is true and a proven bound holds", "[mpi]") {
  const std::string extra = GENERATE(from_range(extraOptions()));
  for (unsigned seed = 1; seed <= seedCount(150); ++seed) {
    Draws draw(seed);
    const Entries entries = randomSymmetric(draw);
    const Spectrum exact = denseSpectrum(entries);
    const Entries scaledEntries = randomlyScaled(entries, draw);
    const System system(scaledEntries, randomLayout(draw));
    if (draw.oneIn(4)) PETSC_OK(MatScale(system.A, -1));
    CAPTURE(exact.min, exact.max);
    // A shell hides its identity rows, and is then not symmetric.
    const bool symmetric =
        std::none_of(entries.begin(), entries.end(), [](const auto &row) { return row.size() == 1; });
    const Outcome outcome =
        checkVerdict(draw, seed, extra, system, exact.min > 0, exact.max, symmetric || exact.min > 0);
    CAPTURE(seed);
    if (outcome.reason < 0) CHECK(outcome.reason == KSP_DIVERGED_INDEFINITE_MAT);
  }
}

TEST_CASE("Random grids with jumps, pinned cells, tiny shifts, penalties and advection are solved", "[mpi]") {
  const std::string extra = GENERATE(from_range(extraOptions()));
  for (unsigned seed = 1; seed <= seedCount(60); ++seed) {
    Draws draw(seed);
    const PetscInt width = 3 + draw.below(12);
    const Grid grid(laplacian({1, 1}), {width, 1 + draw.below(10)});
    Entries entries = randomReservoir(draw, grid);
    const bool flows = draw.oneIn(4);
    if (flows) {
      // Without a drain at the inlet, the flow makes the matrix all but singular.
      for (PetscInt i = 0; i < grid.points(); i += width) entries[i][i] *= 1.5;
      addAdvection(entries, grid, draw.decades(-2, 1));
    }
    CAPTURE(flows);
    // The spectrum of a chessboard's M-matrix is symmetric about 1.
    checkVerdict(draw, seed, extra, System(entries, randomLayout(draw)), true, flows ? 0 : 1);
  }
}

TEST_CASE("On random nonsymmetric systems no wrong answer is called converged", "[mpi]") {
  const std::string extra = GENERATE(from_range(extraOptions()));
  unsigned converged = 0;
  for (unsigned seed = 1001; seed <= 1000 + seedCount(60); ++seed) {
    Draws draw(seed);
    Entries entries = randomSymmetric(draw);
    const double skew = draw.decades(-3, 0.5);
    for (std::size_t row = 0; row < entries.size(); ++row)
      for (auto &[column, value] : entries[row])
        if (column != static_cast<PetscInt>(row)) value *= 1 + draw.between(-skew, skew);
    if (checkVerdict(draw, seed, extra, System(randomlyScaled(entries, draw)), false, 0).reason > 0) ++converged;
  }
  CHECK(converged >= seedCount(45));
}

TEST_CASE("Random boxes, penalties and flows that reach float and pairs are solved without crawling", "[mpi]") {
  const std::string extra = GENERATE(from_range(extraOptions()));
  for (unsigned seed = 1; seed <= seedCount(20); ++seed) {
    Draws draw(seed);
    const Grid grid = randomLargeGrid(draw);
    const auto [kind, entries, symmetric, fields] = seed % 3 == 0   ? randomBox(draw, grid)
                                                    : seed % 3 == 1 ? randomPenalisedFields(draw, grid)
                                                                    : randomFlow(draw, grid);
    const System system(entries, randomLayout(draw), PETSC_COMM_WORLD, fields);
    fillLargeProblem(system, entries, seed);
    std::string options = "-ksp_max_it 1000000 -ksp_rtol 1e-" + std::to_string(4 + draw.below(kind == "box" ? 4 : 6));
    options += fields > 1 && draw.oneIn(2) ? " -pc_type pbjacobi " : " -pc_type jacobi ";
    const Outcome peer =
        solve(system, options + "-ksp_max_it 5000 -ksp_divtol 1e30 -ksp_type " + (symmetric ? "cg" : "bcgs"));
    const PetscInt products = (symmetric ? 1 : 2) * peer.iterations;

    options += draw.among<std::string>({"", "", "-ksp_cjm_precision mixed "}) + extra;
    const Solver solver(system, options);
    for (const char *turn : {"first", "second"}) {
      const Outcome outcome = solver.solve(system);
      const std::string what = kind + ", " + turn + " solve";
      CAPTURE(seed, what, options, grid.size, products, solver.view());
      CHECK_SOLVED(outcome);
      // A lone cycle pays in full for a lowest eigenvalue that is up to ten times below the next.
      CHECK(outcome.iterations <= 8 * products + 200);
    }
  }
}
