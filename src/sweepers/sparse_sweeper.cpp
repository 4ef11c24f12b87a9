// The two sweepers for any matrix with entries: one weight at a time, or in pairs where two colours separate the rows.
#include "support/collective.hpp"
#include "support/text.hpp"
#include "sweepers/cycle_arrays.hpp"
#include "sweepers/pairs.hpp"
#include "sweepers/row_order.hpp"
#include "sweepers/sparse_cycle.hpp"

namespace cjm {
namespace {

template <typename T>
SweeperTraits sparseTraits(const SweeperParts &parts, const Cost &cost) {
  SweeperTraits traits;
  traits.form = Form::sparse;
  traits.name = text("sparse, ", parts.colours ? "paired, " : "", parts.tuning.instructions->name);
  traits.single = std::is_same_v<T, float>;
  traits.stride = parts.colours ? 2 : 1;
  traits.goodDegree = parts.colours ? 16 : 8;
  traits.costPerSweep = cost.perSweep;
  return traits;
}

template <typename T>
class SparseSweeper final : public Sweeper {
public:
  PetscErrorCode take(const SweeperParts &parts, const Cost &cost) {
    parts_ = parts;
    traits_ = sparseTraits<T>(parts, cost);
    return plan_.pack(parts);
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    PetscCall(begin(b, 1, workspace));
    fromZero_ = zeroGuess;
    if (!zeroGuess) PetscCall(plan_.load(arrays_.x, x, false, 1 / unit_));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(nullptr, x);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    PetscCall(arrays_.borrow(workspace, plan_.length()));
    unit_ = unitFor(plan_, size);
    fromZero_ = true;
    return plan_.load(arrays_.rhs, r, true, 1 / unit_);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    SparseCycle<T> cycle{plan_, arrays_.rhs, arrays_.x, arrays_.spare};
    const auto weight = [&](Count i) { return schedule.weight(i); };
    PetscCall(cycle.plain(from, to, weight, std::exchange(fromZero_, false)));
    if (to == schedule.length()) arrays_.finish();
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    PetscCall(plan_.store(addend, out, arrays_.x, unit_));
    arrays_.release();
    return PETSC_SUCCESS;
  }

  PetscErrorCode levelSweeps(const Schedule &schedule, const Aggregates &aggregates,
                             std::unique_ptr<LevelSweeps> &sweeps) override {
    sweeps = makeSparseLevelSweeps(parts_, plan_, schedule, aggregates);
    return PETSC_SUCCESS;
  }

private:
  SweeperParts parts_;
  SweeperTraits traits_;
  SparsePlan<T> plan_;

  // The cycle in hand.
  CycleArrays<T> arrays_;
  double unit_ = 1; ///< of x
  bool fromZero_ = true;
};

template <typename T>
class SparsePairSweeper final : public Sweeper {
  using Start = typename SparseCycle<T>::Start;

public:
  PetscErrorCode take(const SweeperParts &parts, const Cost &cost) {
    parts_ = parts;
    traits_ = sparseTraits<T>(parts, cost);
    return plan_.pack(parts);
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    PetscCheck(zeroGuess, parts_.system.comm(), PETSC_ERR_PLIB, "paired sweeps start from a zero guess");
    PetscCall(begin(b, 1, workspace));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(nullptr, x);
  }

  PetscErrorCode smoothAdjoint(Vec b, Vec x, const Schedule &schedule, Workspace &workspace) override {
    const auto isRed = [this](PetscInt row) { return plan_.colours()->isRed[row] != 0; };
    return smoothAdjointInPairs(parts_.system, isRed, onBlackRows(schedule), b, x, workspace);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    PetscCall(arrays_.borrow(workspace, plan_.length()));
    unit_ = unitFor(plan_, size);
    pairsDone_ = 0;
    return plan_.load(arrays_.rhs, r, true, 1 / unit_);
  }

