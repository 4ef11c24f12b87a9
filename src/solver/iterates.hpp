#pragma once

#include "solver/residual.hpp"

namespace cjm {

/// The latest iterate and the best one so far. They take turns in the user's x and one spare vector, so that keeping
/// the best costs no copy. Calls that return an error code are collective.
class Iterates {
public:
  struct Iterate {
    Vec x = nullptr;
    Norms norms;
  };

  Iterates(Workspace &workspace, Vec solution, bool zero)
      : workspace_(workspace), solution_(solution), zeroGuess_(zero), latest_{solution, {}}, best_(latest_) {}

  [[nodiscard]] const Iterate &latest() const { return latest_; }
  [[nodiscard]] const Iterate &best() const { return best_; }
  [[nodiscard]] bool latestIsBest() const { return latest_.x == best_.x; }
  /// The latest iterate, or null while that is a zero guess.
  [[nodiscard]] Vec unlessZero() const { return zeroGuess_ && untouched_ ? nullptr : latest_.x; }

  /// Where the next iterate can be written without losing the best. It may be the latest.
  PetscErrorCode vacant(Vec &result);
  void advance(Vec x, const Norms &norms);
  /// Drops an iterate that was written to vacant() while the latest was the best.
  PetscErrorCode discard();
  void returnToBest() { latest_ = best_; }

  /// Makes the latest iterate the best, whatever it is now that it was changed in place or measured anew.
  void adopt(const Norms &norms);

  /// A Krylov method's residual may rise for long while its error falls. This moves the latest iterate to the least
  /// residual on its line to the best one.
  PetscErrorCode blendWithBest(ResidualMeter &meter, Vec b, Vec r);

  /// Call it before adopt() or a recurrence may lose the initial guess.
  PetscErrorCode keepGuess();
  /// Goes back to it, if it was kept.
  PetscErrorCode returnToGuess(const Norms &norms);

  /// Copies the best iterate, before steps whose recurrence may take a far worse one for better.
  PetscErrorCode saveBest();
  [[nodiscard]] bool hasSaved() const { return saved_.get() != nullptr; }
  /// Exchanges that copy with the latest iterate, which must then be measured.
  PetscErrorCode exchangeWithSaved() { return VecSwap(saved_, latest_.x); }

  /// Puts the latest iterate into the user's x, and gives the spare vector back unless that is to keep the best.
  PetscErrorCode show(bool keepBest);

private:
  Workspace &workspace_;
  Vec solution_;
  const bool zeroGuess_;
  bool untouched_ = true;
  Iterate latest_;
  Iterate best_;
  Loan spare_;
  Loan guess_;
  Loan saved_;
};

} // namespace cjm
