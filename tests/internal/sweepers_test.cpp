// Every fast sweeper against the generic one, on seeded random grids, with the machine's choices overridden.
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/solver.hpp"

#include "plugin/ksp.hpp"

using namespace test;

namespace {

std::string option(const std::string &name, int value) { return " " + name + " " + std::to_string(value); }

std::string pinning(const std::string &sweeper) {
  return " -ksp_cjm_sweeper " + sweeper + " -pc_cjm_sweeper " + sweeper;
}

/// The symmetric matrix with the same upper triangle.
Entries symmetrised(const Entries &entries) {
  Entries symmetric(entries.size());
  for (PetscInt row = 0; row < static_cast<PetscInt>(entries.size()); ++row)
    for (const auto &[column, value] : entries[row])
      if (column >= row) symmetric[row][column] = symmetric[column][row] = value;
  return symmetric;
}

/// A random matrix, its format and PC, and a polynomial that suits them.
struct Trial {
  Trial(unsigned seed, bool blocks)
      : dice(seed), fields(blocks ? dice.between(2, 5) : 1), grid(draw::grid(dice, blocks)),
        block(draw::coupling(dice, fields)),
        pc(dice.oneOf<std::string>({"jacobi", "jacobi", blocks ? "pbjacobi" : "jacobi", "none"})),
        format(
            dice.oneOf<std::string>({MATAIJ, MATAIJ, blocks ? MATBAIJ : MATAIJ, blocks ? MATSBAIJ : MATBAIJ, MATSELL})),
        // Only a diagonal PC makes the polynomial the same in all units.
        pattern(pc == "none" || dice.oneIn(3) ? draw::Units::uniform
                                              : static_cast<draw::Units::Pattern>(dice.between(1, 3))),
        units(dice, pattern, grid.points() * fields, fields, format == MATSBAIJ || dice.oneIn(2)),
        blemish(static_cast<draw::Blemish>(dice.between(0, draw::blemishCount - 1))), withDM(!dice.oneIn(4)),
        layout(dice.oneOf<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty})),
        nonzeroGuess(dice.oneIn(2)), degree(dice.oneIn(2) ? dice.between(1, 5) : dice.between(6, 45)) {
    if (pc == "none" && blemish == draw::penalties) blemish = draw::holes;
    if (pc == "pbjacobi" && format != MATAIJ) format = MATBAIJ; // PETSc cannot invert the others' blocks
  }

  Entries entries() {
    Entries result = kronecker(grid.entries(), block);
    draw::spoil(result, blemish, dice);
    if (format == MATSBAIJ) result = symmetrised(result);
    for (PetscInt i = 0; i < static_cast<PetscInt>(result.size()); ++i)
      guessSizes.push_back((PetscRealPart(result[i][i]) == 1e30 ? 1e-30 : 1) / units.ofColumns[i]);
    units.applyTo(result);
    for (const auto &row : result) {
      double sum = 0;
      for (const auto &[column, value] : row) sum += PetscAbsScalar(value);
      largestRowSum = std::max(largestRowSum, sum);
    }
    return result;
  }

  System system(const Entries &values) const {
    // PETSc cannot make every format directly.
    const bool direct = format == MATAIJCJM || (withDM ? grid.dimension > 1 : format != MATSELL);
    const std::string assembled = direct ? format : MATAIJ;
    const Options inForce("-dm_mat_type " + assembled + " -mat_type " + assembled);
    System result = withDM ? System(grid, values) : System(values, layout, PETSC_COMM_WORLD, fields);
    if (format == MATSBAIJ) PETSC_OK(MatSetOption(result.A, MAT_SYMMETRIC, PETSC_TRUE));
    if (!direct) result.A = converted(result.A, format);
    return result;
  }

  cjm::Interval interval() const {
    const double high = pc == "none" ? largestRowSum : 3.2;
    return {high / 50, high};
  }

  std::string untested() const {
    return pairOption("-ksp_cjm_eigenvalues", interval().low, interval().high) +
           "-ksp_norm_type none -ksp_cjm_ordering lebedev -pc_type " + pc + option("-ksp_max_it", degree) +
           option("-ksp_initial_guess_nonzero", nonzeroGuess);
  }

  /// b and x get the sizes that the units ask for.
  void fillWithNoise(const System &system, unsigned seed) const {
    system.fill(system.b, [&](PetscInt i) { return noise(i, seed) * units.ofRows[i]; });
    system.fill(system.x, [&](PetscInt i) { return noise(i, seed + 2) * guessSizes[i]; });
  }

  /// x in the units of the unscaled matrix, in which every entry counts.
  Handle<Vec> unscaledSolution(const System &system) const {
    Handle<Vec> result = copyOf(system.x);
    system.fill(result, [&](PetscInt i) { return units.ofColumns[i]; });
    PETSC_OK(VecPointwiseMult(result, result, system.x));
    return result;
  }

  Handle<Vec> solveForNoise(const Solver &solver, const System &system, unsigned seed) const {
    fillWithNoise(system, seed);
    PETSC_OK(KSPSolve(solver, system.b, system.x));
    return unscaledSolution(system);
  }

  std::string described() const {
    return option("size", grid.size[0]) + option("by", grid.size[1]) + option("by", grid.size[2]) +
           option("points", grid.stencil.size()) + option("fields", fields) + option("blemish", blemish) +
           option("units", pattern) + option("DM", withDM) + ' ' + format + ' ' + pc;
  }

  draw::Dice dice;
  PetscInt fields;
  Grid grid;
  Entries block;
  std::string pc, format;
  draw::Units::Pattern pattern;
  draw::Units units;
  draw::Blemish blemish;
  bool withDM;
  Layout layout;
  bool nonzeroGuess;
  int degree;
  std::vector<double> guessSizes; ///< those of the solution, which a penalty makes tiny
  double largestRowSum = 0;
};

