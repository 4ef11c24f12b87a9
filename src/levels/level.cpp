#include "levels/level.hpp"

#include "levels/coarse_problem.hpp"
#include "levels/plain_sweeps.hpp"
#include "levels/suitability.hpp"
#include "support/collective.hpp"
#include "support/events.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

constexpr Count weightsPerList = (Level::sweepsPerCycle - 2) / 2;
/// A level that keeps more of its coupled rows than this costs more than it brings.
constexpr double greatestKeptShare = 0.7;
/// Below this eigenvalue, a float's rounding of a smooth correction outweighs the correction.
constexpr double lowestForFloat = 1e-11;
/// The transfers weigh each point by its diagonal entry, and a float holds no wider range of those and their squares.
constexpr double widestForFloat = 1e30;
/// Fewer rows on a rank are quicker to send away than to exchange halos for.
constexpr PetscInt fewestRowsOnRank = 512;

/// Whether all the masses have changed by much the same factor, so that no jump has moved far.
bool areInProportion(const std::vector<double> &before, const std::vector<double> &after) {
  constexpr double greatestSpread = 2;
  double least = INFINITY;
  double greatest = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (before[i] == 0) continue;
    least = std::min(least, after[i] / before[i]);
    greatest = std::max(greatest, after[i] / before[i]);
  }
  return greatest <= greatestSpread * least;
}

bool leavesOutJust(const Aggregates &aggregates, const std::vector<Survey::DecoupledRow> &decoupled) {
  return std::count(aggregates.of.begin(), aggregates.of.end(), -1) == static_cast<std::ptrdiff_t>(decoupled.size()) &&
         std::all_of(decoupled.begin(), decoupled.end(), [&](const auto &row) { return aggregates.of[row.row] < 0; });
}

int ranksFor(const CoarseRows &rows, int ranks) {
  if (rows.globalRows <= CoarseProblem::mostDirectRows) return 1;
  // Aggregates end at a rank's edge, so rows that are scattered over the ranks can merge only once they are together.
  const int most = rows.crossingShare > 0.5 ? (ranks + 1) / 2 : ranks;
  return static_cast<int>(std::min<PetscInt>(most, std::max<PetscInt>(2, rows.globalRows / fewestRowsOnRank)));
}

} // namespace

Level::Level() = default;
Level::~Level() = default;

void Level::makeLinear() {
  if (coarse_) coarse_->makeLinear();
}

void Level::forgetMasses() {
  if (coarse_) coarse_->forgetMasses();
}

template <typename Solve>
PetscErrorCode Level::descend(Solve solve) {
  PetscCall(groups_->gather(sums_, coarse_ ? coarse_->input() : nullptr));
  if (coarse_) PetscCall(solve(*coarse_));
  return groups_->scatter(coarse_ ? coarse_->output() : nullptr, values_);
}

PetscErrorCode Level::cycle(Vec r, double size, Vec z) {
  PetscCall(sweeps_->down(r, size, sums_));
  PetscCall(descend([&](CoarseProblem &coarse) { return coarse.solve(size); }));
  return sweeps_->up(values_, z);
}

PetscErrorCode Level::cycle(SweeperVectors &vectors, double size, SweeperVectors::Products &products) {
  PetscCall(vectors.down(sums_));
  PetscCall(descend([&](CoarseProblem &coarse) { return coarse.solve(size); }));
  return vectors.up(values_, products);
}

PetscErrorCode Level::adjointCycle(Vec r, double size, Vec z) {
  if (!adjointSweeps_) {
    Sweeper *sweeper = sweeper_;
    if (!traits().inPairs()) {
      PetscCall(adjointSweepers_.open(system_.transpose(), {}, workspace_->raw()));
      PetscCall(adjointSweepers_.choose({}, sweeper));
    }
    adjointSweeps_ = makePlainSweeps(system_.transpose(), *sweeper, schedule_, aggregates_, *workspace_);
  }
  PetscCall(adjointSweeps_->down(r, size, sums_));
  PetscCall(descend([&](CoarseProblem &coarse) { return coarse.solveAdjoint(size); }));
  return adjointSweeps_->up(values_, z);
}

PetscErrorCode Level::findSealedMeans(Vec v, double &norm) {
  norm = 0;
  PetscCall(aggregates_.sum(v, sums_));
  PetscCall(descend([&](CoarseProblem &coarse) { return coarse.findSealedMeans(norm); }));
  return groups_->movesRows() ? reduceEach(system_.comm(), MPI_MAX, norm) : PETSC_SUCCESS;
}

PetscErrorCode Level::addSealedMeans(double factor, Vec v) {
  PetscCall(VecScale(values_, factor));
  return aggregates_.add(values_, v);
}

PetscErrorCode Level::build(const System &system, double high, const std::vector<double> *masses, Workspace &workspace,
                            const LevelRules &rules) {
  CoarseRows rows;
  adjointSweeps_.reset();
  sweeps_.reset();
  coarse_.reset();
  system_ = system;
  workspace_ = &workspace;
  PetscCall(findCoarseRows(rows));
  if (rows.coupledRows > greatestKeptShare * system.survey().freeRows) {
    aggregation_ = {};
    forgetAggregates();
    return PETSC_SUCCESS;
  }
  if (masses) {
    std::fill(rows.masses.begin(), rows.masses.end(), 0.0);
    for (std::size_t row = 0; row < masses->size(); ++row)
      if (aggregation_.of[row] >= 0) rows.masses[aggregation_.of[row]] += (*masses)[row];
  }
  PetscCall(buildBelow(std::move(rows), rules));
  return buildSweeps(high, rules);
}

