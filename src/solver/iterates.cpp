#include "solver/iterates.hpp"

namespace cjm {

PetscErrorCode Iterates::vacant(Vec &result) {
  result = solution_;
  // A zero needs no keeping.
  if (best_.x != solution_ || !unlessZero()) return PETSC_SUCCESS;
  PetscCall(workspace_.borrow(spare_));
  result = spare_;
  return PETSC_SUCCESS;
}

void Iterates::advance(Vec x, const Norms &norms) {
  untouched_ = false;
  latest_ = {x, norms};
  if (x == best_.x || norms.natural <= best_.norms.natural) best_ = latest_;
}

PetscErrorCode Iterates::discard() { return unlessZero() ? PETSC_SUCCESS : VecSet(solution_, 0); }

void Iterates::adopt(const Norms &norms) {
  latest_.norms = norms;
  best_ = latest_;
}

PetscErrorCode Iterates::keepGuess() {
  untouched_ = false;
  if (zeroGuess_ || guess_.get()) return PETSC_SUCCESS;
  PetscCall(workspace_.borrow(guess_));
  return VecCopy(best_.x, guess_);
}

PetscErrorCode Iterates::returnToGuess(const Norms &norms) {
  if (!zeroGuess_ && !guess_.get()) return PETSC_SUCCESS;
  best_ = latest_ = {solution_, norms};
  return zeroGuess_ ? VecSet(solution_, 0) : VecCopy(guess_, solution_);
}

PetscErrorCode Iterates::show(bool keepBest) {
  const bool both = keepBest && !latestIsBest();
  if (latest_.x != solution_) PetscCall(both ? VecSwap(spare_, solution_) : VecCopy(spare_, solution_));
  latest_.x = solution_;
  best_.x = both ? spare_.get() : solution_;
  if (!both) spare_.end();
  return PETSC_SUCCESS;
}

} // namespace cjm