/// The sweeper on a grid that can be pinned, or else "sparse". A scalar matrix on a DMDA must have its grid form; any
/// other may lack one.
std::string gridSweeperFor(const Trial &trial, const System &system, bool varies) {
  if (trial.withDM && trial.fields == 1) return varies ? "variable" : "stencil";
  const Solver solver(system, trial.untested());
  PETSC_OK(KSPSetUp(solver));
  const cjm::System &whole = cjm::dataOf(solver)->state->setup.system();
  const cjm::System &swept = whole.scaledRows() != nullptr ? *whole.scaledRows() : whole;
  cjm::Recognition variable;
  PETSC_OK(swept.owner().variableForm(system.dm, variable));
  return swept.constantForm().matrix && !varies ? "stencil" : variable.matrix ? "variable" : "sparse";
}

std::string fastSweeperFor(Trial &trial, const System &system) {
  if (trial.dice.oneIn(5)) return "sparse";
  const bool varies =
      trial.blemish == draw::varyingValues || trial.blemish == draw::oddRows || trial.pattern == draw::Units::byRow;
  return gridSweeperFor(trial, system, varies);
}

/// Adds one cycle on A e = b to x, as the solver does, but with nobody to judge or undo it.
void runCycle(const Trial &trial, const Solver &solver, const System &system, const std::string &name, bool single) {
  cjm::Setup &setup = cjm::dataOf(solver)->state->setup;
  cjm::Side *side = nullptr;
  cjm::Sweeper *sweeper = nullptr;
  PETSC_OK(setup.side(false, side));
  PETSC_OK(side->sweepers.choose({trial.degree, single}, sweeper));
  CHECK_THAT(sweeper->traits().name, mentions(name));
  CHECK(sweeper->traits().single == single);

  const Handle<Vec> step = copyOf(system.x);
  PetscReal size = 0;
  PETSC_OK(PCApply(solver.pc(), system.b, step));
  PETSC_OK(VecNorm(step, NORM_INFINITY, &size));
  const cjm::Schedule schedule(cjm::Kind::first, trial.interval(), trial.degree, cjm::Ordering::lebedev);
  const int pause = trial.degree % 3 == 0 ? trial.degree / 3 : 0;
  PETSC_OK(sweeper->begin(system.b, size, setup.workspace));
  if (pause > 0) PETSC_OK(sweeper->advance(schedule, 0, pause));
  PETSC_OK(sweeper->advance(schedule, pause, trial.degree));
  PETSC_OK(sweeper->collect(trial.nonzeroGuess ? static_cast<Vec>(system.x) : nullptr, system.x));
}

/// Returns the sweeper that was compared.
std::string compareWithGeneric(Trial &trial) {
  enum Use { polynomial, cycle, floatCycle };
  const System system = trial.system(trial.entries());
  const auto apply = [&](Use use, const std::string &sweeper, const cjm::Tuning &tuning) {
    const Solver solver(system, trial.untested() + " -ksp_cjm_sweeper " + sweeper);
    cjm::dataOf(solver)->settings.tuning = tuning;
    PETSC_OK(KSPSetUp(solver));
    // The second use meets whatever the first has left in the sweeper's storage.
    for (const unsigned seed : {1, 2}) {
      trial.fillWithNoise(system, seed);
      if (use == polynomial)
        PETSC_OK(KSPSolve(solver, system.b, system.x));
      else
        runCycle(trial, solver, system, sweeper, use == floatCycle);
    }
    if (use == polynomial) CHECK(solver.sweeper() == sweeper);
    return trial.unscaledSolution(system);
  };
  const Handle<Vec> smoothed = apply(polynomial, "generic", {});
  const Handle<Vec> corrected = apply(cycle, "generic", {});
  std::string sweeper = fastSweeperFor(trial, system);
  for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets()) {
    draw::Dice &dice = trial.dice;
    const cjm::Tuning tuning{instructions, dice.between(0, 7), dice.between(0, 9), dice.between(0, 7)};
    CAPTURE(sweeper, trial.degree, instructions->name, tuning.tileLines, tuning.tileDepth, tuning.haloSweeps);
    CHECK(distance(apply(polynomial, sweeper, tuning), smoothed) < 1e-12);
    CHECK(distance(apply(cycle, sweeper, tuning), corrected) < 1e-12);
    CHECK(distance(apply(floatCycle, sweeper, tuning), corrected) < 1e-4);
  }
  return sweeper;
}