  /// Applies the pairs that end within [from, to], so an odd length loses its last sweep unless that is the only one.
  PetscErrorCode advance(const Schedule &schedule, Count /*from*/, Count to) override {
    PetscCheck(schedule.kind() == Kind::first, parts_.system.comm(), PETSC_ERR_PLIB,
               "only the first kind's weights form pairs");
    SparseCycle<T> cycle{plan_, arrays_.rhs, arrays_.x, arrays_.spare};
    const auto weight = [&weights = onBlackRows(schedule)](Count i) { return weights.weight(i); };
    if (to < 2)
      PetscCall(cycle.plain(
          0, schedule.length() == 1 ? to : 0, [&](Count i) { return schedule.weight(i); }, true));
    else
      PetscCall(cycle.pairs(pairsDone_, to / 2, weight, pairsDone_ == 0 ? Start::nothing : Start::allRows));
    pairsDone_ = to / 2;
    if (to == schedule.length()) arrays_.finish();
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    PetscCall(plan_.store(addend, out, arrays_.x, unit_));
    arrays_.release();
    return PETSC_SUCCESS;
  }

  PetscErrorCode levelSweeps(const Schedule &schedule, const Aggregates &aggregates,
                             std::unique_ptr<LevelSweeps> &sweeps) override {
    PetscCheck(schedule.kind() == Kind::first, parts_.system.comm(), PETSC_ERR_PLIB,
               "only the first kind's weights form pairs");
    sweeps = makeSparseLevelSweeps(parts_, plan_, onBlackRows(schedule), aggregates);
    return PETSC_SUCCESS;
  }

private:
  const Schedule &onBlackRows(const Schedule &plain) { return blackSchedule_.of(plain, parts_.system.centreScale()); }

  SweeperParts parts_;
  SweeperTraits traits_;
  SparsePlan<T> plan_;
  BlackSchedule blackSchedule_;

  // The cycle in hand.
  CycleArrays<T> arrays_;
  double unit_ = 1; ///< of x
  Count pairsDone_ = 0;
};

template <bool Paired>
PetscErrorCode offerSparse(const SweeperParts &parts, Offer &offer) {
  Entries entries;
  PetscCall(parts.system.owner().read(entries));
  const double rows = realsPerScalar * static_cast<double>(entries.rows);
  const double stored = realsPerScalar * entries.stored();
  bool overflows = rows + realsPerScalar * static_cast<double>(entries.ghostCount) + 4 * rowsInChunk > INT32_MAX;

  // What a breadth-first order leaves of the scatter, and the size of a matrix that stays in cache between sweeps.
  constexpr double scatterAfterReordering = 0.1;
  constexpr double bytesInCache = 1e6;
  const bool reordered = needsReordering(entries);
  const double blocks = stored / (parts.single ? blockLanes<float> : blockLanes<double>);
  const double share = Paired ? 0.5 : 1;
  using namespace prices;
  offer.bill.sweep = {{{sparseCall, 1},
                       {blocks * blockBytes < bytesInCache ? sparseEntryInCache : sparseEntryInMemory, share * blocks},
                       {scatteredEntry, share * blocks * (reordered ? scatterAfterReordering : scatterOf(entries))},
                       {ghostFetched, share * realsPerScalar * static_cast<double>(entries.ghostCount)}}};
  offer.bill.packing = {
      {{sparsePacking, 1}, {rowSliced, rows}, {entrySliced, stored}, {entrySorted, reordered ? stored : 0}}};
  offer.bill.layout = {{{sparseLayout, 1},
                        {entrySearched, reordered ? stored : 0},
                        {rowColoured, Paired ? rows : 0},
                        {entryColoured, Paired ? stored : 0}}};
  PetscCall(offer.bill.total(parts.system, offer.cost));
  PetscCall(reduceEach(entries.comm, MPI_MAX, overflows));
  if (overflows) offer.refusal = "a rank has too many rows for 32-bit indices";
  return PETSC_SUCCESS;
}

template <template <typename> class Made>
PetscErrorCode makeSparse(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  const auto make = [&](auto real) {
    if (!sweeper) sweeper = std::make_unique<Made<decltype(real)>>();
    return static_cast<Made<decltype(real)> &>(*sweeper).take(parts, cost);
  };
  return parts.single ? make(float{}) : make(double{});
}

} // namespace

const SweeperKind sparsePairedKind{"sparse pairs", Form::sparse,      true,
                                   {1, 2.5, 0.04}, offerSparse<true>, makeSparse<SparsePairSweeper>};
const SweeperKind sparseKind{"sparse",       Form::sparse,       false,
                             {0, 2.5, 0.07}, offerSparse<false>, makeSparse<SparseSweeper>};

} // namespace cjm
