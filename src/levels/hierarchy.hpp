#pragma once

#include "levels/guard_cells.hpp"
#include "levels/level.hpp"

namespace cjm {

/// The levels under a user's matrix. Calls that return an error code are collective.
class Hierarchy {
public:
  /// For a system that obstacleToLevels() lets pass. `high` bounds its spectrum. Levels that were built for earlier
  /// values lend what still serves.
  PetscErrorCode build(const System &system, double high, Workspace &workspace, const LevelRules &rules);

  /// Why the last build has left no levels; null if it has.
  [[nodiscard]] const char *refusal() const { return refusal_; }

  /// z = the cycle's answer to r, or its transpose's. `size` is roughly the norm of D^-1 r.
  PetscErrorCode cycle(Vec r, double size, Vec z, bool transposed = false);
  /// If so, the matrix is not symmetric, and the finest level is not quite the matrix.
  [[nodiscard]] bool eliminatesGuards() const { return guards_.has_value(); }
  /// Whether cycle() reads nothing but copies of the matrix.
  [[nodiscard]] bool isSelfContained() const { return !guards_ && finest_.isSelfContained(); }
  /// Whether any region's sum of a residual is known to be beyond the reach of x, if the matrix is symmetric.
  [[nodiscard]] bool anySealed() const { return !guards_ && finest_.depths().anySealed; }
  Level &finest() { return finest_; }
  [[nodiscard]] const Level &finest() const { return finest_; }

  /// Each sealed region's net source in a residual, spread in proportion to the diagonal. No x can reduce that part.
  PetscErrorCode findSources(Vec r, Vec sources);
  /// Its natural norm under Jacobi.
  PetscErrorCode measureSources(Vec r, double &norm) { return finest_.findSealedMeans(r, norm); }
  /// Shifts x in each sealed region so that its mean, weighted by the diagonal, is zero.
  PetscErrorCode removeMeans(Vec x);

  /// A table of the levels, which is whole on the first rank.
  [[nodiscard]] std::vector<std::string> describe() const;

private:
  /// v *= the size of the diagonal.
  PetscErrorCode weigh(Vec v) const;

  System whole_; ///< the user's
  std::optional<GuardCells> guards_;
  Handle<PC> jacobi_; ///< where the user's PC will not do
  System system_;     ///< of the finest level
  const char *refusal_ = nullptr;
  Workspace *workspace_ = nullptr;
  Level finest_;
};

} // namespace cjm
