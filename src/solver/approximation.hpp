#pragma once

#include "solver/iterates.hpp"
#include "solver/krylov.hpp"
#include "solver/task.hpp"

namespace cjm {

/// The x of one solve, with its residual and the host's verdict on it. Calls that return an error code are collective.
class Approximation {
public:
  Approximation(Setup &setup, const Task &task, Outcome &outcome)
      : meter(task.side->system, setup.workspace, task.testsPreconditioned),
        iterates(setup.workspace, task.x, task.zeroGuess), workspace_(setup.workspace), system_(task.side->system),
        task_(task), outcome_(outcome) {}

  /// Measures and tests the guess, and solves the decoupled rows.
  PetscErrorCode start();

  [[nodiscard]] bool running() const { return outcome_.reason == KSP_CONVERGED_ITERATING; }
  /// The sweeps that the limit leaves.
  [[nodiscard]] Count allowed() const { return task_.limit - outcome_.sweeps; }
  /// The reduction that is still to be made.
  [[nodiscard]] double need() const;
  /// Null if the solve ended before one was measured.
  [[nodiscard]] Vec residual() const { return r_.get(); }
  [[nodiscard]] const Norms &norms() const { return iterates.latest().norms; }
  [[nodiscard]] const Norms &firstNorms() const { return first_; }
  /// The norm that is expected to pass the test.
  [[nodiscard]] double target() const { return target_; }
  [[nodiscard]] bool meetsTarget(const Norms &of) const { return of.tested <= target_; }
  /// Whether all that keeps x from the target is a part of b that the null space puts out of reach.
  [[nodiscard]] bool onlyOutOfReachIsLeft() const;
  PetscErrorCode normOfB(double &norm);

  /// Makes residual() that of any x.
  PetscErrorCode measure(Vec x, Norms &result);
  /// The same, but it solves the decoupled rows of x again if they hold much of the residual.
  PetscErrorCode measureAndMend(Vec x, Norms &result);
  /// Takes a Krylov method's step, and notes in its evidence the residual that the recurrence gives.
  PetscErrorCode take(Step &step);
  /// Goes back to the best iterate, and measures it.
  PetscErrorCode returnToBest();

  /// Shows the latest iterate to the host, which may end the solve.
  PetscErrorCode test();
  /// Shows it the norms of a recurrence that has run ahead of x. They must lie above the target.
  PetscErrorCode testRecurrence(double natural, double tested);
  /// For the x that a solve ends with, which may meet the target although the host has not seen it.
  PetscErrorCode testIfOverlooked();

  ResidualMeter meter;
  Iterates iterates;

private:
  PetscErrorCode solveDecoupledRows();

  Workspace &workspace_;
  const System &system_;
  const Task &task_;
  Outcome &outcome_;
  Loan r_;
  Norms first_;
  double target_ = 0;
  double lastTested_ = INFINITY; ///< the norm that the host saw last
};

} // namespace cjm
