// The paired sweeper against plain loops over the entries, on seeded random grids, with the machine's choices overridden.
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/solver.hpp"

#include "kernels/pair_couplings.hpp"
#include "sweepers/sweeper.hpp"

#include <cmath>

using namespace test;

#ifndef PETSC_USE_COMPLEX
namespace {
namespace paired {

using draw::Dice;
using Values = std::vector<double>;

Grid randomGrid(Dice &dice) {
  const Stencil upwind = {{{0, 0, 0}, 4.5}, {{-1, 0, 0}, -2.3}, {{0, -1, 0}, -1.2}, {{0, 1, 0}, -0.9}};
  Stencil advection = laplacian({1, 1, 1});
  advection[{0, 0, 1}] = advection[{1, 0, 0}] = -0.7;
  const std::vector<std::pair<int, Stencil>> stencils{
      {1, laplacian({1})},       {2, laplacian({1, 1})},    {2, laplacian({1, 3})}, {2, upwind},
      {3, laplacian({1, 1, 1})}, {3, laplacian({1, 1, 1})}, {3, advection},         {3, laplacian({2, 1, 0.5})}};
  const auto &[dimension, stencil] = dice.oneOf(stencils);
  // Lines that just fill their vectors, or just do not, are the delicate ones.
  std::vector<PetscInt> sizes{dice.oneIn(2) ? dice.oneOf<int>({16, 17, 31, 32, 33, 34})
                                            : dice.between(16, 72 / dimension)};
  if (dimension > 1) sizes.push_back(dice.between(8, dimension == 3 ? 13 : 40));
  if (dimension > 2) sizes.push_back(dice.between(8, 11));
  if (dimension > 1 && dice.oneIn(4)) std::swap(sizes.front(), sizes.back());
  Grid grid(shifted(stencil, 0.01), sizes);
  for (int axis = 0; axis < dimension; ++axis) {
    const bool periodic = dice.oneIn(3);
    if (periodic && !dice.oneIn(8)) grid.size[axis] += grid.size[axis] % 2;
    for (End &end : grid.ends[axis])
      end = periodic ? End::Periodic
                     : dice.oneOf<End>({End::Eliminated, End::IdentityRows, End::Neumann, End::NeumannVertex});
  }
  return grid;
}

bool hasOddPeriod(const Grid &grid) {
  for (int axis = 0; axis < grid.dimension; ++axis)
    if (grid.ends[axis][0] == End::Periodic && grid.size[axis] % 2 == 1) return true;
  return false;
}

enum Medium { uniform, stratified, rough, mediumCount };

/// Multiplies each face's entries by a conductivity, and keeps the rows' sums.
void vary(Entries &entries, const Grid &grid, Medium medium) {
  for (PetscInt row = 0; medium != uniform && row < grid.points(); ++row)
    for (auto &[column, value] : entries[row]) {
      if (column == row) continue;
      const PetscInt face = medium == rough ? row + column : grid.point(row)[1] + grid.point(column)[1];
      const double conductivity = std::pow(4, noise(face));
      entries[row][row] += value * (1 - conductivity);
      value *= conductivity;
    }
}

void multiplyRows(Entries &entries, const std::function<double(PetscInt)> &factor) {
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (auto &entry : entries[row]) entry.second *= factor(static_cast<PetscInt>(row));
}

/// Jacobi's iteration on whole vectors, with J = I - D^-1 A and f = D^-1 r.
class Reference {
public:
  Reference(const Grid &grid, const Entries &entries, const Values &r) {
    for (PetscInt row = 0; row < grid.points(); ++row) {
      const Point p = grid.point(row);
      const double diagonal = entries[row].at(row);
      black.push_back((p[0] + p[1] + p[2]) % 2 == 0);
      f_.push_back(r[row] / diagonal);
      for (const auto &[column, value] : entries[row])
        if (column != row) couplings_.push_back({row, column, -value / diagonal});
    }
  }

  [[nodiscard]] Values plain(const cjm::Schedule &schedule) const {
    Values e(f_.size());
    for (cjm::Count i = 0; i < schedule.length(); ++i) relax(e, image(e), schedule.weight(i));
    return e;
  }

  [[nodiscard]] Values paired(const cjm::Schedule &schedule) const {
    if (schedule.length() == 1) return plain(schedule);
    const double low = schedule.spectrum().low;
    const cjm::Schedule reduced(cjm::Kind::first, {low * (2 - low), 1}, schedule.length() / 2, cjm::Ordering::lebedev);
    Values e(f_.size());
    for (cjm::Count i = 0; i < reduced.length(); ++i) relax(e, image(image(e)), reduced.weight(i));
    const Values red = image(e);
    for (std::size_t i = 0; i < e.size(); ++i) e[i] = black[i] ? e[i] : red[i];
    return e;
  }

