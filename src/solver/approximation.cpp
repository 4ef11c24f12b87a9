#include "solver/approximation.hpp"

namespace cjm {

/// A test that is unmoved by its tolerances is the host's own, and gets two decades at a time.
double Approximation::need() const {
  return norms().tested > target_ ? std::max(0.9 * target_ / norms().tested, PETSC_MACHINE_EPSILON) : 1e-2;
}

PetscErrorCode Approximation::start() {
  if (system_.survey().defect.kind != Defect::none) {
    outcome_.fail(failures::ofDefect(system_.survey().defect));
    return PETSC_SUCCESS;
  }
  PetscCall(workspace_.borrow(r_));
  PetscCall(meter.open());
  PetscCall(measure(iterates.unlessZero(), first_));
  iterates.adopt(first_);
  if (!first_.finite()) {
    bool failed = false;
    PetscCall(hasFailed(system_.pc(), failed));
    outcome_.fail(failed ? failures::ofDefect({Defect::failedPreconditioner}) : failures::notFiniteResidual());
    return task_.host->monitor(0, first_.tested, task_.x);
  }
  task_.host->offerNormOfB([this](double &norm) { return normOfB(norm); });
  PetscCall(test());
  target_ = task_.host->target();
  outcome_.reduction = first_.tested > target_ ? std::max(target_ / first_.tested, PETSC_MACHINE_EPSILON) : 1;
  if (!running() || allowed() <= 0) return PETSC_SUCCESS;

  if (first_.testedDecoupled > 0) {
    PetscCall(solveDecoupledRows());
    // It counts as a sweep only if nothing else is left to do.
    if (norms().tested <= target_ || norms().natural == 0) {
      ++outcome_.sweeps;
      PetscCall(test());
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Approximation::normOfB(double &norm) {
  Loan scratch;
  Norms ofB;
  ResidualMeter scratchMeter(system_, workspace_, task_.testsPreconditioned);
  PetscCall(workspace_.borrow(scratch));
  PetscCall(scratchMeter.open());
  PetscCall(scratchMeter.measure(task_.b, nullptr, scratch, ofB));
  norm = ofB.tested;
  return PETSC_SUCCESS;
}

/// Removing a null space hides from the preconditioned norm what b has outside the range. For a symmetric matrix
/// that leaves a least-squares solution, but for any other it would claim a residual that x lacks.
PetscErrorCode Approximation::measure(Vec x, Norms &result) {
  PetscCall(meter.measure(task_.b, x, r_, result));
  if (!task_.testsPreconditioned || task_.inner || result.outOfReach <= 10 * std::max(result.tested, target_))
    return PETSC_SUCCESS;
  bool symmetric = true;
  PetscCall(system_.isSymmetric(workspace_, symmetric));
  if (!symmetric) result.tested = result.outOfReach;
  return PETSC_SUCCESS;
}

/// Their eigenvalues are in no bound, so no sweep serves them. This can raise the residual of the other rows.
PetscErrorCode Approximation::solveDecoupledRows() {
  Norms after;
  PetscCall(iterates.keepGuess());
  PetscCall(meter.solveDecoupledRows(iterates.latest().x));
  PetscCall(measure(iterates.latest().x, after));
  iterates.adopt(after);
  return PETSC_SUCCESS;
}

/// Decoupled rows feel the others through a penalty or a transpose, and keep the rounding of a large guess.
PetscErrorCode Approximation::measureAndMend(Vec x, Norms &result) {
  PetscCall(measure(x, result));
  if (!(result.testedDecoupled > std::max(target_, result.tested / 100) / 10)) return PETSC_SUCCESS;
  PetscCall(meter.solveDecoupledRows(x));
  return measure(x, result);
}

PetscErrorCode Approximation::test() {
  if (task_.host->readsSolution()) PetscCall(iterates.show(true));
  return testRecurrence(norms().natural, norms().tested);
}

PetscErrorCode Approximation::testRecurrence(double natural, double tested) {
  PetscCall(PetscInfo(task_.owner, "%.0f sweeps leave %g of the residual\n", static_cast<double>(outcome_.sweeps),
                      first_.natural > 0 ? natural / first_.natural : 0));
  lastTested_ = tested;
  PetscCall(task_.host->test(outcome_.sweeps, tested, outcome_.reason));
  if (outcome_.reason < 0) outcome_.fail(failures::ofTest(outcome_.reason, outcome_.sweeps));
  return PETSC_SUCCESS;
}

PetscErrorCode Approximation::testIfOverlooked() {
  return norms().tested <= target_ && norms().tested < lastTested_ ? test() : PETSC_SUCCESS;
}

PetscErrorCode Approximation::take(Step &step) {
  const double alpha = step.evidence.alpha;
  Norms after;
  Vec from = iterates.latest().x;
  Vec to = from;
  PetscCall(meter.subtract(alpha, step.image, r_, after));
  step.evidence.residual = after.natural;
  if (iterates.latestIsBest() && !(after.natural <= norms().natural)) PetscCall(iterates.vacant(to));
  PetscCall(to == from ? VecAXPY(to, alpha, step.direction) : VecWAXPY(to, alpha, step.direction, from));
  iterates.advance(to, after);
  return PETSC_SUCCESS;
}

PetscErrorCode Approximation::returnToBest() {
  Norms actual;
  iterates.returnToBest();
  PetscCall(measure(iterates.unlessZero(), actual));
  iterates.adopt(actual);
  return PETSC_SUCCESS;
}

bool Approximation::onlyOutOfReachIsLeft() const {
  const double within = task_.testsPreconditioned ? norms().preconditioned : norms().plain;
  return norms().outOfReach > target_ && norms().tested > target_ && within <= 1e-4 * norms().tested;
}

} // namespace cjm
