// The parts of the levels: aggregates, coarse matrices, and the fused cycles against the plain one.
#include "levels/domains.hpp"
#include "support/level_reference.hpp"
#include "support/solver.hpp"

#include "levels/hierarchy.hpp"
#include "levels/suitability.hpp"

#include <set>

using namespace test;

namespace {
namespace parts {

cjm::Aggregation aggregationOf(const OpenedSystem &library, bool onGrid = true) {
  std::shared_ptr<const cjm::GridMatrix> grid;
  cjm::Aggregation aggregation;
  if (onGrid) PETSC_OK(cjm::findGridForm(library.opened, grid));
  PETSC_OK(cjm::aggregate(library.opened, grid.get(), aggregation));
  return aggregation;
}

/// For a system on one rank.
std::vector<std::vector<Point>> membersOf(const cjm::Aggregation &aggregation, const Grid &grid) {
  std::vector<std::vector<Point>> members(aggregation.count);
  for (PetscInt row = 0; row < grid.points(); ++row)
    if (aggregation.of[row] >= 0) members[aggregation.of[row]].push_back(grid.point(row));
  return members;
}

/// A grid with any stencil, ends and blemishes, or a domain that is no box; with either sign and in any units.
System randomSystem(draw::Dice &dice, std::string &name) {
  const double factor = (dice.oneIn(3) ? -1 : 1) * std::pow(10, dice.oneOf<int>({0, 0, -40, 7, 60}));
  const auto finished = [&](Entries entries) {
    for (auto &row : entries)
      for (auto &entry : row) entry.second *= factor;
    return entries;
  };
  const Layout layout = dice.oneOf<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty});
  if (dice.oneIn(3)) {
    const domains::Domain domain = domains::random(dice, 1500);
    name = domain.name;
    return domain.onGrid && dice.oneIn(2) ? System(domain.grid, finished(domain.entries))
                                          : System(finished(domain.entries), layout);
  }
  const Grid grid = draw::grid(dice);
  const auto blemish = dice.oneOf<draw::Blemish>(
      {draw::none, draw::none, draw::holes, draw::zeroedColumns, draw::layers, draw::penalties, draw::varyingDiagonal});
  Entries entries = grid.entries();
  draw::spoil(entries, blemish, dice);
  name = "a grid with blemish " + std::to_string(blemish);
  return dice.oneIn(3) ? System(finished(entries), layout) : System(grid, finished(entries));
}

/// What the weights alone would make of a noisy residual is of size 1 in every row.
Handle<Vec> noisyResidual(const System &system, const OpenedSystem &library, unsigned seed) {
  Handle<Vec> r = copyOf(system.b);
  PETSC_OK(MatGetDiagonal(system.A, r));
  system.fillWithNoise(system.b, seed);
  PETSC_OK(VecPointwiseMult(r, r, system.b));
  PETSC_OK(library.opened.zeroDecoupledRows(r));
  return r;
}

} // namespace parts
} // namespace

TEST_CASE("Aggregates are boxes on a uniform grid, and columns on thin cells") {
  const Grid grid = domains::box({16, 12, 16});
  for (const bool onGrid : {true, false}) {
    CAPTURE(onGrid);
    const System uniform(grid, PETSC_COMM_WORLD);
    const auto boxes = parts::membersOf(parts::aggregationOf(OpenedSystem(uniform, "jacobi"), onGrid), grid);
    CHECK(boxes.size() == 4 * 3 * 4);
    for (const auto &members : boxes)
      CHECK(members.back() == Point{members[0][0] + 3, members[0][1] + 3, members[0][2] + 3});

    const System thin(grid, domains::cells(grid, domains::thinCells(2, 1e4)));
    const auto columns = parts::membersOf(parts::aggregationOf(OpenedSystem(thin, "jacobi"), onGrid), grid);
    CHECK(columns.size() == 16 * 12 * 2);
    for (const auto &members : columns) CHECK(members.back() == Point{members[0][0], members[0][1], members[0][2] + 7});
  }
}

