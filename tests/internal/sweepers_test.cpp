// Every fast sweeper against the generic one, on seeded random grids, with the machine's choices overridden.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include "plugin/ksp.hpp"

#include <random>

using namespace test;

namespace {

/// Draws the same numbers on every rank and with every standard library.
class Dice {
public:
  explicit Dice(unsigned seed) : engine_(seed) {}
  int between(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }
  template <typename T>
  T oneOf(const std::vector<T> &choices) {
    return choices[engine_() % choices.size()];
  }

private:
  std::mt19937 engine_;
};

Grid randomGrid(Dice &dice) {
  const Stencil wide3d = {{{0, 0, 0}, 7},   {{-1, 0, 0}, -1}, {{1, 0, 0}, -1},    {{0, -2, 0}, -1},   {{0, 2, 0}, -1},
                          {{0, 0, -2}, -1}, {{0, 0, 2}, -1},  {{2, 1, -1}, -0.2}, {{-2, -1, 1}, -0.2}};
  const Stencil advection = {
      {{0, 0, 0}, 4.5}, {{-1, 0, 0}, -1.3}, {{1, 0, 0}, -0.7}, {{0, -1, 0}, -1.5}, {{0, 1, 0}, -1}};
  const std::vector<std::pair<int, Stencil>> stencils{
      {1, laplacian({1})},        {2, laplacian({1, 1})},      {2, laplacian({1, 3})},
      {2, ninePoint()},           {2, seventeenPoint()},       {2, advection},
      {3, laplacian({1, 1, 1})},  {3, laplacian({1, 1, 1})},   {3, laplacian({2, 1, 0.5})},
      {3, boxLaplacian(2, 1, 0)}, {3, boxLaplacian(14, 3, 1)}, {3, wide3d}};
  const auto &[dimension, stencil] = dice.oneOf(stencils);
  // Wide enough for a DMDA on seven ranks in a row.
  std::vector<PetscInt> sizes{dice.between(17, dimension == 3 ? 52 : 90)};
  if (dimension > 1) sizes.push_back(dice.between(5, dimension == 3 ? 12 : 30));
  if (dimension > 2) sizes.push_back(dice.between(5, 9));
  Grid grid(shifted(stencil, 0.01), sizes);
  for (int axis = 0; axis < dimension; ++axis) {
    const bool periodic = dice.between(0, 4) == 0;
    for (End &end : grid.ends[axis])
      end = periodic ? End::Periodic : dice.oneOf<End>({End::Eliminated, End::IdentityRows, End::Neumann});
  }
  return grid;
}

enum Blemish { none, oddRows, holes, zeroedColumns, varyingDiagonal, layers, varyingValues, blemishCount };

void spoil(Entries &entries, Blemish blemish, Dice &dice) {
  const auto rows = static_cast<PetscInt>(entries.size());
  const PetscInt special = dice.between(0, static_cast<int>(rows) - 1);
  for (PetscInt row = 0; row < rows; ++row) {
    if (blemish == holes && row >= special && row < special + 11) entries[row] = {{row, 1}};
    for (auto &[column, value] : entries[row]) {
      if (blemish == oddRows && row % 97 == special % 97) value *= column == row ? 1.3 : 1 + 0.1 * noise(column);
      if (blemish == zeroedColumns && column != row && entries[column].size() == 1) value = 0;
      if (blemish == varyingDiagonal && column == row) value *= 1.2 + 0.1 * noise(row);
      if (blemish == layers && row > special && column != row) value *= 0.8;
      if (blemish == varyingValues && column != row) value *= 0.9 + 0.1 * noise(3 * row + column);
    }
  }
}

std::string option(const std::string &name, int value) { return " " + name + " " + std::to_string(value); }

void checkPolynomials(const System &system, Blemish blemish, Dice &dice) {
  const bool nonzeroGuess = dice.between(0, 1) == 1;
  const int degree = dice.between(0, 1) == 0 ? dice.between(1, 5) : dice.between(6, 45);
  const std::string common = "-ksp_cjm_eigenvalues 0.05,2.6 -ksp_cjm_ordering lebedev" + option("-ksp_max_it", degree) +
                             option("-ksp_initial_guess_nonzero", nonzeroGuess);
  const auto apply = [&](const std::string &options, const cjm::Tuning &tuning) {
    CAPTURE(options);
    const Solver solver(system, options);
    cjm::dataOf(solver)->settings.tuning = tuning;
    PETSC_OK(KSPSetUp(solver));
    cjm::Bounds &bounds = cjm::dataOf(solver)->state->setup.bounds;
    const cjm::Bounds given = bounds;
    // The second solve meets whatever the first has left in the sweeper's storage, but not the bound that it learned.
    for (const unsigned seed : {1, 2}) {
      bounds = given;
      system.fillWithNoise(system.b, seed);
      system.fillWithNoise(system.x, seed + 2);
      PETSC_OK(KSPSolve(solver, system.b, system.x));
    }
    return copyOf(system.x);
  };

  // Without norms it is one polynomial in the caller's vectors; with them, a cycle in private storage.
  const std::string untested = common + " -ksp_norm_type none";
  const std::string cycle = common + option("-ksp_cjm_cycle_length", degree) + " -ksp_rtol 1e-30";
  const Handle<Vec> polynomial = apply(untested + " -ksp_cjm_sweeper generic", {});
  const Handle<Vec> corrected = apply(cycle + " -ksp_cjm_sweeper generic", {});
  for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets()) {
    const cjm::Tuning tuning{instructions, dice.between(0, 7), dice.between(0, 9), dice.between(0, 7)};
    // Without a DM the grid is a guess, which may fail, so no sweeper can be pinned to it.
    const bool constant = blemish != varyingValues && blemish != oddRows;
    const char *onGrid = system.dm == nullptr ? "auto" : constant ? "stencil" : "variable";
    const std::string sweeper = std::string(" -ksp_cjm_sweeper ") + (dice.between(0, 4) == 0 ? "sparse" : onGrid);
    CAPTURE(common, sweeper, instructions->name, tuning.tileLines, tuning.tileDepth, tuning.haloSweeps);
    CHECK(distance(apply(untested + sweeper, tuning), polynomial) < 1e-12);
    CHECK(distance(apply(cycle + sweeper, tuning), corrected) < 1e-12);
    CHECK(distance(apply(cycle + sweeper + " -ksp_cjm_precision mixed", tuning), corrected) < 1e-4);
  }
}

} // namespace

TEST_CASE("Every sweeper equals the generic one to rounding", "[ranks]") {
  const unsigned trials = ranks() == 1 ? 120 : 48 / ranks();
  for (unsigned trial = 0; trial < trials; ++trial) {
    const unsigned seed = 1000 * ranks() + trial;
    Dice dice(seed);
    const Grid grid = randomGrid(dice);
    const auto blemish = static_cast<Blemish>(dice.between(0, blemishCount - 1));
    Entries entries = grid.entries();
    spoil(entries, blemish, dice);
    CAPTURE(seed, grid.size[0], grid.size[1], grid.size[2], grid.stencil.size(), blemish);
    const auto layout = dice.oneOf<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty});
    checkPolynomials(dice.between(0, 3) == 0 ? System(entries, layout) : System(grid, entries), blemish, dice);
  }
}
