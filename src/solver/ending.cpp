#include "solver/ending.hpp"

namespace cjm {

PetscErrorCode Ending::fail(Fault fault) {
  double ofB = 0;
  PetscCall(x_.returnToBest());
  if (x_.iterates.hasSaved()) PetscCall(returnToSavedUnlessBeaten(fault));
  PetscCall(x_.testIfOverlooked());
  if (!x_.running()) return PETSC_SUCCESS;
  PetscCall(x_.normOfB(ofB));
  if (fault != Fault::rounding) {
    // At rounding level the evidence for any other fault is noise.
    double noise = 0;
    PetscCall(x_.meter.roundingNoise(x_.iterates.latest().x, noise));
    if (x_.norms().natural < 10 * noise && x_.norms().tested < 1e-4 * ofB && !x_.onlyOutOfReachIsLeft())
      fault = Fault::rounding;
  }
  if (fault == Fault::rounding && x_.meetsTarget(x_.norms())) PetscCall(idleUntilHostIsContent());
  if (!x_.running()) return PETSC_SUCCESS;

  MatNullSpace nullSpace = nullptr;
  PetscCall(task_.side->system.nullSpace(nullSpace));
  outcome_.fail(failures::ofFault(fault, setup_.bounds, x_.norms().tested, ofB, nullSpace != nullptr));
  // PETSc lets an inner solver run out of iterations, as any other would have here, and fails the outer one else.
  // A coarse level is often singular unannounced, and the best x serves all the same.
  if (task_.inner && (fault == Fault::rounding || task_.coarse)) outcome_.reason = KSP_DIVERGED_ITS;
  return PETSC_SUCCESS;
}

/// Steps along a direction with next to no curvature must have gained, or else that was a null vector.
PetscErrorCode Ending::returnToSavedUnlessBeaten(Fault &fault) {
  const double after = x_.norms().tested;
  PetscCall(x_.iterates.exchangeWithSaved());
  PetscCall(x_.returnToBest());
  if (after < x_.norms().tested / 10) {
    PetscCall(x_.iterates.exchangeWithSaved());
    return x_.returnToBest();
  }
  if (fault == Fault::rounding) fault = Fault::singular;
  return PETSC_SUCCESS;
}

/// The host may want more iterations, which would change nothing. They are counted, and not done.
PetscErrorCode Ending::idleUntilHostIsContent() {
  constexpr Count mostIdleSweeps = 32;
  const Count last = std::min(task_.limit, std::max(task_.leastSweeps, outcome_.sweeps + mostIdleSweeps));
  while (x_.running() && outcome_.sweeps < last) {
    ++outcome_.sweeps;
    PetscCall(x_.test());
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Ending::finish(bool symmetric, bool predictable) {
  const bool atLimit = x_.running();
  // An outer method is best served by the least error.
  const bool keepsLatest = outcome_.reason > 0 || (atLimit && task_.inner && symmetric && x_.norms().finite());
  if (!keepsLatest && x_.residual()) {
    const Norms &first = x_.firstNorms();
    if (atLimit && !x_.iterates.latestIsBest()) PetscCall(x_.iterates.blendWithBest(x_.meter, task_.b, x_.residual()));
    if (outcome_.combined > 0) PetscCall(x_.returnToBest());
    if (!(x_.norms().whole() <= first.whole()) && first.finite()) PetscCall(x_.iterates.returnToGuess(first));
    if (atLimit) PetscCall(x_.testIfOverlooked());
  }
  if (x_.running()) PetscCall(reportLimit(predictable && (symmetric || !task_.inner)));
  if (x_.residual()) outcome_.residual = x_.norms().tested;
  return x_.iterates.show(false);
}

/// Only a symmetric spectrum's bounds predict anything, and a first guess at them does not.
PetscErrorCode Ending::reportLimit(bool predictable) {
  bool symmetric = true;
  if (!task_.inner) PetscCall(task_.side->system.isSymmetric(setup_.workspace, symmetric));
  const Belief &bounds = setup_.bounds;
  predictable = predictable && symmetric && outcome_.reduction < 1 && (bounds.settled || bounds.learned);
  const Count predicted = predictable ? cycleLength(bounds.spectrum, outcome_.reduction) : 0;
  outcome_.fail(failures::iterationLimit(predicted > outcome_.sweeps ? predicted : 0));
  return PETSC_SUCCESS;
}

} // namespace cjm
