// The sparse sweepers against plain sweeps with MatMult, on seeded random graphs, with the machine's choices overridden.
#include "support/level_reference.hpp"
#include "support/solver.hpp"

#include <numeric>

using namespace test;

namespace {
namespace sparse {

using draw::Dice;

/// A grid with closed cells left out, walls between others, and a small shift that keeps sealed regions regular.
Entries maskedGrid(Dice &dice, bool corners) {
  const int dimension = dice.between(corners ? 2 : 1, 3);
  std::vector<PetscInt> sizes(dimension);
  for (PetscInt &size : sizes) size = dice.between(2, dimension == 1 ? 9000 : dimension == 2 ? 130 : 24);
  // Long and thin, so that a trip is many bands long.
  if (dimension > 1 && dice.oneIn(3)) sizes = {dice.between(3, 20), dice.between(600, 1200)};
  const Grid grid(!corners            ? laplacian(std::vector<double>(sizes.size(), 1))
                  : sizes.size() == 2 ? ninePoint()
                                      : boxLaplacian(1, 0.5, 0),
                  sizes);
  const int closed = dice.oneOf<int>({0, 3, 30, 60});
  const int walls = dice.oneOf<int>({0, 0, 20});
  const bool sealed = dice.oneIn(3);
  const double contrast = dice.oneIn(3) ? 1 : 4;
  std::vector<PetscInt> number(grid.points(), -1);
  PetscInt rows = 0;
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (i < 2 || dice.between(1, 100) > closed) number[i] = rows++;
  Entries entries(rows);
  const Entries whole = grid.entries();
  for (PetscInt i = 0; i < grid.points(); ++i) {
    if (number[i] < 0) continue;
    entries[number[i]][number[i]] += 0.05;
    for (const auto &[j, value] : whole[i]) {
      const bool wall = dice.between(1, 100) <= walls || (sealed && grid.point(i)[0] / 7 != grid.point(j)[0] / 7);
      if (j > i && number[j] >= 0 && value != 0.0 && (j == 1 || !wall))
        connect(entries, number[i], number[j], std::pow(contrast, noise(i + j)));
    }
  }
  return entries;
}

Entries renumbered(const Entries &entries, Dice &dice, int distance) {
  std::vector<PetscInt> number(entries.size());
  std::iota(number.begin(), number.end(), 0);
  for (int i = 1; i < static_cast<int>(number.size()); ++i)
    std::swap(number[i], number[dice.between(std::max(0, i - distance), i)]);
  Entries result(entries.size());
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (const auto &[column, value] : entries[row]) result[number[row]][number[column]] = value;
  return result;
}

/// By a search from the first row of each region; empty if some cycle is odd.
std::vector<int> coloursOf(const Entries &entries) {
  std::vector<std::vector<PetscInt>> neighbours(entries.size());
  for (PetscInt row = 0; row < static_cast<PetscInt>(entries.size()); ++row)
    for (const auto &[column, value] : entries[row]) {
      if (column == row || value == 0.0) continue;
      neighbours[row].push_back(column);
      neighbours[column].push_back(row);
    }
  std::vector<int> colours(entries.size(), -1);
  for (PetscInt first = 0; first < static_cast<PetscInt>(entries.size()); ++first) {
    if (colours[first] >= 0) continue;
    colours[first] = 0;
    for (std::vector<PetscInt> stack{first}; !stack.empty();) {
      const PetscInt row = stack.back();
      stack.pop_back();
      for (const PetscInt next : neighbours[row]) {
        if (colours[next] == colours[row]) return {};
        if (std::exchange(colours[next], 1 - colours[row]) < 0) stack.push_back(next);
      }
    }
  }
  return colours;
}

enum Oddity { plain, longRow, distantLinks, identityRows, oneWayLinks, storedZeros, oddityCount };

void addOddity(Entries &entries, Oddity oddity, Dice &dice) {
  const auto rows = static_cast<int>(entries.size());
  const std::vector<int> colours = coloursOf(entries);
  const int hub = dice.between(0, rows - 1);
  for (int row = 0; row < rows; ++row) {
    const int other = dice.between(0, rows - 1);
    if (oddity == longRow && row != hub && (colours.empty() || colours[row] != colours[hub]))
      connect(entries, row, hub, 0.01);
    if (oddity == distantLinks && row == hub && other != row) connect(entries, row, other, 0.5);
    if (oddity == identityRows && row > 1 && dice.oneIn(10)) entries[row] = {{row, 1.0}};
    if (oddity == oneWayLinks && row > 1 && dice.oneIn(2))
      entries[row].erase(entries[row].upper_bound(row), entries[row].end());
    if (oddity == storedZeros && row + 2 < rows) entries[row].emplace(row + 2, 0.0);
  }
}

struct Trial {
  explicit Trial(unsigned seed)
      : dice(seed), entries(maskedGrid(dice, dice.oneIn(4))),
        oddity(static_cast<Oddity>(dice.between(0, oddityCount - 1))), shuffle(dice.oneOf<int>({0, 0, 0, 40, 1000000})),
        factor(dice.oneOf<double>({1, 1, -1, 1e-60, 1e60})), pc(dice.oneIn(5) ? PCNONE : PCJACOBI),
        pairs(dice.between(1, 12)),
        layout(dice.oneOf<Layout>({Layout::Even, Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty})) {
    addOddity(entries, oddity, dice);
    entries = renumbered(entries, dice, shuffle);
    scale(factor);
  }

