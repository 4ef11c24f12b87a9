#include "support/collective.hpp"
#include "support/events.hpp"
#include "sweepers/cycle_arrays.hpp"
#include "sweepers/stencil_cycle.hpp"

namespace cjm {
namespace {

/// Up to this many products, a polynomial streams through a ring of planes. Longer ones repay a copy into tiles.
constexpr int longestStream = 4;

/// A deeper halo saves messages and lets tiles run deeper, but its points are swept twice. A quarter of a thin box is
/// still cheaper than the messages, and an eighth of a thick one costs about 6% a side.
int haloSweepsFor(const SweeperParts &parts) {
  if (parts.tuning.haloSweeps > 0) return parts.tuning.haloSweeps;
  const int thinnest = parts.grid->thinnest;
  // A lone rank's halo is only a copy round its periodic ends.
  if (ranksOf(parts.grid->comm) == 1) return std::clamp(thinnest / 8, 1, 8);
  return std::max(std::clamp(thinnest / 4, 1, 8),
                  std::min(thinnest / 8, parts.tuning.longestTrip > 0 ? parts.tuning.longestTrip : 32));
}

template <typename T>
class StencilSweeper final : public Sweeper {
  using Plan = StencilPlan<T>;
  static constexpr bool single = std::is_same_v<T, float>;

public:
  void take(const SweeperParts &parts, const Cost &cost) {
    if (matrix_ && !matrix_->hasShapeOf(*parts.grid)) plan_.reset();
    parts_ = parts;
    matrix_ = parts.grid;
    factor_ = parts.factor();
    traits_ = traitsOnGrid(parts, cost, "");
    packed_ = false;
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode prepareToSmooth(Count degree) override {
    return usePlan(!single && degree <= longestStream + 1 ? static_cast<int>(degree) : haloSweepsFor(parts_));
  }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    const Count products = schedule.length() - (zeroGuess ? 1 : 0);
    if constexpr (!single)
      if (products <= longestStream) return stream(b, x, schedule, zeroGuess);
    PetscCall(begin(b, 1, workspace));
    guess_ = zeroGuess ? nullptr : x;
    return run(schedule, 0, schedule.length(), x);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    PetscCall(usePlan(haloSweepsFor(parts_)));
    unloaded_ = r;
    guess_ = nullptr;
    norm_ = single ? size : 1;
    return arrays_.borrow(workspace, plan_->layout().elements());
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    return run(schedule, from, to, nullptr);
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    const Layout &layout = plan_->layout();
    SumArrays sum;
    PetscCall(sum.open(addend, out));
    for (int z = layout.core[2].begin; z < layout.core[2].end; ++z)
      plan_->store(z, arrays_.x + layout.plane(z), sum.addend(), sum.out(), norm_ * factor_);
    arrays_.release();
    return PETSC_SUCCESS;
  }

  PetscErrorCode levelSweeps(const Schedule &schedule, const Aggregates &aggregates,
                             std::unique_ptr<LevelSweeps> &sweeps) override {
    // A halo for more sweeps than lie between two transfers would only be swept in vain.
    PetscCall(usePlan(static_cast<int>(std::min<Count>(schedule.length() + 1, haloSweepsFor(parts_)))));
    sweeps = makeStencilLevelSweeps(parts_, plan_, schedule, aggregates);
    return PETSC_SUCCESS;
  }

private:
  /// Makes sure of a plan whose halo serves `sweeps`; where there is no halo, any plan does.
  PetscErrorCode usePlan(int sweeps) {
    if (!plan_ || (plan_->sweeps() < sweeps && matrix_->thinnest > 0)) {
      plan_.reset();
      ring_ = {};
      packed_ = false;
      auto plan = std::make_shared<Plan>();
      PetscCall(plan->create(*matrix_, sweeps, parts_.tuning));
      plan_ = std::move(plan);
    }
    const System &system = parts_.system;
    if (!packed_) {
      Entries entries;
      PetscCall(system.owner().read(entries));
      PetscCall(plan_->pack(entries, *matrix_, {system.inverseDiagonal(), system.sign()}, factor_));
    }
    packed_ = true;
    return PETSC_SUCCESS;
  }