  std::vector<bool> black;

private:
  struct Coupling {
    PetscInt row;
    PetscInt column;
    double value;
  };

  /// f + J e
  [[nodiscard]] Values image(const Values &e) const {
    Values result = f_;
    double *const to = result.data();
    const double *const from = e.data();
    for (const Coupling *c = couplings_.data(), *end = c + couplings_.size(); c < end; ++c)
      to[c->row] += c->value * from[c->column];
    return result;
  }
  static void relax(Values &e, const Values &target, double weight) {
    for (std::size_t i = 0; i < e.size(); ++i) e[i] += weight * (target[i] - e[i]);
  }

  Values f_;
  std::vector<Coupling> couplings_;
};

/// What the library makes of a system, up to the choice of a sweeper.
struct Opened {
  Opened(const System &system, const char *preconditioner) {
    cjm::Operator *matrix = nullptr;
    PETSC_OK(PCCreate(PETSC_COMM_WORLD, pc.out()));
    PETSC_OK(PCSetType(pc, preconditioner));
    PETSC_OK(PCSetOperators(pc, system.A, system.A));
    PETSC_OK(PCSetUp(pc));
    PETSC_OK(cjm::Operator::of(system.A, matrix));
    PETSC_OK(matrix->update(cjm::Check::agreed));
    PETSC_OK(workspace.fit(system.b, true));
    PETSC_OK(cjm::System::open({matrix, pc, true, system.dm, 0}, workspace, parts.system));
    parts.grid = parts.system.constantForm().matrix;
    cjm::Recognition variable;
    if (!parts.grid) PETSC_OK(matrix->variableForm(system.dm, variable));
    if (!parts.grid) parts.grid = variable.matrix;
  }

  [[nodiscard]] std::string refusal() const {
    cjm::Offer offer;
    PETSC_OK(cjm::pairedKind.offer(parts, offer));
    return offer.refusal;
  }

  void make(std::unique_ptr<cjm::Sweeper> &sweeper) const {
    PETSC_OK(cjm::pairedKind.make(parts, {}, sweeper));
    REQUIRE_THAT(sweeper->traits().name, mentions(std::string("paired, ") + parts.tuning.instructions->name));
  }

  Handle<PC> pc;
  cjm::Workspace workspace;
  cjm::SweeperParts parts;
};

Handle<Vec> vectorOf(const System &system, const Values &values) {
  Handle<Vec> vector = copyOf(system.b);
  system.fill(vector, [&](PetscInt i) { return values[i]; });
  return vector;
}

/// A residual whose correction is of size 1 in every row.
Values noisyResidual(const Entries &entries, unsigned seed) {
  Values r;
  for (PetscInt row = 0; row < static_cast<PetscInt>(entries.size()); ++row)
    r.push_back(entries[row].at(row) * noise(row, seed));
  return r;
}

/// out = addend + e by one of the ways that the interface allows, after a cycle that leaves no finite number behind.
Handle<Vec> cycle(cjm::Sweeper &sweeper, cjm::Workspace &workspace, const cjm::Schedule &schedule, Vec r, double size,
                  Dice &dice) {
  Handle<Vec> out = copyOf(r);
  PETSC_OK(VecSet(out, NAN));
  PETSC_OK(sweeper.begin(out, 1, workspace));
  PETSC_OK(sweeper.advance(schedule, 0, schedule.length()));
  PETSC_OK(sweeper.collect(nullptr, out));

  const int way = dice.between(0, 3);
  if (way == 0 && !sweeper.traits().single) {
    PETSC_OK(sweeper.smooth(r, out, schedule, true, workspace));
    return out;
  }
  const Handle<Vec> addend = copyOf(r);
  const cjm::Count pause = dice.between(0, static_cast<int>(schedule.length()));
  PETSC_OK(VecSet(addend, 0.5));
  if (way > 0) PETSC_OK(VecCopy(way == 1 ? r : addend, out));
  PETSC_OK(sweeper.begin(way == 1 ? out : r, size, workspace));
  PETSC_OK(sweeper.advance(schedule, 0, pause));
  PETSC_OK(sweeper.advance(schedule, pause, schedule.length()));
  PETSC_OK(sweeper.collect(way == 0 ? nullptr : way == 2 ? Vec{out} : Vec{addend}, out));
  if (way > 0) PETSC_OK(VecShift(out, -0.5));
  return out;
}

void checkCycles(const System &system, const Grid &grid, const Entries &entries, Opened &opened, Dice &dice) {
  const double low = dice.oneOf<double>({0.02, 0.3, 1});
  const cjm::Count length = dice.oneIn(3) ? dice.between(1, 6) : dice.between(7, 40);
  const auto ordering = dice.oneIn(2) ? cjm::Ordering::srj : cjm::Ordering::lebedev;
  const double centre = opened.parts.system.centreScale();
  const cjm::Schedule jacobi(cjm::Kind::first, {low, 2 - low}, length, cjm::Ordering::lebedev);
  const cjm::Schedule schedule(cjm::Kind::first, {centre * low, centre * (2 - low)}, length, ordering);
  const Values r = noisyResidual(entries, 1);
  const Reference reference(grid, entries, r);
  Values expected = reference.paired(jacobi);
  if (length % 2 == 0) {
    const Values plain = reference.plain(jacobi);
    for (std::size_t i = 0; i < plain.size(); ++i) expected[i] = reference.black[i] ? plain[i] : expected[i];
  }
  const Handle<Vec> residual = vectorOf(system, r);
  const Handle<Vec> correction = vectorOf(system, expected);
  for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets())
    for (const bool single : {false, true}) {
      const cjm::Tuning tuning{instructions, dice.between(0, 9), dice.between(0, 9), dice.between(0, 11)};
      CAPTURE(low, length, instructions->name, single, tuning.tileLines, tuning.tileDepth, tuning.haloSweeps);
      opened.parts.tuning = tuning;
      opened.parts.single = single;
      std::unique_ptr<cjm::Sweeper> sweeper;
      opened.make(sweeper);
      const double size = centre * std::sqrt(grid.points());
      CHECK(distance(cycle(*sweeper, opened.workspace, schedule, residual, size, dice), correction) <
            (single ? 2e-5 : 1e-12));
    }
}

} // namespace paired
} // namespace

