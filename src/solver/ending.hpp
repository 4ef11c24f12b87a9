// How a solve that has not converged ends: with the best x that it found, and a cause that is true of that x.
#pragma once

#include "solver/approximation.hpp"

namespace cjm {

/// All calls are collective.
class Ending {
public:
  Ending(Approximation &x, Setup &setup, const Task &task, Outcome &outcome)
      : x_(x), setup_(setup), task_(task), outcome_(outcome) {}

  /// Gives the outcome its reason, which is convergence after all if the best x passes the test.
  PetscErrorCode fail(Fault fault);

  /// Ends any solve. It leaves the user's x no worse than the guess, and gives a solve that still runs the limit as its
  /// reason. `symmetric` is what the solve took the matrix to be; `predictable` says that the bounds set the sweeps.
  PetscErrorCode finish(bool symmetric, bool predictable);

private:
  PetscErrorCode returnToSavedUnlessBeaten(Fault &fault);
  PetscErrorCode idleUntilHostIsContent();
  PetscErrorCode reportLimit(bool predictable);

  Approximation &x_;
  Setup &setup_;
  const Task &task_;
  Outcome &outcome_;
};

} // namespace cjm