  void scale(double by) {
    for (auto &row : entries)
      for (auto &entry : row) entry.second *= by;
  }

  Dice dice;
  Entries entries;
  Oddity oddity;
  int shuffle;
  double factor;
  std::string pc;
  int pairs;
  Layout layout;
};

void checkCycle(cjm::Sweeper &sweeper, const PlainSweeps &plain, OpenedSystem &library, cjm::Count pause) {
  const System &system = plain.system;
  system.fillWithNoise(system.b, 1);
  PETSC_OK(sweeper.begin(system.b, library.sizeOf(system.b), library.workspace));
  if (pause > 0) PETSC_OK(sweeper.advance(plain.schedule, 0, pause));
  PETSC_OK(sweeper.advance(plain.schedule, pause, plain.schedule.length()));
  PETSC_OK(sweeper.collect(nullptr, system.x));
  CHECK(distance(system.x, plain.fromZero(system.b)) < (sweeper.traits().single ? 1e-4 : 1e-11));
}

void checkAdjoint(cjm::Sweeper &sweeper, const PlainSweeps &plain, OpenedSystem &library) {
  const System &system = plain.system;
  const Handle<Vec> other = copyOf(system.b);
  system.fillWithNoise(other, 7);
  const Handle<Vec> forward = plain.fromZero(other);
  PETSC_OK(sweeper.smoothAdjoint(system.b, system.x, plain.schedule, library.workspace));
  PetscScalar left = 0;
  PetscScalar right = 0;
  PETSC_OK(VecDot(forward, system.b, &left));
  PETSC_OK(VecDot(other, system.x, &right));
  CHECK(PetscAbsScalar(left - right) < 1e-11 * norm(forward) * norm(system.b));
}

/// Returns whether the sweeper took pairs.
bool check(Trial &trial, const System &system, OpenedSystem &library, const cjm::Tuning &tuning, bool single,
           bool asksForPairs) {
  cjm::Sweeper &sweeper = library.choose(cjm::Form::sparse, tuning, single, asksForPairs);
  CAPTURE(sweeper.traits().name, single, tuning.tileDepth, library.choice.passedOver());
  const std::vector<int> colours = coloursOf(trial.entries);
  const bool paired = sweeper.traits().stride == 2;
  if (trial.pc == PCJACOBI) REQUIRE(paired == (asksForPairs && !colours.empty() && cjm::realsPerScalar == 1));
  const Handle<Vec> inverseOnRedRows = copyOf(system.b);
  if (paired) system.fill(inverseOnRedRows, [&](PetscInt i) { return 1.0 * colours[i] / trial.entries[i].at(i); });

  const double centre = library.opened.survey().largestCentre;
  const cjm::Schedule schedule(cjm::Kind::first, {0.05 * centre, 1.95 * centre}, 2 * trial.pairs,
                               cjm::Ordering::lebedev);
  const PlainSweeps plain{system, library, schedule, paired ? static_cast<Vec>(inverseOnRedRows) : nullptr};
  checkCycle(sweeper, plain, library, trial.dice.between(0, 2 * trial.pairs - 1));
  checkLevelSweeps(sweeper, plain, randomAggregates(system, library.opened.survey(), trial.pairs));
  if (paired) checkAdjoint(sweeper, plain, library);
  return paired;
}

} // namespace sparse
} // namespace

TEST_CASE("Sparse sweeps, pairs and levels equal plain sweeps on masks, walls and permutations", "[ranks]") {
  const unsigned count = seedCount(ranks() == 1 ? 40 : 32 / ranks());
  unsigned paired = 0;
  for (unsigned index = 0; index < count; ++index) {
    const unsigned seed = 100000 * ranks() + index;
    sparse::Trial trial(seed);
    CAPTURE(seed, trial.entries.size(), trial.oddity, trial.shuffle, trial.factor, trial.pc, trial.pairs);
    const System system(trial.entries, trial.layout);
    OpenedSystem library(system, trial.pc);
    for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets()) {
      const cjm::Tuning tuning{instructions, 0, trial.dice.oneOf<int>({0, 0, 1, 2, 5})};
      const bool single = trial.dice.oneIn(2);
      paired += sparse::check(trial, system, library, tuning, single, !trial.dice.oneIn(4)) ? 1 : 0;
    }
  }
  record("sparse sweepers that took pairs, in " + std::to_string(count) + " trials", paired);
  CHECK((paired > 0) == (cjm::realsPerScalar == 1));
}

TEST_CASE("Sparse pairs follow new values that make and break the colours", "[ranks]") {
  sparse::Trial trial(1);
  trial.pc = PCJACOBI;
  trial.entries = poisson(40).entries();
  connect(trial.entries, 0, 1599, 0);
  connect(trial.entries, 0, 1598, 0);
  connect(trial.entries, 500, 502, 0);
  const System system(trial.entries);
  OpenedSystem library(system, trial.pc);
  const auto takesPairs = [&] {
    system.assemble(trial.entries);
    library.update();
    return sparse::check(trial, system, library, {}, false, true);
  };
  constexpr bool real = cjm::realsPerScalar == 1;
  CHECK(takesPairs() == real);
  connect(trial.entries, 0, 1598, 1);
  CHECK(takesPairs() == real);
  connect(trial.entries, 0, 1599, 1);
  CHECK_FALSE(takesPairs());
  connect(trial.entries, 0, 1599, -1);
  CHECK(takesPairs() == real);
}
