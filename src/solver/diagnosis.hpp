#pragma once

#include "solver/outcome.hpp"
#include "solver/residual.hpp"
#include "solver/setup.hpp"

namespace cjm {

struct Observation {
  Cycle cycle;
  Norms before;
  Norms after;

  [[nodiscard]] double achieved() const { return after.natural() > 0 ? after.natural() / before.natural() : 0; }
  /// The margin is for a singular system's residual, which stands still.
  [[nodiscard]] bool grew() const { return !after.finite() || after.natural() > (1 + 1e-10) * before.natural(); }
};

struct Verdict {
  Failure failure;
  bool workspaceOverwritten = false;
};

/// Finds out why a cycle grew or fell short, and either mends the cause or names it. It lasts for one solve.
class Diagnosis {
public:
  Diagnosis(Setup &setup, Side &side, const Settings &settings, ResidualMeter &meter, Planner &planner)
      : setup_(setup), side_(side), bounds_(setup.bounds), settings_(settings), meter_(meter), planner_(planner) {}

  /// The meter must have measured the cycle's result last. x is the best iterate so far. Collective.
  PetscErrorCode examine(const Observation &seen, Vec residual, Vec x, Verdict &verdict);

  /// Judges a cycle that grew by another norm from now on, if A is not symmetric and that norm fell.
  /// Collective.
  PetscErrorCode reconsiderYardstick(Observation &seen);

  [[nodiscard]] bool floatFailed() const { return floatFailed_; }
  [[nodiscard]] double greatestDelta() const { return greatestDelta_; }

private:
  PetscErrorCode checkForRoundingFloor(const Observation &seen, Vec x, Verdict &verdict, bool &explained);
  PetscErrorCode checkSweeper(const Observation &seen, double quotient, bool &explained);
  Failure explainGrowth(const Observation &seen, double quotient);
  Failure explainShortfall(const Observation &seen, double quotient);
  bool raiseUpperBound(double quotient);
  [[nodiscard]] double negligible() const { return 1e-14 * bounds_.spectrum.high; }

  Setup &setup_;
  Side &side_;
  Bounds &bounds_;
  const Settings &settings_;
  ResidualMeter &meter_;
  Planner &planner_;
  bool floatFailed_ = false;
  double greatestDelta_ = INFINITY;
  int raises_ = 0;
  int changesOfYardstick_ = 0;
};

} // namespace cjm
