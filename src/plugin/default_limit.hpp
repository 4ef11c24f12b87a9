#pragma once

#include "support/petsc.hpp"

namespace cjm {

/// The whole rule for the iteration limit of a KSPCJM. An iteration is one sweep, so PETSc's default would stop solves
/// that are going well. The KSP holds ours in its place, where any limit that the user sets overwrites it.
class DefaultLimit {
public:
  /// The KSP calls these as it takes the type, reads its options, sets up, and loses the type.
  PetscErrorCode onCreate(KSP ksp);
  PetscErrorCode onOptions(KSP ksp);
  /// Without a test the limit is the number of sweeps, and stays PETSc's.
  void onSetUp(KSP ksp, bool testsTolerance);
  void onDestroy(KSP ksp);

  /// False if the user has set a limit.
  [[nodiscard]] bool isInForce(KSP ksp) const;

private:
  void write(KSP ksp, PetscInt limit);

  PetscInt written_ = -1;
};

} // namespace cjm