TEST_CASE("No aggregate crosses a wall, or joins two good conductors through a poor one") {
  const Grid grid = domains::box({35, 28});
  const auto poorSheets = [](const Point &a, const Point &b) { return a[0] % 7 == 6 || b[0] % 7 == 6 ? 1e-4 : 1; };
  for (const bool onGrid : {true, false})
    for (const domains::Conductance &medium : {domains::rooms(7, false), domains::Conductance(poorSheets)}) {
      const System system(grid, domains::cells(grid, medium));
      const auto aggregates = parts::membersOf(parts::aggregationOf(OpenedSystem(system, "jacobi"), onGrid), grid);
      CHECK(aggregates.size() < 0.2 * grid.points());
      for (const auto &members : aggregates) {
        std::set<PetscInt> slabs;
        for (const Point &point : members)
          if (point[0] % 7 != 6) slabs.insert(point[0] / 7);
        CHECK(slabs.size() <= 1);
      }
    }
}

TEST_CASE("Packed aggregates unpack as they were", "[mpi]") {
  for (unsigned seed = 1; seed <= seedCount(24); ++seed) {
    draw::Dice dice(seed);
    std::string name;
    const System system = parts::randomSystem(dice, name);
    const OpenedSystem library(system, "jacobi");
    CAPTURE(seed, name);
    cjm::Aggregation aggregation = parts::aggregationOf(library);
    const auto expected = aggregation.of;
    CHECK(cjm::PackedAggregates(aggregation, *library.opened.inverseDiagonal()).unpack() == expected);
  }
}

TEST_CASE("A coarse matrix has Galerkin's couplings and row sums, softened at most eightfold", "[mpi][ranks]") {
  unsigned repeats = 0;
  for (unsigned seed = 1; seed <= seedCount(24); ++seed) {
    draw::Dice dice(seed);
    std::string name = "long enough for lines to repeat";
    const Grid plain(seed % 8 == 0 ? ninePoint() : laplacian({1, 1}), {18, 24 * ranks() + 30},
                     dice.oneOf<End>({End::IdentityRows, End::Periodic, End::Neumann}));
    const System system = seed % 4 == 0 ? System(plain) : parts::randomSystem(dice, name);
    const OpenedSystem library(system, "jacobi");
    CAPTURE(seed, name);
    const cjm::Aggregation aggregation = parts::aggregationOf(library);
    cjm::CoarseRows rows;
    PETSC_OK(cjm::coarsen(library.opened, aggregation, rows));
    repeats += aggregation.repeats.empty() ? 0 : 1;

    Handle<Mat> galerkin;
    PetscInt first = 0;
    PETSC_OK(MatPtAP(system.A, prolongationOf(aggregation), MAT_INITIAL_MATRIX, 2, galerkin.out()));
    PETSC_OK(MatGetOwnershipRange(galerkin, &first, nullptr));
    const double sign = library.opened.survey().negativeDiagonal ? -1 : 1;
    int faults = 0;
    for (PetscInt row = 0; row < aggregation.count; ++row) {
      std::map<PetscInt, double> ours;
      for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k)
        ours[rows.columns[k]] = sign * PetscRealPart(rows.values[k]);
      PetscInt count = 0;
      const PetscInt *columns = nullptr;
      const PetscScalar *values = nullptr;
      const double rounding = 1e-12 * rows.masses[row];
      double sum = 0;
      PETSC_OK(MatGetRow(galerkin, first + row, &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k) {
        const double full = sign * PetscRealPart(values[k]);
        sum += full;
        if (columns[k] == first + row) continue;
        faults +=
            ours[columns[k]] < std::min(full, 0.0) - rounding || ours[columns[k]] > std::min(full, 0.0) / 8 + rounding
                ? 1
                : 0;
      }
      PETSC_OK(MatRestoreRow(galerkin, first + row, &count, &columns, &values));
      double ourSum = 0;
      for (const auto &entry : ours) ourSum += entry.second;
      if (rows.masses[row] > 0 && rows.sealed[row] == 0)
        faults += ourSum > std::max(sum, 0.0) + rounding || ourSum < sum / 8 - rounding ? 1 : 0;
    }
    CHECK(faults == 0);
  }
  CHECK(sumOverRanks(repeats) > 0);
}

