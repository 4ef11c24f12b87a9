#include "matrix/stencil_plan.hpp"
#include "support/collective.hpp"
#include "support/events.hpp"
#include "sweepers/cycle_arrays.hpp"
#include "sweepers/sweeper.hpp"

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
  return std::max(std::clamp(thinnest / 4, 1, 8), std::min(thinnest / 8, 32));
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
    PetscCall(start(b, zeroGuess ? nullptr : x, 1, workspace));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(nullptr, x);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    return start(r, nullptr, single ? size : 1, workspace);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    const Logged logged(Event::sweep);
    const Layout &layout = plan_->layout();
    PetscCall(logSweeps(to - from));
    if (fromZero_) {
      const auto weight = static_cast<T>(schedule.weight(from++) / factor_);
      std::transform(arrays_.rhs, arrays_.rhs + layout.elements(), arrays_.x, [&](T value) { return weight * value; });
      fromZero_ = false;
    }
    const Tiling tiling = chooseTiling(layout, sizeof(T), plan_->stencil().coefficientBytes(), parts_.tuning);
    const Count batch = matrix_->thinnest > 0 ? plan_->sweeps() : Count{64} * tiling.depth;
    std::vector<T> weights;
    while (from < to) {
      weights.clear();
      for (const Count end = std::min(to, from + batch); from < end; ++from)
        weights.push_back(static_cast<T>(schedule.weight(from) / factor_));
      if (!haloIsFresh_) PetscCall(exchange());
      sweepTiles(plan_->stencil(), tiling, arrays_.rhs, arrays_.x, arrays_.spare, weights.data(),
                 static_cast<int>(weights.size()));
      haloIsFresh_ = false;
    }
    if (to == schedule.length()) arrays_.finish();
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    const Layout &layout = plan_->layout();
    SumArrays sum;
    PetscCall(sum.open(addend, out));
    for (int z = layout.core[2].begin; z < layout.core[2].end; ++z)
      plan_->store(z, arrays_.x + layout.plane(z), sum.addend(), sum.out(), unit_);
    arrays_.release();
    return PETSC_SUCCESS;
  }