TEST_CASE("Paired sweeps equal plain ones on the black points, and solve the red ones", "[ranks]") {
  const unsigned trials = seedCount(ranks() == 1 ? 150 : 72 / ranks());
  unsigned served = 0;
  for (unsigned trial = 0; trial < trials; ++trial) {
    const unsigned seed = 1000 * ranks() + trial;
    draw::Dice dice(seed);
    const Grid grid = paired::randomGrid(dice);
    const auto medium = static_cast<paired::Medium>(dice.between(0, paired::mediumCount - 1));
    const auto blemish = static_cast<draw::Blemish>(dice.oneIn(3) ? 0 : dice.between(1, draw::blemishCount - 1));
    const double unit = dice.oneOf<double>({1, 1, -1, 1e100, -1e-100});
    const bool mixedSigns = dice.oneIn(8);
    const bool withDM = !dice.oneIn(4);
    CAPTURE(seed, grid.size[0], grid.size[1], grid.size[2], medium, blemish, unit, mixedSigns, withDM);
    Entries entries = grid.entries();
    paired::vary(entries, grid, medium);
    draw::spoil(entries, blemish, dice);
    paired::multiplyRows(entries, [&](PetscInt row) { return mixedSigns && row % 5 == 0 ? -unit : unit; });
    const auto layout = dice.oneOf<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty});
    const System system = withDM ? System(grid, entries) : System(entries, layout);

    const bool constantDiagonal = std::all_of(entries.begin(), entries.end(), [&](const auto &row) {
      return row.at(static_cast<PetscInt>(&row - entries.data())) == entries[0].at(0);
    });
    paired::Opened opened(system, constantDiagonal && dice.oneIn(2) ? PCNONE : PCJACOBI);
    // Without a DM the grid is a guess, which may fail.
    const cjm::Triple size{int(grid.size[0]), grid.dimension == 3 ? int(grid.size[1]) : 1,
                           int(grid.size[grid.dimension == 3 ? 2 : 1])};
    if (!withDM && (!opened.parts.grid || opened.parts.grid->grid.size != size)) continue;
    REQUIRE(opened.parts.grid);
    if (paired::hasOddPeriod(grid)) {
      CHECK(opened.refusal() == "a periodic axis has an odd length");
      continue;
    }
    REQUIRE(opened.refusal().empty());
    paired::checkCycles(system, grid, entries, opened, dice);
    ++served;
  }
  CHECK(3 * served >= 2 * trials);
}

