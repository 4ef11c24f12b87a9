// Two weights for the price of one. Where a chessboard's colours separate the stencil, the spectrum of D^-1 A is
// symmetric about its centre, and M sweeps on [low, 2 - low] are M / 2 steps on the black points alone, over
// [low (2 - low), 1]. The red points then follow exactly. kernels/pair_wavefront.hpp has the formulas.
#include "support/collective.hpp"
#include "support/events.hpp"
#include "sweepers/paired_level.hpp"
#include "sweepers/pairs.hpp"

namespace cjm {
namespace {

/// The half sweeps that one exchange serves. A deeper halo saves messages and trips through memory, but its points are
/// swept twice: a fifth of a thick box costs a tenth more a side. Collective.
PetscErrorCode choosePairDepth(const SweeperParts &parts, int &depth) {
  const Grid &grid = parts.grid->grid;
  int thinnest = std::numeric_limits<int>::max();
  for (int axis = 0; axis < 3 && grid.rows > 0; ++axis)
    if (!spansAxis(grid, axis) && parts.grid->reach[axis] > 0) thinnest = std::min(thinnest, grid.box[axis].size());
  PetscCall(reduceEach(parts.grid->comm, MPI_MIN, thinnest));
  depth = std::max(std::min(thinnest / 4, 8), std::min(thinnest / 5, 32));
  if (const int trip = parts.tuning.longestTrip; trip > 0) {
    const int exchanges = std::max(1, (trip + depth / 2) / std::max(1, depth));
    depth = (trip + exchanges - 1) / exchanges + 1;
  }
  // With nothing to exchange, only the list of steps needs a limit.
  if (thinnest == std::numeric_limits<int>::max()) depth = 4096;
  if (parts.tuning.haloSweeps > 0) depth = parts.tuning.haloSweeps;
  depth = std::max(2, depth / 2 * 2);
  return PETSC_SUCCESS;
}

template <typename T>
class PairedSweeper final : public Sweeper {
public:
  PetscErrorCode take(const SweeperParts &parts, const Cost &cost) {
    if (!form_ || !form_->hasShapeOf(*parts.grid)) {
      int depth = 0;
      PetscCall(choosePairDepth(parts, depth));
      PetscCall(plan_.emplace().create(*parts.grid, depth, parts.tuning));
    }
    system_ = parts.system;
    form_ = parts.grid;
    centre_ = parts.system.centreScale();
    traits_ = traitsOnGrid(parts, cost, "paired, ");
    traits_.stride = 2;
    PetscCall(plan_->pack(parts.system, *form_));
    traits_.symmetric = plan_->isPackedByFaces() && parts.system.survey().oddSignRow < 0;
    return PETSC_SUCCESS;
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    PetscCheck(zeroGuess, form_->comm, PETSC_ERR_PLIB, "paired sweeps start from a zero guess");
    PetscCall(begin(b, 1, workspace));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(nullptr, x);
  }

  PetscErrorCode smoothAdjoint(Vec b, Vec x, const Schedule &schedule, Workspace &workspace) override {
    const Grid &grid = form_->grid;
    const auto isRed = [&](PetscInt row) {
      return colourInGrid(grid.locate(grid.firstRow + row).point) == Colour::red;
    };
    return smoothAdjointInPairs(system_, isRed, black_.of(schedule, centre_), b, x, workspace);
  }

  PetscErrorCode begin(Vec r, double size, Workspace & /*workspace*/) override {
    r_ = r;
    unit_ = std::is_same_v<T, float> && std::isnormal(size / centre_) ? size / centre_ : 1;
    pairsDone_ = 0;
    loneWeight_ = 0;
    return plan_->load(r, unit_);
  }

  /// Applies the pairs that end within [from, to], so an odd length loses its last sweep unless that is the only one.
  PetscErrorCode advance(const Schedule &schedule, Count /*from*/, Count to) override {
    PetscCheck(schedule.kind() == Kind::first, form_->comm, PETSC_ERR_PLIB, "only the first kind's weights form pairs");
    if (schedule.length() == 1 && to == 1) loneWeight_ = centre_ * schedule.weight(0);
    const Count pairs = to / 2 - pairsDone_;
    if (pairs <= 0) return PETSC_SUCCESS;
    const Logged logged(Event::sweep);
    const Schedule &reduced = black_.of(schedule, centre_);
    for (; pairsDone_ < to / 2; ++pairsDone_) {
      const auto weight = static_cast<T>(reduced.weight(pairsDone_));
      if (pairsDone_ == 0)
        PetscCall(plan_->queue({{HalfSweep::fold, weight}}));
      else
        PetscCall(plan_->queue({{HalfSweep::red}, {HalfSweep::black, weight}}));
    }
    // collect() needs J e on the red points, which is cheapest on the same trip.
    PetscCall(plan_->queue({{HalfSweep::red}}));
    plan_->flush();
    const double perPair = static_cast<double>(form_->grid.rows) * (2 * static_cast<double>(form_->offsets.size()) + 1);
    return PetscLogFlops(static_cast<double>(pairs) * perPair);
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    if (pairsDone_ == 0) return plan_->store(addend, 0, {loneWeight_, loneWeight_}, r_, out);
    return plan_->store(addend, unit_, {0, 1}, r_, out);
  }