  PetscErrorCode stream(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) {
    // Deep enough for a nonzero guess too, since a smoother meets both.
    PetscCall(usePlan(static_cast<int>(schedule.length())));
    const Logged logged(Event::sweep);
    steps_.clear();
    for (Count i = zeroGuess ? 1 : 0; i < schedule.length(); ++i) steps_.push_back({1, schedule.weight(i)});
    ReadArray rhsValues;
    UpdateArray xValues;
    typename Plan::Source rhs;
    typename Plan::Source guess;
    PetscCall(rhsValues.open(b));
    PetscCall(xValues.open(x));
    PetscCall(plan_->fetch(rhsValues.reals(), 0, rhs));
    if (!zeroGuess) PetscCall(plan_->fetch(xValues.reals(), 1, guess));
    if (!zeroGuess) plan_->keepFirstPlanes(guess);
    const double firstWeight = schedule.weight(0);
    ring_.stream(
        plan_->stencil(), steps_, true,
        [&](int z, double *xPlane, double *rhsPlane) {
          plan_->load(z, rhsPlane, rhs, 1, true);
          plan_->load(z, xPlane, zeroGuess ? rhs : guess, zeroGuess ? firstWeight : 1, zeroGuess);
          plan_->prefetchAfter(z, static_cast<int>(steps_.size()), rhs.owned, guess.owned, xValues.reals());
        },
        [&](int z, const double *plane) { plan_->store(z, plane, nullptr, xValues.reals(), 1); });
    const double perSweep = productFlops(*matrix_) + 2 * static_cast<double>(matrix_->grid.rows);
    return PetscLogFlops(static_cast<double>(schedule.length()) * perSweep);
  }

  /// Applies the weights at [from, to). The first trip loads the cycle's vectors, and the last stores the result in
  /// `out`, unless that is null.
  PetscErrorCode run(const Schedule &schedule, Count from, Count to, Vec out) {
    const Logged logged(Event::sweep);
    const Layout &layout = plan_->layout();
    const auto weight = [&](Count i) { return static_cast<T>(schedule.weight(i) / factor_); };
    StencilCycle<T> cycle(parts_, *plan_, arrays_.rhs, arrays_.x, arrays_.spare);
    ReadArray rhsValues;
    UpdateArray outValues;
    typename Plan::Source rhs;
    typename Plan::Source guess;
    if (out) PetscCall(outValues.open(out));
    if (unloaded_) {
      PetscCall(rhsValues.open(unloaded_));
      PetscCall(plan_->fetch(rhsValues.reals(), 0, rhs));
      if (guess_) PetscCall(plan_->fetch(outValues.reals(), 1, guess));
      if (guess_) plan_->keepFirstPlanes(guess);
      for (T *array : {arrays_.rhs, arrays_.x, arrays_.spare}) clearAroundPlanes(layout, array);
    }
    const T firstWeight = unloaded_ && !guess_ ? weight(from++) : 0;
    const auto load = [&](int z) {
      const std::ptrdiff_t plane = layout.plane(z);
      clearLineEnds(layout, arrays_.rhs + plane);
      if (guess_) clearLineEnds(layout, arrays_.x + plane);
      cycle.clearSparePlane(z);
      plan_->load(z, arrays_.rhs + plane, rhs, 1 / norm_, true);
      guess_ ? plan_->load(z, arrays_.x + plane, guess, 1, false) : cycle.startPlane(z, firstWeight);
    };
    const auto store = [&](int z, T *plane) { plan_->store(z, plane, nullptr, outValues.reals(), norm_ * factor_); };
    do {
      steps_.clear();
      for (const Count end = std::min(to, from + cycle.batch()); from < end; ++from)
        steps_.push_back({1, weight(from)});
      PlaneHooks<T> hooks;
      if (std::exchange(unloaded_, nullptr)) hooks.before = std::ref(load);
      if (out && from == to) hooks.after = std::ref(store);
      PetscCall(cycle.run(steps_, hooks));
    } while (from < to);
    if (to == schedule.length()) arrays_.finish();
    if (out) arrays_.release();
    return PETSC_SUCCESS;
  }

  /// Zeros what lies outside all planes, and the head of each.
  static void clearAroundPlanes(const Layout &layout, T *array) {
    std::ptrdiff_t cleared = 0;
    for (int z = 0; z < layout.size[2]; ++z) {
      std::fill(array + cleared, array + layout.plane(z), T{0});
      cleared = layout.plane(z) + layout.size[1] * layout.stride;
    }
    std::fill(array + cleared, array + layout.elements(), T{0});
  }

  static void clearLineEnds(const Layout &layout, T *plane) {
    for (int y = 0; y < layout.size[1]; ++y)
      std::fill(plane + y * layout.stride + layout.size[0], plane + (y + 1) * layout.stride, T{0});
  }

  SweeperParts parts_;
  SweeperTraits traits_;
  std::shared_ptr<const GridMatrix> matrix_;
  double factor_ = 1;
  bool packed_ = false;        ///< the plan holds these values
  std::shared_ptr<Plan> plan_; ///< a level keeps its own if this is replaced by a deeper one
  PlaneRing ring_;