TEST_CASE("Paired sweeps serve grids that are only a few points thick") {
  const auto medium = GENERATE(paired::uniform, paired::rough);
  const End end = GENERATE(End::Neumann, End::Periodic);
  draw::Dice dice(1);
  for (const std::vector<PetscInt> &sizes : std::vector<std::vector<PetscInt>>{
           {2, 2, 2}, {4, 4, 4}, {1, 10, 6}, {10, 1, 6}, {10, 6, 1}, {2, 40, 4}, {40, 2, 2}}) {
    CAPTURE(medium, end, sizes);
    const Grid grid(shifted(laplacian({1, 2, 3}), 0.01), sizes, end);
    Entries entries = grid.entries();
    paired::vary(entries, grid, medium);
    const System system(grid, entries);
    paired::Opened opened(system, PCJACOBI);
    REQUIRE(opened.parts.grid);
    REQUIRE(opened.refusal().empty());
    paired::checkCycles(system, grid, entries, opened, dice);
  }
}

TEST_CASE("Paired sweeps see one odd line among equal ones, wherever it lies") {
  const End end = GENERATE(End::Neumann, End::Periodic);
  const Grid grid(shifted(laplacian({1, 1, 1}), 0.01), {4, 10, 6}, end);
  draw::Dice dice(1);
  for (PetscInt row = 1; row < grid.points(); row += grid.size[0]) {
    CAPTURE(end, row);
    Entries entries = grid.entries();
    entries[row][row] *= 2;
    const System system(grid, entries);
    paired::Opened opened(system, PCJACOBI);
    paired::checkCycles(system, grid, entries, opened, dice);
  }
}

TEST_CASE("Paired couplings are stored once a face if they are symmetric, identity rows aside") {
  constexpr int length = 128;
  const cjm::PairKernelSet &kernels = *cjm::Tuning().instructions->pairs;
  const cjm::PairBox box{{length, 3, 3}, {cjm::Range{0, length}, cjm::Range{0, 3}, cjm::Range{0, 3}}};
  cjm::PairCouplings<double> couplings({box, kernels.full.lanes, cjm::blockLanes<double>}, kernels);
  paired::Values entries(length, -1);
  paired::Values scale(length, 0.125);
  const double *const line = entries.data();
  const cjm::PairRows rows{{0, 1, 2, 3, 4, 5, 6, 7, 8}, [&](int /*number*/) {
                             return cjm::PairRows::Line{{{line, line}, {line, line}, {line, line}}, scale.data()};
                           }};
  const auto perPoint = [&] { return static_cast<double>(couplings.bytesPerLine()) / sizeof(double) / length; };

  entries[0] = entries[77] = 0;
  scale[5] = 1e-30;
  CHECK(couplings.packFaces(rows, 1));
  CHECK(perPoint() == Approx(3).margin(0.1));

  entries[30] *= 1 + 1e-12;
  CHECK_FALSE(couplings.packFaces(rows, 1));
  couplings.packRows(rows);
  CHECK(perPoint() == 6);
}

TEST_CASE("A paired sweeper follows new values through all its forms", "[ranks]") {
  Grid grid(shifted(laplacian({1, 1, 1}), 0.01), {34, 12, 18}, End::Neumann);
  grid.ends[0] = {End::Periodic, End::Periodic};
  const System system(grid);
  const cjm::Schedule schedule(cjm::Kind::first, {0.05, 1.95}, 14, cjm::Ordering::lebedev);
  std::unique_ptr<cjm::Sweeper> sweeper;
  draw::Dice dice(1);
  for (const auto &[medium, blemish] : {std::pair{paired::uniform, draw::none},
                                        {paired::rough, draw::none},
                                        {paired::stratified, draw::none},
                                        {paired::rough, draw::varyingValues},
                                        {paired::rough, draw::penalties},
                                        {paired::uniform, draw::oddRows}}) {
    CAPTURE(medium, blemish);
    Entries entries = grid.entries();
    paired::vary(entries, grid, medium);
    draw::spoil(entries, blemish, dice);
    system.assemble(entries);
    paired::Opened opened(system, PCJACOBI);
    opened.make(sweeper);
    const paired::Values r = paired::noisyResidual(entries, 2);
    PETSC_OK(sweeper->smooth(paired::vectorOf(system, r), system.x, schedule, true, opened.workspace));
    CHECK(distance(system.x, paired::vectorOf(system, paired::Reference(grid, entries, r).paired(schedule))) < 1e-12);
  }
}