private:
  /// Makes sure of a plan whose halo serves `sweeps`; where there is no halo, any plan does.
  PetscErrorCode usePlan(int sweeps) {
    if (!plan_ || (plan_->sweeps() < sweeps && matrix_->thinnest > 0)) {
      plan_.reset();
      ring_ = {};
      packed_ = false;
      auto plan = std::make_unique<Plan>();
      PetscCall(plan->create(*matrix_, sweeps, parts_.tuning));
      plan_ = std::move(plan);
    }
    const System &system = parts_.system;
    if (!packed_) PetscCall(plan_->pack(system.owner(), *matrix_, {system.inverseDiagonal(), system.sign()}, factor_));
    packed_ = true;
    return PETSC_SUCCESS;
  }

  PetscErrorCode stream(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) {
    // Deep enough for a nonzero guess too, since a smoother meets both.
    PetscCall(usePlan(static_cast<int>(schedule.length())));
    const Logged logged(Event::sweep);
    std::vector<PlaneRing::Step> steps;
    for (Count i = zeroGuess ? 1 : 0; i < schedule.length(); ++i) steps.push_back({1, schedule.weight(i)});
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
        plan_->stencil(), steps, true,
        [&](int z, double *xPlane, double *rhsPlane) {
          plan_->load(z, rhsPlane, rhs, 1, true);
          plan_->load(z, xPlane, zeroGuess ? rhs : guess, zeroGuess ? firstWeight : 1, zeroGuess);
          plan_->prefetchAfter(z, static_cast<int>(steps.size()), rhs.owned, guess.owned, xValues.reals());
        },
        [&](int z, const double *plane) { plan_->store(z, plane, nullptr, xValues.reals(), 1); });
    return logSweeps(schedule.length());
  }

  PetscErrorCode start(Vec rhs, Vec guess, double norm, Workspace &workspace) {
    PetscCall(usePlan(haloSweepsFor(parts_)));
    PetscCall(arrays_.borrow(workspace, plan_->layout().elements()));
    unit_ = norm * factor_;
    PetscCall(fill(arrays_.rhs, rhs, 1 / norm, true));
    if (guess) PetscCall(fill(arrays_.x, guess, 1, false));
    std::fill_n(arrays_.spare, plan_->layout().elements(), T{0});
    fromZero_ = !guess;
    haloIsFresh_ = true;
    return PETSC_SUCCESS;
  }

  PetscErrorCode fill(T *array, Vec vector, double factor, bool scaled) {
    const Layout &layout = plan_->layout();
    ReadArray values;
    typename Plan::Source source;
    PetscCall(values.open(vector));
    PetscCall(plan_->fetch(values.reals(), 0, source));
    T *cleared = array;
    for (int z = 0; z < layout.size[2]; ++z) {
      std::fill(cleared, array + layout.plane(z + 1), T{0});
      cleared = array + layout.plane(z + 1);
      plan_->load(z, array + layout.plane(z), source, factor, scaled);
    }
    std::fill(cleared, array + layout.elements(), T{0});
    return PETSC_SUCCESS;
  }

  PetscErrorCode exchange() {
    if (matrix_->thinnest == 0) return PETSC_SUCCESS;
    const Layout &layout = plan_->layout();
    return plan_->halo().refresh(arrays_.x, [&](Triple point, std::ptrdiff_t length) {
      const std::ptrdiff_t line = layout.plane(point[2]) + point[1] * layout.stride;
      return HaloLink::Piece{line + std::ptrdiff_t{point[0]} * realsPerScalar, length * realsPerScalar};
    });
  }

  [[nodiscard]] PetscErrorCode logSweeps(Count sweeps) const {
    const double perSweep = productFlops(*matrix_) + 2 * static_cast<double>(matrix_->grid.rows);
    return PetscLogFlops(static_cast<double>(sweeps) * perSweep);
  }

  SweeperParts parts_;
  SweeperTraits traits_;
  std::shared_ptr<const GridMatrix> matrix_;
  double factor_ = 1;
  bool packed_ = false; ///< the plan holds these values
  std::unique_ptr<Plan> plan_;
  PlaneRing ring_;

  // The cycle in hand.
  CycleArrays<T> arrays_;
  double unit_ = 1; ///< of x
  bool fromZero_ = true;
  bool haloIsFresh_ = true;
};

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
  const double ownValues =
      !matrix.constant ? 1 : std::min(1.0, std::max(0.0, matrix.stencilCount - 100.0) / (0.02 * grid.rows + 100));
  // Rows that are all alike need neither values a lane nor, in a long stencil, a product for each point.
  const bool plain = matrix.constant && matrix.reach[0] <= std::max({1, matrix.reach[1], matrix.reach[2]});
  const double alike = !plain ? (points > 13 ? 0.35 : 0.55) : points > fewestMirrored && swept[0] >= 32 ? 0.2 : 0.3;
  const double perPoint = alike + ownValues * ((distinct * points > 2e5 ? 1.2 : 0.7) - alike);
  const double ghosts = surface * static_cast<double>(grid.rows);
  const double perGhost = ranksOf(matrix.comm) > 1 ? 2 : 0.5;
  double sweep = blocks * (0.3 + perPoint * points) + lines * (6 + 0.8 * points) + perGhost * ghosts + 100;
  if (grid.size[1] > 1) sweep += 30 * swept[2] * std::ceil(swept[1] / 16);
  double packing =
      distinct * (3 + 1.6 * points) + 30 * lines + perGhost * ghosts * haloSweepsFor(parts) * points + 3000;
  double layout = 60 * lines + 20 * perGhost * ghosts * haloSweepsFor(parts) +
                  (matrix.constant ? 0 : 4 * distinct * points) + 10000;
  PetscCall(reduceEach(matrix.comm, MPI_MAX, sweep, packing, layout));
  const double unit = nominalProductTime(parts.system);
  offer.cost = {layout / unit, packing / unit, sweep / unit};
  return PETSC_SUCCESS;
}

template <typename T>
void makeStencilIn(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper) {
  if (!sweeper) sweeper = std::make_unique<StencilSweeper<T>>();
  static_cast<StencilSweeper<T> &>(*sweeper).take(parts, cost);
}

PetscErrorCode makeStencil(const SweeperParts &parts, const Cost &cost, std::unique_ptr<Sweeper> &sweeper,
                           std::string & /*refusal*/) {
  parts.single ? makeStencilIn<float>(parts, cost, sweeper) : makeStencilIn<double>(parts, cost, sweeper);
  return PETSC_SUCCESS;
}

} // namespace

const SweeperKind stencilKind{"stencil", Form::stencil, false, {0, 1, 0.02}, offerStencil, makeStencil};

} // namespace cjm
