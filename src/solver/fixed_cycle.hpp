#pragma once

#include "solver/setup.hpp"

namespace cjm {

class Hierarchy;

/// One linear cycle on levels, as a preconditioner. Calls that return an error code are collective.
class FixedCycle {
public:
  FixedCycle();
  ~FixedCycle();

  /// Builds the levels if the set-up is new.
  PetscErrorCode prepare(Setup &setup, const Settings &settings, PetscObject owner);

  /// False where no levels can be built.
  [[nodiscard]] bool serves() const { return hierarchy_ != nullptr; }
  /// Whether apply() reads nothing but its own copies of the matrix.
  [[nodiscard]] bool isSelfContained() const;

  PetscErrorCode apply(Setup &setup, Vec b, Vec x, bool transposed);

  /// For a view: the levels, or why there are none.
  [[nodiscard]] std::vector<std::string> describe() const;

private:
  int generation_ = 0;
  std::unique_ptr<Hierarchy> hierarchy_;
  bool single_ = false;
  bool transposed_ = false; ///< the transpose, which multiplies by the matrix itself, has been applied
  std::string obstacle_;
};

} // namespace cjm
