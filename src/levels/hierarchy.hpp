#pragma once

#include "levels/level.hpp"

namespace cjm {

/// The levels under a user's matrix. Calls that return an error code are collective.
class Hierarchy {
public:
  /// For a system that obstacleToLevels() lets pass. `high` bounds its spectrum. Levels that were built for earlier
  /// values lend what still serves.
  PetscErrorCode build(const System &system, double high, Workspace &workspace, const LevelRules &rules);

  static constexpr const char *whyNot = "the rows do not merge into a much smaller level";
  [[nodiscard]] bool coarsens() const { return finest_.coarsens(); }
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

  Handle<PC> jacobi_; ///< where the user's PC is another
  System system_;
  Workspace *workspace_ = nullptr;
  Level finest_;
};

} // namespace cjm
