// The length and interval of each cycle, and what its outcome teaches about the lower bound.
#pragma once

#include <cmath>
#include <optional>

#include "schedule/schedule.hpp"

namespace cjm {

/// What is thought of the spectrum. It outlives a solve.
struct Belief {
  Interval spectrum;
  bool settled = false;  ///< the lower bound is trusted with a long cycle
  bool learned = false;  ///< a cycle has lowered it
  bool cautious = false; ///< a cycle grew on a nonsymmetric operator, so all stay short
  double lowest = 0;     ///< below which cycles grew
};

/// What the user asked for, and what the sweeper affords.
struct PlanningRules {
  Kind kind = Kind::first;
  std::optional<Ordering> ordering;
  Count fixedLength = 0;
  double entriesPerRank = 0; ///< the work of a sweep, to weigh the cost of ordering against
  bool single = false;       ///< the sweeps are in float
  double drift = 0;          ///< how far the sweeper's smallest eigenvalue may be from the matrix's
  bool symmetric = true;

  /// The user's ordering, or else SRJ's wherever it is exact and cheap enough.
  [[nodiscard]] Ordering orderingFor(Interval spectrum, Count length, double reduction) const;
};

struct Cycle {
  Interval interval;
  Count length = 0;
  Ordering ordering = Ordering::lebedev;
  double promised = 1; ///< the reduction in exact arithmetic, if the bounds hold
  double floor = 0;    ///< what rounding may leave on top of that
  bool rung = false;   ///< of the ladder: short cycles on the upper spectrum, which a rough residual repays

  [[nodiscard]] bool keptPromise(double achieved) const { return achieved <= std::min(1.0, 1.001 * promised + floor); }
};

class Planner {
public:
  Planner(Belief &belief, const PlanningRules &planningRules) : rules(planningRules), belief_(belief) {}

  /// The next cycle towards a reduction by `need`, of at most `allowed` sweeps.
  Cycle next(double need, Count allowed);

  /// Notes a cycle that did not grow. True if it needs no diagnosis.
  bool accept(const Cycle &cycle, double achieved);

  /// Learns from a cycle that fell short and left a residual with this Rayleigh quotient.
  void learn(const Cycle &cycle, double achieved, double quotient);

  /// After growth on a nonsymmetric operator. False if no milder cycle is left to try.
  bool retreat(const Cycle &cycle, double achieved);

  /// Whether eigenvalues below the interval cannot explain a shortfall, because the residual is too rough.
  static bool isNoise(const Cycle &cycle, double achieved, double quotient);

  PlanningRules rules;

private:
  [[nodiscard]] double floorOf(Ordering ordering, double drift) const;
  [[nodiscard]] Count lengthFor(double need) const;

  Belief &belief_;
  Count rung_ = 4; ///< 0 once the ladder has stopped paying
  Count lastLength_ = 5;
  Count shortest_ = 1; ///< outlasts a transient growth
  double lastQuotient_ = INFINITY;
  double noise_ = 0; ///< a floor that a cycle has shown
};

} // namespace cjm
