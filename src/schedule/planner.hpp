// The length, interval and ordering of cycles on bounds that hold: the paper's method.
#pragma once

#include <cmath>
#include <optional>

#include "schedule/costs.hpp"
#include "schedule/schedule.hpp"
#include "schedule/sweep_traits.hpp"

namespace cjm {

/// What the user asked for, and the size of the system.
struct PlanningRules {
  Kind kind = Kind::first;
  std::optional<Ordering> ordering;
  Count fixedLength = 0;
  double entriesPerRank = 0; ///< the work of a sweep, to weigh the cost of ordering against
  double rows = 0;           ///< that are not decoupled
  bool watched = false;      ///< every sweep is shown, so ending a cycle costs nothing more

  /// The user's ordering, or else SRJ's wherever it is exact and cheap enough.
  [[nodiscard]] Ordering orderingFor(Interval spectrum, Count length, double reduction, bool single = false) const;

  /// How many sweeps it is worth to save one cycle's overhead, if that takes as long as `sweeps` do.
  [[nodiscard]] double priceOfOverhead(double sweeps) const;
};

struct Cycle {
  Interval interval;
  Count length = 0;
  Ordering ordering = Ordering::lebedev;
  double promised = 1;  ///< the reduction on the interval, in exact arithmetic
  double floor = 0;     ///< what rounding may leave on top of that
  bool partial = false; ///< the interval leaves out the lower spectrum, so only growth is a fault
};

/// Plans lone cycles. A long one covers the whole spectrum. Before it come short ones of doubling length on the upper
/// spectrum, for as long as they gain more than their share of the long one would, as they do on a rough residual.
class Planner {
public:
  explicit Planner(const PlanningRules &rules) : rules_(rules) {}

  /// The next cycle towards a reduction by `need`, of at most `allowed` sweeps.
  Cycle next(Interval spectrum, double need, Count allowed, const SweepTraits &sweeps);

  /// Notes what the last cycle achieved. False if neither its promise nor rounding accounts for that.
  bool accept(double achieved, const SweepTraits &sweeps);

  /// Over how many cycles rounding forces a reduction by `need` to be split.
  [[nodiscard]] Count shares(Interval spectrum, double need, const SweepTraits &sweeps) const;

  /// Whether cycles in double would still reach `need` within `allowed` sweeps after one in float that did its worst.
  [[nodiscard]] bool leavesRoomForFloat(Interval spectrum, double need, Count allowed) const;

  /// A cycle on as much of the spectrum as `length` sweeps can reach.
  [[nodiscard]] Cycle shortCycle(Interval spectrum, Count length, const SweepTraits &sweeps,
                                 double reduction = 0.1) const;

  [[nodiscard]] const Cycle &last() const { return last_; }

private:
  [[nodiscard]] Count fullLength(Interval spectrum, double need, Count shares, const SweepTraits &sweeps) const;
  [[nodiscard]] double overheadOfShortCycle(const SweepTraits &sweeps) const;
  [[nodiscard]] Count lengthToRemoveNoise(Interval spectrum, double need, const SweepTraits &sweeps) const;
  [[nodiscard]] Count shortLength(Interval spectrum, double need, const SweepTraits &sweeps) const;
  [[nodiscard]] Cycle completed(Cycle cycle, Interval spectrum, const SweepTraits &sweeps) const;

  const PlanningRules rules_;
  Cycle last_;
  double rate_ = 0;
  bool onOneColour_ = false; ///< pairs have left the residual there

  // The short cycles since the last long one.
  int shortCycles_ = 0;
  double likelyReduction_ = 0.1; ///< by all of them; 1 once they have stopped paying
  double lastReduction_ = 1;
  bool afterFloat_ = false; ///< the long one ran in float, and left noise to remove
};

/// The least multiple of `stride` that is no less than `length`.
inline Count roundedUp(Count length, Count stride) { return (length + stride - 1) / stride * stride; }

} // namespace cjm