TEST_CASE("The paired preconditioner is linear, symmetric and positive definite", "[ranks]") {
  const auto medium = GENERATE(paired::uniform, paired::rough);
  const int degree = GENERATE(2, 6, 16);
  Grid grid(shifted(laplacian({1, 2}), 0.01), {9, 8}, End::Neumann);
  grid.ends[1] = {End::Periodic, End::Periodic};
  Entries entries = grid.entries();
  paired::vary(entries, grid, medium);
  const System system(grid, entries);
  const Solver solver(system,
                      "-ksp_type cg -pc_type cjm -pc_cjm_sweeper variable -pc_cjm_precision full -pc_cjm_degree " +
                          std::to_string(degree));
  PETSC_OK(KSPSetUp(solver));

  const PetscInt rows = grid.points();
  std::vector<paired::Values> matrix(rows, paired::Values(rows));
  const Handle<Vec> combination = copyOf(system.x);
  for (PetscInt j = 0; j < rows; ++j) {
    system.fill(system.b, [&](PetscInt i) { return i == j ? 1 : 0; });
    PETSC_OK(PCApply(solver.pc(), system.b, system.x));
    PETSC_OK(VecAXPY(combination, noise(j), system.x));
    PetscInt first = 0;
    PetscInt end = 0;
    PETSC_OK(VecGetOwnershipRange(system.x, &first, &end));
    for (PetscInt i = 0; i < rows; ++i)
      if (const PetscInt row = system.row(i); first <= row && row < end)
        PETSC_OK(VecGetValues(system.x, 1, &row, &matrix[j][i]));
    PETSC_OK(MPI_Allreduce(MPI_IN_PLACE, matrix[j].data(), rows, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  }
  CHECK_THAT(solver.view(), mentions(", paired, "));
  system.fill(system.b, [](PetscInt i) { return noise(i); });
  PETSC_OK(PCApply(solver.pc(), system.b, system.x));
  CHECK(distance(system.x, combination) < 1e-13);

  double asymmetry = 0;
  for (PetscInt i = 0; i < rows; ++i)
    for (PetscInt j = 0; j < i; ++j)
      asymmetry = std::max(asymmetry, std::abs(matrix[i][j] - matrix[j][i]) / matrix[i][i]);
  CHECK(asymmetry < 1e-13);
  // A symmetric matrix is definite if and only if elimination meets only positive pivots.
  double leastPivot = INFINITY;
  for (PetscInt k = 0; k < rows; ++k) {
    leastPivot = std::min(leastPivot, matrix[k][k]);
    for (PetscInt i = k + 1; i < rows; ++i)
      for (PetscInt j = k + 1; j < rows; ++j) matrix[i][j] -= matrix[i][k] * matrix[k][j] / matrix[k][k];
  }
  CHECK(leastPivot > 1e-3);
}

TEST_CASE("The transpose of the paired preconditioner is its adjoint", "[ranks]") {
  const Grid grid(laplacian({1, 2}), {17, 12}, End::IdentityRows);
  Entries entries = grid.entries();
  draw::Dice dice(1);
  draw::spoil(entries, draw::varyingValues, dice);
  const System system(grid, entries);
  const Solver solver(system, "-ksp_type bicg -pc_type cjm -pc_cjm_sweeper variable -pc_cjm_precision full");
  const Handle<Vec> u = copyOf(system.b);
  system.fillWithNoise(u, 1);
  system.fillWithNoise(system.b, 2);
  double forward = 0;
  double backward = 0;
  PETSC_OK(KSPSetUp(solver));
  PETSC_OK(PCApplyTranspose(solver.pc(), u, system.x));
  PETSC_OK(VecDot(system.b, system.x, &backward));
  PETSC_OK(PCApply(solver.pc(), system.b, system.x));
  PETSC_OK(VecDot(u, system.x, &forward));
  CHECK_THAT(solver.view(), mentions(", paired, "));
  CHECK(std::abs(forward - backward) < 1e-12 * std::abs(forward));
}

TEST_CASE("Pairs are refused, with the reason, where two colours do not separate the operator", "[ranks]") {
  const auto refusal = [](const Grid &grid, const char *preconditioner) {
    const System system(grid);
    return paired::Opened(system, preconditioner).refusal();
  };
  CHECK(refusal(poisson(16), PCNONE).empty());
  CHECK_THAT(refusal(poisson(16, End::Neumann), PCNONE), mentions("not a multiple of the inverse diagonal"));
  CHECK_THAT(refusal(poisson(17, End::Periodic), PCJACOBI), mentions("odd length"));
  CHECK_THAT(refusal({ninePoint(), {16, 16}}, PCJACOBI), mentions("beyond the nearest points"));
}
#endif