  PetscErrorCode levelSweeps(const Schedule &schedule, const Aggregates &aggregates,
                             std::unique_ptr<LevelSweeps> &sweeps) override {
    sweeps = makePairedLevel(*plan_, system_, black_.of(schedule, centre_), aggregates);
    return PETSC_SUCCESS;
  }

private:
  System system_;
  SweeperTraits traits_;
  std::shared_ptr<const GridMatrix> form_;
  std::optional<PairPlan<T>> plan_;
  double centre_ = 1; ///< of the system's D^-1 A
  BlackSchedule black_;

  // The cycle in hand.
  Vec r_ = nullptr;
  double unit_ = 1;
  Count pairsDone_ = 0;
  double loneWeight_ = 0; ///< of a cycle of one sweep
};

/// Empty if there is none. The same on every rank.
std::string obstacleToPairs(const SweeperParts &parts) {
  const GridMatrix &form = *parts.grid;
  if (std::string obstacle = obstacleToAnyPairs(parts.system); !obstacle.empty()) return obstacle;
  for (const Triple &offset : form.offsets)
    if (std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) != 1)
      return "the stencil reaches beyond the nearest points along the axes";
  for (int axis = 0; axis < 3; ++axis)
    if (form.wraps[axis] && form.grid.size[axis] % 2 != 0) return "a periodic axis has an odd length";
  return "";
}

PetscErrorCode offerPairs(const SweeperParts &parts, Offer &offer) {
  offer.refusal = obstacleToPairs(parts);
  if (!offer.refusal.empty()) return PETSC_SUCCESS;
  const GridMatrix &form = *parts.grid;
  const Grid &grid = form.grid;
  int depth = 0;
  PetscCall(choosePairDepth(parts, depth));
  std::array<double, 3> swept{};
  double surface = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const Range box = grid.box[axis];
    const int cuts = (box.begin > 0 ? 1 : 0) + (box.end < grid.size[axis] ? 1 : 0);
    const int sides = (form.wraps[axis] && cuts > 0 ? 2 : cuts) * form.reach[axis];
    // Across the lines, the part of the halo that is swept shrinks from one step to the next.
    swept[axis] = box.size() + sides * depth * (axis == 0 ? 1 : 0.5);
    surface += static_cast<double>(grid.rows) * sides / std::max(1, box.size());
  }
  // A sweep of the plain schedule is one half sweep here.
  const double lines = swept[1] * swept[2];
  const double blocks = lines * std::ceil(swept[0] / 2 / (parts.single ? blockLanes<float> : blockLanes<double>));
  const double distinct = form.constant ? std::min(lines, static_cast<double>(form.lines.distinctCount())) : lines;
  const auto neighbours = static_cast<double>(form.offsets.size());
  using namespace prices;
  offer.bill.sweep = {{{pairCall, 1},
                       {pairLine, lines},
                       {pairBlock, blocks},
                       {pairEntry, blocks * neighbours},
                       {pairEntryOfItsOwn, blocks * neighbours * distinct / std::max(1.0, lines)},
                       {ghostCopied, surface}}};
  offer.bill.packing = {{{stencilPacking, 1},
                         {linePacked, lines},
                         {pairValuePacked, (distinct * swept[0] + 3 * surface * depth) * (2 + neighbours)}}};
  offer.bill.layout = {{{lineLaidOut, lines}, {pairBlockLaidOut, blocks}, {ghostLinked, surface * depth}}};
  return offer.bill.total(parts.system, offer.cost);
}

template <typename T>
PetscErrorCode makePairsIn(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  if (!sweeper) sweeper = std::make_unique<PairedSweeper<T>>();
  return static_cast<PairedSweeper<T> &>(*sweeper).take(parts, cost);
}

PetscErrorCode makePairs(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  return parts.single ? makePairsIn<float>(parts, cost, sweeper) : makePairsIn<double>(parts, cost, sweeper);
}

} // namespace

const SweeperKind pairedKind{"pairs", Form::stencil, true, {0, 0.1, 0.01}, offerPairs, makePairs};

} // namespace cjm