  // The cycle in hand.
  CycleArrays<T> arrays_;
  std::vector<SweepStep<T>> steps_;
  Vec unloaded_ = nullptr; ///< the right-hand side, until the first trip
  Vec guess_ = nullptr;
  double norm_ = 1;
};

/// The blocks that hold a value for each lane. The ends of a grid account for some stencils, and each further one
/// spoils a few blocks.
double shareOfVaryingBlocks(const GridMatrix &matrix) {
  constexpr double stencilsAtEnds = 100;
  constexpr double rowsSpoiltByStencil = 50;
  if (!matrix.constant) return 1;
  const double enough = static_cast<double>(matrix.grid.rows) / rowsSpoiltByStencil + stencilsAtEnds;
  return std::clamp((matrix.stencilCount - stencilsAtEnds) / enough, 0.0, 1.0);
}

/// Several unknowns a point show in a longer reach along the line, and need values for each lane.
Price priceOfUniformEntry(const GridMatrix &matrix, double lineLength) {
  constexpr std::size_t neighboursOfShortSystem = 12;
  constexpr double shortestFoldedLine = 32;
  const std::size_t neighbours = matrix.offsets.size();
  if (matrix.reach[0] > std::max({1, matrix.reach[1], matrix.reach[2]}))
    return neighbours > neighboursOfShortSystem ? prices::entryOfLongSystem : prices::entryOfShortSystem;
  const bool folds = neighbours >= fewestFolded && lineLength >= shortestFoldedLine;
  return folds ? prices::entryOfFoldedStencil : prices::entryOfScalarStencil;
}

PetscErrorCode offerStencil(const SweeperParts &parts, Offer &offer) {
  const GridMatrix &matrix = *parts.grid;
  const Grid &grid = matrix.grid;
  std::array<double, 3> swept{};
  double surface = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const Range box = grid.box[axis];
    const int sides = matrix.wraps[axis] ? 2 : (box.begin > 0 ? 1 : 0) + (box.end < grid.size[axis] ? 1 : 0);
    // Across the lines, the part of the halo that is swept shrinks from one sweep to the next.
    swept[axis] = box.size() + sides * haloSweepsFor(parts) * matrix.reach[axis] * (axis == 0 ? 1 : 0.5);
    surface += sides * matrix.reach[axis] / std::max(1.0, 1.0 * box.size());
  }
  const double lines = swept[1] * swept[2];
  const double blocks =
      lines * std::ceil(swept[0] * realsPerScalar / (parts.single ? blockLanes<float> : blockLanes<double>));
  const auto points = static_cast<double>(matrix.offsets.size() + 1);
  const double distinct =
      matrix.constant ? static_cast<double>(matrix.lines.distinctCount()) * swept[0] : lines * swept[0];
  const double varying = shareOfVaryingBlocks(matrix);
  const double ghosts = surface * static_cast<double>(grid.rows);
  const double haloPoints = ghosts * haloSweepsFor(parts);
  const bool alone = ranksOf(matrix.comm) == 1;
  constexpr double coefficientsInCache = 2e5;
  constexpr double linesInTile = 16;
  using namespace prices;
  offer.bill.sweep = {{{stencilCall, 1},
                       {stencilTile, grid.size[1] > 1 ? swept[2] * std::ceil(swept[1] / linesInTile) : 0},
                       {stencilLine, lines},
                       {stencilLinePoint, lines * points},
                       {stencilBlock, blocks},
                       {priceOfUniformEntry(matrix, swept[0]), (1 - varying) * blocks * points},
                       {distinct * points > coefficientsInCache ? varyingEntryInMemory : varyingEntryInCache,
                        varying * blocks * points},
                       {alone ? ghostCopied : ghostReceived, ghosts}}};
  offer.bill.packing = {{{stencilPacking, 1},
                         {linePacked, lines},
                         {pointPacked, distinct},
                         {coefficientPacked, distinct * points},
                         {alone ? ghostCopied : ghostReceived, haloPoints * points}}};
  offer.bill.layout = {{{stencilLayout, 1},
                        {lineLaidOut, lines},
                        {coefficientLaidOut, matrix.constant ? 0 : distinct * points},
                        {alone ? ghostLaidOut : ghostLinked, haloPoints}}};
  return offer.bill.total(parts.system, offer.cost);
}

template <typename T>
void makeStencilIn(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  if (!sweeper) sweeper = std::make_unique<StencilSweeper<T>>();
  static_cast<StencilSweeper<T> &>(*sweeper).take(parts, cost);
}

PetscErrorCode makeStencil(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  parts.single ? makeStencilIn<float>(parts, cost, sweeper) : makeStencilIn<double>(parts, cost, sweeper);
  return PETSC_SUCCESS;
}

} // namespace

const SweeperKind stencilKind{"stencil", Form::stencil, false, {0, 1, 0.02}, offerStencil, makeStencil};

} // namespace cjm