TEST_CASE("The fused cycle is the plain one, and in the sweeper's own vectors too", "[mpi][ranks]") {
  std::set<std::pair<bool, bool>> kinds; // whose own vectors were tried: sparse or not, and in pairs or not
  for (unsigned seed = 1; seed <= seedCount(40); ++seed) {
    draw::Dice dice(seed);
    std::string name;
    const System system = parts::randomSystem(dice, name);
    OpenedSystem library(system, dice.oneIn(5) && name.find("grid") == std::string::npos ? "none" : "jacobi");
    if (!cjm::obstacleToLevels(library.opened, true).empty()) continue;
    cjm::LevelRules rules;
    rules.linear = true;
    rules.single = dice.oneIn(2);
    rules.owner = library.pc.object();
    rules.sweepers.pinned =
        dice.oneOf<cjm::Form>({cjm::Form::automatic, cjm::Form::automatic, cjm::Form::automatic, cjm::Form::sparse});
    cjm::Tuning &tuning = rules.sweepers.tuning;
    tuning.instructions = dice.oneOf(cjm::availableInstructionSets());
    if (dice.oneIn(2)) tuning.tileLines = dice.between(2, 9), tuning.tileDepth = dice.between(2, 9);
    if (dice.oneIn(2)) tuning.haloSweeps = dice.between(1, 15);
    cjm::Hierarchy fused;
    cjm::Hierarchy plain;
    PETSC_OK(fused.build(library.opened, library.opened.survey().upperBound, library.workspace, rules));
    rules.plain = true;
    PETSC_OK(plain.build(library.opened, library.opened.survey().upperBound, library.workspace, rules));
    if (plain.refusal() != nullptr || plain.eliminatesGuards()) continue;
    CAPTURE(seed, name, fused.describe());

    // Float rounds a row sum by more than a low eigenvalue, which the plain cycle's residuals do not.
    const double tolerance = fused.finest().traits().single ? 1e-3 : 1e-9;
    for (const unsigned turn : {1, 2}) {
      const Handle<Vec> r = parts::noisyResidual(system, library, turn);
      const Handle<Vec> expected = copyOf(r);
      PETSC_OK(plain.finest().cycle(r, 1, expected));
      PETSC_OK(fused.finest().cycle(r, 1, system.x));
      CHECK(distance(system.x, expected) < tolerance);

      cjm::SweeperVectors *const own = fused.finest().sweeperVectors();
      cjm::SweeperVectors::Products products{};
      if (own == nullptr) continue;
      kinds.emplace(fused.finest().traits().form == cjm::Form::sparse, fused.finest().traits().inPairs());
      PETSC_OK(own->load(r, 1, true));
      PETSC_OK(fused.finest().cycle(*own, 1, products));
      own->step(1, 0, true);
      PETSC_OK(own->store(nullptr, system.x));
      CHECK(distance(system.x, expected) < tolerance);

      // A second cycle starts from the residual that the step has left, and ends with the norm of the true one.
      Handle<Vec> left = residualOf(system.A, r, expected);
      const Handle<Vec> second = copyOf(r);
      PETSC_OK(library.opened.zeroDecoupledRows(left));
      PETSC_OK(plain.finest().cycle(left, 1, second));
      PETSC_OK(VecAXPY(expected, 1, second));
      PETSC_OK(fused.finest().cycle(*own, 1, products));
      const double square = sumOverRanks(own->step(1, 0, false).tested);
      PETSC_OK(own->store(nullptr, system.x));
      // The residual's rounding comes back over the lowest eigenvalue, which is why the solver renews it.
      const double rounding = rules.single ? 1e-6 : 1e-14;
      CHECK(distance(system.x, expected) < tolerance + rounding / fused.finest().depths().lowest);
      left = residualOf(system.A, r, system.x);
      PETSC_OK(library.opened.zeroDecoupledRows(left));
      if (!rules.single)
        CHECK(std::abs(std::sqrt(square) * own->unit(false) - norm(left)) < 1e-6 * norm(left) + 1e-9 * norm(r));
    }
  }
  CHECK(kinds.size() == (cjm::realsPerScalar == 1 ? 4 : 0));
}
