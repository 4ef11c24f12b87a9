#pragma once

#include "grid/stencil_plan.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {

/// Sweeps on A e = r in three arrays of a plan's layout, which the caller owns.
template <typename T>
class StencilCycle {
public:
  StencilCycle(const SweeperParts &parts, StencilPlan<T> &plan, T *rhs, T *&x, T *&spare)
      : matrix_(*parts.grid), plan_(plan), rhs_(rhs), x_(x), spare_(spare),
        tiling_(chooseTiling(plan.layout(), sizeof(T), plan.stencil().coefficientBytes(), parts.tuning)) {}

  /// The sweeps that one call of run() can take.
  [[nodiscard]] Count batch() const { return matrix_.thinnest > 0 ? plan_.sweeps() : Count{64} * tiling_.depth; }

  /// Applies the steps, and exchanges the halo whenever it is used up. `hooks.before` must fill the halo too, and
  /// without it the halo is taken to be stale. Collective.
  PetscErrorCode run(const std::vector<SweepStep<T>> &steps, const PlaneHooks<T> &hooks) {
    const auto count = static_cast<Count>(steps.size());
    Count done = 0;
    do {
      const Count next = std::min(count, done + batch());
      if (count > 0 && (done > 0 || !hooks.before)) PetscCall(exchange());
      sweepTiles(plan_.stencil(), tiling_, rhs_, x_, spare_, steps.data() + done, static_cast<int>(next - done),
                 {done == 0 ? hooks.before : nullptr, next == count ? hooks.after : nullptr});
      done = next;
    } while (done < count);
    const double perSweep = productFlops(matrix_) + 2 * static_cast<double>(matrix_.grid.rows);
    return PetscLogFlops(static_cast<double>(count) * perSweep);
  }

  /// The first sweep from zero on one plane, which needs no product.
  void startPlane(int z, T weight) const {
    const Layout &layout = plan_.layout();
    const T *const rhs = rhs_ + layout.plane(z);
    std::transform(rhs, rhs + layout.size[1] * layout.stride, x_ + layout.plane(z),
                   [weight](T value) { return weight * value; });
  }

  /// Makes a plane of the second array fit for use, whatever it held.
  void clearSparePlane(int z) const {
    const Layout &layout = plan_.layout();
    // The kernels for wide stencils multiply a few points of the next line by zero, which must therefore be finite.
    const int kept = layout.reach[0] > 2 ? 0 : layout.size[0];
    T *line = spare_ + layout.plane(z);
    for (int y = 0; y < layout.size[1]; ++y, line += layout.stride) std::fill(line + kept, line + layout.stride, T{0});
  }

private:
  PetscErrorCode exchange() {
    if (matrix_.thinnest == 0) return PETSC_SUCCESS;
    return plan_.refresh(x_);
  }

  const GridMatrix &matrix_;
  StencilPlan<T> &plan_;
  T *rhs_;
  T *&x_;
  T *&spare_;
  Tiling tiling_;
};

/// The plan must be packed with `parts.factor()`.
template <typename T>
std::unique_ptr<LevelSweeps> makeStencilLevelSweeps(const SweeperParts &parts, std::shared_ptr<StencilPlan<T>> plan,
                                                    const Schedule &schedule, const Aggregates &aggregates);

} // namespace cjm