void checkTrials(unsigned count, bool blocks) {
  unsigned onGrid = 0;
  for (unsigned index = 0; index < count; ++index) {
    const unsigned seed = 1000 * ranks() + index;
    Trial trial(seed, blocks);
    CAPTURE(seed, trial.described());
    onGrid += compareWithGeneric(trial) == "sparse" ? 0 : 1;
  }
  record("trials that were swept on a grid, of " + std::to_string(count), onGrid);
  CHECK(3 * onGrid >= count);
}

} // namespace

TEST_CASE("Every sweeper equals the generic one to rounding", "[ranks]") {
  checkTrials(seedCount(ranks() == 1 ? 120 : 48 / ranks()), false);
}

TEST_CASE("With several unknowns a point, every sweeper equals the generic one to rounding", "[ranks]") {
  checkTrials(seedCount(ranks() == 1 ? 48 : 32 / ranks()), true);
}

TEST_CASE("Penalties among unlike units cost no other row a coupling") {
  // A line that meets no penalty repeats one that does, twice; and a penalty starts a run of rows in float, twice.
  for (const auto &[seed, blocks] : {std::pair{2563U, false}, {2293U, true}, {1649U, false}, {4036U, false}}) {
    Trial trial(seed, blocks);
    CAPTURE(seed, trial.described());
    REQUIRE(trial.blemish == draw::penalties);
    CHECK(compareWithGeneric(trial) == "stencil");
  }
}

TEST_CASE("New values in an old pattern give the bits of a fresh set-up", "[ranks]") {
  for (unsigned index = 0; index < seedCount(ranks() == 1 ? 40 : 24 / ranks()); ++index) {
    const unsigned seed = 1000 * ranks() + 500 + index;
    Trial trial(seed, index % 3 == 0);
    CAPTURE(seed, trial.described());
    const Entries values = trial.entries();
    // The earlier values are a multiple of these, or vary where these may not.
    Entries earlier = values;
    const double roughness = trial.dice.oneIn(2) ? 0 : 0.1;
    for (PetscInt row = 0; row < static_cast<PetscInt>(earlier.size()); ++row)
      for (auto &[column, value] : earlier[row]) value *= column == row ? 0.9 : 0.7 + roughness * noise(row + column);
    // PETSc cannot assemble a parallel SELL matrix again once a conversion has made it.
    const bool isAij =
        trial.format == MATAIJ || (trial.format == MATSELL && (!trial.withDM || trial.grid.dimension == 1));
    if (isAij) trial.format = MATAIJCJM;
    const System reused = trial.system(earlier);
    const System fresh = trial.system(values);
    // An automatic choice counts the work that it has seen, so only a pinned sweeper is the same one.
    const std::string served = fastSweeperFor(trial, fresh);
    std::string pinned = served == "stencil" && roughness > 0 ? "variable" : served;
    for (const System *system : {&reused, &fresh})
      if (pinned != "sparse" && gridSweeperFor(trial, *system, pinned == "variable") == "sparse") pinned = "sparse";
    for (const std::string &options :
         {trial.untested(),
          "-ksp_cjm_smoother -ksp_cjm_precision mixed -ksp_norm_type none -ksp_max_it 12 -pc_type " + trial.pc,
          "-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 3 -pc_type " + trial.pc,
          std::string("-ksp_type preonly -pc_type cjm -pc_cjm_degree 6")}) {
      CAPTURE(options, pinned);
      const std::string all = options + pinning(pinned);
      reused.assemble(earlier);
      const Solver solver(reused, all);
      trial.solveForNoise(solver, reused, 1);
      reused.assemble(values);
      const Handle<Vec> expected = trial.solveForNoise(Solver(fresh, all), fresh, 2);
      CHECK(distance(trial.solveForNoise(solver, reused, 2), expected) == 0);
    }
    if (!isAij) continue;
    PETSC_OK(VecCopy(fresh.x, reused.x));
    for (const System *system : {&reused, &fresh}) PETSC_OK(MatMult(system->A, system->x, system->b));
    CHECK(distance(reused.b, fresh.b) == 0);
  }
}