PetscErrorCode Level::findCoarseRows(CoarseRows &rows) {
  const Logged logged(Event::coarsen);
  const PetscObjectId pattern = system_.owner().generation().pattern;
  if (pattern == pattern_ && aggregation_.of.empty()) aggregation_.of = aggregates_.unpack();
  aggregates_ = {};
  keptAggregates_ = pattern == pattern_ && leavesOutJust(aggregation_, system_.survey().decoupled);
  PetscCall(reduceEach(system_.comm(), MPI_MIN, keptAggregates_));
  if (keptAggregates_) {
    PetscCall(coarsen(system_, aggregation_, rows));
    keptAggregates_ = areInProportion(masses_, rows.masses);
    PetscCall(reduceEach(system_.comm(), MPI_MIN, keptAggregates_));
  }
  if (keptAggregates_) return PETSC_SUCCESS;

  std::shared_ptr<const GridMatrix> grid;
  PetscCall(findGridForm(system_, grid));
  PetscCall(aggregate(system_, grid.get(), aggregation_));
  PetscCall(coarsen(system_, aggregation_, rows));
  // Whole boxes are as quick to find again as to check, and what repeats now may not with other values.
  const bool worthKeeping =
      aggregation_.repeats.empty() && 8 * aggregation_.merged > static_cast<PetscInt>(aggregation_.of.size());
  pattern_ = worthKeeping || aggregation_.of.empty() ? pattern : 0;
  if (worthKeeping) masses_ = rows.masses;
  if (worthKeeping) return PETSC_SUCCESS;
  Aggregation bare;
  bare.count = aggregation_.count;
  bare.of = std::move(aggregation_.of);
  aggregation_ = std::move(bare);
  return PETSC_SUCCESS;
}

PetscErrorCode Level::buildBelow(CoarseRows rows, const LevelRules &rules) {
  MPI_Comm comm = system_.comm();
  const double shrinkage = system_.survey().freeRows / std::max(1.0, rows.coupledRows);
  PetscCall(groups_.emplace().create(comm, ranksFor(rows, ranksOf(comm)), rows));
  if (groups_->leaders() != MPI_COMM_NULL) {
    LevelRules below = rules;
    --below.most;
    coarse_ = std::make_unique<CoarseProblem>();
    PetscCall(coarse_->create(groups_->leaders(), std::move(rows), shrinkage, below));
    depths_ = coarse_->depths();
    ++depths_.levels;
  }
  if (!groups_->movesRows()) {
    PetscCall(sums_.share(coarse_->input()));
    return values_.share(coarse_->output());
  }
  PetscCallMPI(MPI_Bcast(&depths_, sizeof depths_, MPI_BYTE, 0, comm));
  PetscCall(VecCreateMPI(comm, aggregation_.count, PETSC_DETERMINE, sums_.receive()));
  return VecDuplicate(sums_, values_.receive());
}

PetscErrorCode Level::buildSweeps(double high, const LevelRules &rules) {
  // The weights reduce all but the lowest twenty-fifth of the spectrum about fivefold. The optimum is flat.
  constexpr double reach = 2.4;
  constexpr Count likelyCycles = 40;
  const double lowShare = std::pow(std::tanh(reach / weightsPerList), 2);
  SweeperRequest request;
  request.expected = likelyCycles * sweepsPerCycle;
  const Survey &survey = system_.survey();
  request.single =
      rules.single && depths_.lowest > lowestForFloat && survey.largestScale < widestForFloat * survey.smallestScale;
  request.pairs = true;
  SweeperChoice::Rules shallow = rules.sweepers;
  shallow.tuning.longestTrip = weightsPerList + 2;
  PetscCall(sweepers_.open(system_, shallow, workspace_->raw()));
  PetscCall(sweepers_.choose(request, sweeper_));
  high = traits().inPairs() ? 2 : high + traits().delta;
  schedule_ = Schedule(Kind::first, {high * lowShare, high}, weightsPerList, Ordering::srj);
  if (!rules.plain) PetscCall(sweeper_->levelSweeps(schedule_, aggregation_, sweeps_));
  fused_ = sweeps_ != nullptr;
  aggregates_ = PackedAggregates(aggregation_, *system_.inverseDiagonal());
  if (!fused_) sweeps_ = makePlainSweeps(system_, *sweeper_, schedule_, aggregates_, *workspace_);
  return PETSC_SUCCESS;
}

void Level::summarise(std::vector<LevelSummary> &table) const {
  PetscInt rows = 0;
  static_cast<void>(MatGetSize(system_.matrix(), &rows, nullptr));
  table.push_back({static_cast<double>(rows), system_.survey().storedEntries, ranksOf(system_.comm()),
                   text(traits().name, traits().single ? ", float" : ", double")});
  if (coarse_) coarse_->summarise(table);
}

PetscErrorCode openWithJacobi(Operator &matrix, DM dm, double tolerance, Workspace &workspace, Handle<PC> &jacobi,
                              System &system) {
  PetscCall(PCCreate(commOf(matrix.matrix()), jacobi.receive()));
  PetscCall(PCSetType(jacobi, PCJACOBI));
  PetscCall(PCSetOperators(jacobi, matrix.matrix(), matrix.matrix()));
  return System::open({&matrix, jacobi, true, dm, tolerance}, workspace, system);
}

} // namespace cjm
