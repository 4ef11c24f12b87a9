#pragma once

#include "solver/setup.hpp"

namespace cjm {

class Hierarchy;

/// One linear cycle on levels, as a preconditioner. Applying it never reads the user's matrix, which may be zeroed or
/// half assembled while the preconditioner is reused. Calls that return an error code are collective.
class FixedCycle {
public:
  FixedCycle();
  ~FixedCycle();

  /// Builds the levels if the set-up is new, or if this is the first time that the transpose is wanted.
  PetscErrorCode prepare(Setup &setup, const Settings &settings, PetscObject owner, bool transposed);

  /// False where no levels can be built.
  [[nodiscard]] bool serves() const { return hierarchy_ != nullptr; }

  PetscErrorCode apply(Setup &setup, Vec b, Vec x, bool transposed);

  /// For a view: the levels, or why there are none.
  [[nodiscard]] std::vector<std::string> describe() const;

private:
  PetscErrorCode build(Setup &setup, const Settings &settings, PetscObject owner);
  PetscErrorCode openCopy(Setup &setup, System &system);

  int generation_ = 0;
  bool needsCopy_ = false; ///< the cycle multiplies by its finest matrix, and not only by a sweeper's form of it
  Handle<Mat> copy_;
  PetscObjectId copiedPattern_ = 0;
  Handle<PC> jacobi_; ///< of the copy
  std::unique_ptr<Hierarchy> hierarchy_;
  bool single_ = false;
  std::string obstacle_;
};

} // namespace cjm
