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

PetscErrorCode Iterates::blendWithBest(ResidualMeter &meter, Vec b, Vec r) {
  Norms between;
  const auto moveTowardsBest = [&](double share) -> PetscErrorCode {
    PetscCall(VecAXPBY(latest_.x, 1 - share, share, best_.x));
    return meter.measure(b, latest_.x, r, between);
  };
  // The squared norm is a parabola, which three points fix.
  PetscCall(moveTowardsBest(0.5));
  const double end = std::pow(latest_.norms.natural / best_.norms.natural, 2) - 1;
  const double middle = std::pow(between.natural / best_.norms.natural, 2) - 1;
  if (end > 2 * middle) PetscCall(moveTowardsBest((end - 4 * middle) / (2 * (end - 2 * middle))));
  advance(latest_.x, between);
  return PETSC_SUCCESS;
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

PetscErrorCode Iterates::saveBest() {
  PetscCall(workspace_.borrow(saved_));
  return VecCopy(best_.x, saved_);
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
