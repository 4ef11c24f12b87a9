// The Krylov methods around a hierarchy's cycle.
#pragma once

#include "levels/hierarchy.hpp"
#include "solver/task.hpp"

namespace cjm {

/// One run, from one iterate and its residual. All calls are collective.
class LevelSteps {
public:
  /// Where the run's results go: to = from + the correction. `from` is null for zero, and may be `to`.
  struct Route {
    Vec from;
    Vec to;
  };
  struct Result {
    double alpha = 0; ///< the step's length, which is near 1 under conjugate gradients
    bool usable = false;
    /// By recurrence, after the step.
    double natural = 0;
    double tested = 0;
  };

  virtual ~LevelSteps() = default;

  /// Goes on from an iterate whose true residual the run's vector r now holds.
  virtual PetscErrorCode resume(Route route, const Norms &norms) = 0;
  /// One cycle, and one step.
  virtual PetscErrorCode step(Result &result) = 0;
  /// Brings the route's end up to date. Only resume() may follow.
  virtual PetscErrorCode arrive() = 0;
};

/// What both kinds work with.
struct LevelOperands {
  Hierarchy &hierarchy;
  const Task &task;
  Workspace &workspace;
  ResidualMeter &meter;
  Vec r;
  double target; ///< the norm that is expected to pass the test
};

/// On whole vectors, with products in double: flexible conjugate gradients, or else BiCGStab.
std::unique_ptr<LevelSteps> makeWholeSteps(const LevelOperands &operands, bool symmetric);

/// Flexible conjugate gradients in the sweeper's own arrays and precision. Null where it cannot serve.
std::unique_ptr<LevelSteps> makeSweeperSteps(const LevelOperands &operands);

} // namespace cjm
