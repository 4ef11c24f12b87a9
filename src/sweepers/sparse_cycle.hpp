#pragma once

#include "sweepers/sparse_plan.hpp"

namespace cjm {

/// Sweeps on A e = r in three arrays of a plan's length, which the caller owns. Calls are collective.
template <typename T>
struct SparseCycle {
  using Plan = SparsePlan<T>;
  using Sweep = typename Plan::Sweep;

  /// Applies weight(i), which is for the system's own D^-1 A, for i in [from, to). Then, if asked, leaves
  /// the scaled residual in `spare`. With `fromZero`, x is not read. x and `spare` may trade places.
  template <typename Weight>
  PetscErrorCode plain(Count from, Count to, Weight weight, bool fromZero, bool withResidual = false) {
    const auto scaled = [&](Count i) { return static_cast<T>(weight(i) / plan.factor()); };
    if (fromZero) plan.multiply(x, rhs, from < to ? scaled(from++) : 0);
    return plan.sweep(to - from + (withResidual ? 1 : 0), [&]() -> Sweep {
      if (from == to) return {0, {x, x, rhs, spare, 1, 0, plan.centre()}};
      std::swap(x, spare);
      return {0, {spare, spare, rhs, x, scaled(from++), 1, plan.centre()}};
    });
  }

  /// What x holds when pairs start.
  enum class Start { nothing, blackRows, allRows };

  /// Likewise for weights on the black rows, in place. The red rows follow each weight, so their residual is zero, and
  /// is not stored.
  template <typename Weight>
  PetscErrorCode pairs(Count from, Count to, Weight weight, Start start, bool withResidual = false) {
    bool redIsNext = start == Start::blackRows;
    bool fromZero = start == Start::nothing;
    return plan.sweep(2 * (to - from) + (redIsNext ? 1 : 0) + (withResidual ? 1 : 0), [&]() -> Sweep {
      if (std::exchange(redIsNext, !redIsNext)) return {Plan::red, {x, nullptr, rhs, x, 1, 0, 0}};
      if (from == to) return {Plan::black, {x, x, rhs, spare, 1, 0, 1}};
      const auto w = static_cast<T>(weight(from++));
      // While the black rows are zero, the red ones equal the right-hand side.
      if (std::exchange(fromZero, false)) return {Plan::black, {rhs, nullptr, rhs, x, w, 0, 0}};
      return {Plan::black, {x, x, rhs, x, w, 1, 1}};
    });
  }

  const Plan &plan;
  T *&rhs;
  T *&x;
  T *&spare;
};

/// The size of e, by which it is divided to fit a float. `size` is roughly the norm of the system's D^-1 r.
template <typename T>
double unitFor(const SparsePlan<T> &plan, double size) {
  return std::is_same_v<T, float> && std::isnormal(size * plan.factor()) ? size * plan.factor() : 1;
}

/// `weights` are those of SparseCycle::pairs() if the plan has colours, and else those of plain().
template <typename T>
std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SweeperParts &parts, const SparsePlan<T> &plan,
                                                   const Schedule &weights, const Aggregates &aggregates);

} // namespace cjm
