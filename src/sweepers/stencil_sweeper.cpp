#include <tuple>

#include "matrix/stencil_plan.hpp"
#include "support/events.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {
namespace {

/// Up to this many products, a polynomial streams through a ring of planes. Longer ones repay a copy into tiles.
constexpr int longestStream = 4;

template <typename T>
class StencilSweeper final : public Sweeper {
  using Plan = StencilPlan<T>;
  static constexpr bool single = std::is_same_v<T, float>;

public:
  StencilSweeper(const SweeperParts &parts, std::shared_ptr<const GridMatrix> matrix)
      : parts_(parts), matrix_(std::move(matrix)), factor_(single ? parts.factor() : 1) {}

  PetscErrorCode prepareToSmooth(Count degree) override {
    return usePlan(degree <= longestStream + 1 ? static_cast<int>(degree) : haloSweeps());
  }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) override {
    const Count products = schedule.length() - (zeroGuess ? 1 : 0);
    if constexpr (!single)
      if (products <= longestStream) return stream(b, x, schedule, zeroGuess);
    PetscCall(start(b, true, zeroGuess ? nullptr : x, 1));
    PetscCall(advance(schedule, 0, schedule.length()));
    return collect(x);
  }

  PetscErrorCode begin(double norm) override {
    return start(parts_.workspace.preconditioned, false, nullptr, single ? norm : 1);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    const Logged logged(Event::sweep);
    const Layout &layout = plan_->layout();
    PetscCall(logSweeps(to - from));
    if (fromZero_) {
      const auto weight = static_cast<T>(schedule.weight(from++) / factor_);
      std::transform(rhs_, rhs_ + layout.elements(), x_, [&](T value) { return weight * value; });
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
      sweepTiles(plan_->stencil(), tiling, rhs_, x_, spare_, weights.data(), static_cast<int>(weights.size()));
      haloIsFresh_ = false;
    }
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec e) override {
    const Layout &layout = plan_->layout();
    WriteArray values;
    PetscCall(values.open(e));
    for (int z = layout.core[2].begin; z < layout.core[2].end; ++z)
      plan_->store(z, x_ + layout.plane(z), values.reals(), unit_);
    return PETSC_SUCCESS;
  }

private:
  /// A deeper halo saves messages and lets tiles run deeper, but its points are swept twice. A quarter of a thin box
  /// is still cheaper than the messages, and an eighth of a thick one costs about 6% a side.
  [[nodiscard]] int haloSweeps() const {
    if (parts_.tuning.haloSweeps > 0) return parts_.tuning.haloSweeps;
    return std::max(std::clamp(matrix_->thinnest / 4, 1, 8), std::min(matrix_->thinnest / 8, 32));
  }

  /// Makes sure of a plan whose halo serves `sweeps`; where there is no halo, any plan does.
  PetscErrorCode usePlan(int sweeps) {
    if (plan_ && (plan_->sweeps() >= sweeps || matrix_->thinnest == 0)) return PETSC_SUCCESS;
    plan_.reset();
    ring_ = {};
    ghosts_.reset();
    auto plan = std::make_unique<Plan>();
    {
      Vec inverse = nullptr;
      ReadArray values;
      PetscCall(parts_.system.inverseDiagonal(inverse));
      PetscCall(values.open(inverse));
      PetscCall(plan->create(*matrix_, {values.data(), parts_.system.sign}, factor_, sweeps, parts_.tuning));
    }
    parts_.system.forgetInverseDiagonal();
    plan_ = std::move(plan);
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
    const double firstWeight = schedule.weight(0);
    ring_.stream(
        plan_->stencil(), steps, true,
        [&](int z, double *xPlane, double *rhsPlane) {
          plan_->load(z, rhsPlane, rhs, 1, true);
          plan_->load(z, xPlane, zeroGuess ? rhs : guess, zeroGuess ? firstWeight : 1, zeroGuess);
        },
        [&](int z, const double *plane) { plan_->store(z, plane, xValues.reals(), 1); });
    return logSweeps(schedule.length());
  }

  /// Fills the private arrays. They share memory with `rhs` if that is the workspace's, so the order matters.
  PetscErrorCode start(Vec rhs, bool scaled, Vec guess, double norm) {
    PetscCall(usePlan(haloSweeps()));
    std::array<T *, 3> arrays{};
    PetscCall(parts_.workspace.lend(plan_->layout().elements(), arrays));
    std::tie(rhs_, x_, spare_) = std::tuple_cat(arrays);
    unit_ = norm * factor_;
    PetscCall(fill(rhs_, rhs, 1 / norm, scaled));
    if (guess) PetscCall(fill(x_, guess, 1, false));
    std::fill_n(spare_, plan_->layout().elements(), T{0});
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
    const Halo &halo = plan_->halo();
    const Layout &layout = plan_->layout();
    const auto place = [&](Triple point) {
      return layout.plane(point[2]) + point[1] * layout.stride + std::ptrdiff_t{point[0]} * realsPerScalar;
    };
    if (!ghosts_) {
      ghosts_.emplace();
      ghostValues_.resize(static_cast<std::size_t>(halo.gather.count()) * realsPerScalar);
      PetscCall(halo.gather.relocated(
          static_cast<PetscInt>(layout.elements() / realsPerScalar),
          [&](PetscInt row) { return static_cast<PetscInt>(place(halo.pointOf(row)) / realsPerScalar); }, *ghosts_));
    }
    PetscCall((*ghosts_)(static_cast<const T *>(x_), ghostValues_.data()));
    for (int z = 0; z < halo.size[2]; ++z)
      for (const Halo::Span &span : halo.plane(z))
        if (span.ghost)
          std::copy_n(ghostValues_.data() + std::ptrdiff_t{span.source} * realsPerScalar, span.length * realsPerScalar,
                      x_ + place({span.x, span.y, z}));
    return PETSC_SUCCESS;
  }

  [[nodiscard]] PetscErrorCode logSweeps(Count sweeps) const {
    const double perSweep = productFlops(*matrix_) + 2 * static_cast<double>(matrix_->grid.rows);
    return PetscLogFlops(static_cast<double>(sweeps) * perSweep);
  }

  const SweeperParts parts_;
  const std::shared_ptr<const GridMatrix> matrix_;
  const double factor_;
  std::unique_ptr<Plan> plan_;
  PlaneRing ring_;
  std::optional<Gather> ghosts_; ///< straight from the neighbours' private arrays
  std::vector<T> ghostValues_;

  // The cycle in hand.
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
  double unit_ = 1; ///< of x_
  bool fromZero_ = true;
  bool haloIsFresh_ = true;
};

} // namespace

std::unique_ptr<Sweeper> makeStencilSweeper(const SweeperParts &parts, std::shared_ptr<const GridMatrix> matrix) {
  if (parts.single) return std::make_unique<StencilSweeper<float>>(parts, std::move(matrix));
  return std::make_unique<StencilSweeper<double>>(parts, std::move(matrix));
}

} // namespace cjm
