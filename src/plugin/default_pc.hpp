#pragma once

#include <string>

#include "support/petsc.hpp"

namespace cjm {

/// The whole rule for the PC of a KSPCJM. A PC that is named in the options or chosen by the program is kept.
/// PETSc's own defaults give way to Jacobi, or to none for a matrix that has no diagonal to give.
class DefaultPc {
public:
  /// The KSP calls these as it takes the type, reads its options, sets up, and loses the type.
  PetscErrorCode onCreate(KSP ksp);
  PetscErrorCode onOptions(KSP ksp);
  PetscErrorCode onSetUp(KSP ksp);
  PetscErrorCode onDestroy(KSP ksp);

  /// A line for the view if the PC in use has replaced another; else empty.
  [[nodiscard]] std::string describe(KSP ksp) const;

private:
  PetscErrorCode choose(PC pc);
  [[nodiscard]] bool isOurChoice(PC pc) const;
  void stopDeferring(KSP ksp);

  bool deferring_ = false;  ///< PETSc has been told to leave the PC's options to us
  std::string suspectType_; ///< the type that PCSetFromOptions() had left before the KSP took ours
  PetscObjectId chosenId_ = 0;
  std::string chosenType_;
  std::string replacedType_;
};

/// Negative if the KSP is no level of a multigrid method.
PetscErrorCode multigridLevel(KSP ksp, PetscInt &level);

/// Jacobi, or none for a matrix that has no diagonal to give.
PetscErrorCode useDiagonalPreconditioner(PC pc);

} // namespace cjm
