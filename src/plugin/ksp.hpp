// KSPCJM, in the parts that its files share.
#pragma once

#include "petsccjm.h"
#include "plugin/default_limit.hpp"
#include "plugin/default_pc.hpp"
#include "plugin/inspections.hpp"
#include "solver/polynomial.hpp"

namespace cjm {

struct KspData {
  /// What KSPReset() discards.
  struct State {
    Setup setup;
    FixedPolynomial polynomial;
    Outcome outcome;

    [[nodiscard]] Interval boundsInUse() const {
      const bool smooths = setup.role() == Role::smoother && polynomial.interval().high > 0;
      return smooths ? polynomial.interval() : setup.knownSpectrum();
    }
  };

  Settings settings;
  DefaultPc defaultPc;
  DefaultLimit defaultLimit;
  Inspections inspections;
  bool lastGuessWasZero = false;
  /// The user's KSPSetPostSolve() function, while ours stands in for it.
  PetscErrorCode (*postSolve)(KSP, Vec, Vec, void *) = nullptr;
  std::unique_ptr<State> state = std::make_unique<State>();
};

PetscErrorCode createKsp(KSP ksp);

/// Null if the KSP is of another type.
KspData *dataOf(KSP ksp);

/// Whether the KSP is part of another solver's preconditioner.
bool isInner(KSP ksp);
PetscErrorCode isSmoother(KSP ksp, bool &smoother);
PetscErrorCode predictedSweeps(KSP ksp, Count &sweeps);
PetscErrorCode readKspOptions(KSP ksp, OptionItems PetscOptionsObject);
PetscErrorCode viewKsp(KSP ksp, PetscViewer viewer);

} // namespace cjm
