#include "plugin/default_limit.hpp"

#include <petsc/private/kspimpl.h>

#include "plugin/options.hpp"

namespace cjm {
namespace {

constexpr PetscInt petscsLimit = 10000;
constexpr PetscInt ourLimit = 1000000;

} // namespace

PetscErrorCode DefaultLimit::onCreate(KSP ksp) {
  bool named = false;
  if (ksp->setfromoptionscalled) PetscCall(hasOption(asObject(ksp), "-ksp_max_it", named));
  if (!named && ksp->max_it == petscsLimit) write(ksp, ourLimit);
  return PETSC_SUCCESS;
}

PetscErrorCode DefaultLimit::onOptions(KSP ksp) {
  bool named = false;
  PetscCall(hasOption(asObject(ksp), "-ksp_max_it", named));
  if (named) written_ = -1;
  return PETSC_SUCCESS;
}

void DefaultLimit::onSetUp(KSP ksp, bool testsTolerance) {
  if (isInForce(ksp)) write(ksp, testsTolerance ? ourLimit : petscsLimit);
}

void DefaultLimit::onDestroy(KSP ksp) {
  if (isInForce(ksp)) ksp->max_it = petscsLimit;
  setDeterminedLimit(*ksp, petscsLimit);
}

bool DefaultLimit::isInForce(KSP ksp) const { return ksp->max_it == written_; }

void DefaultLimit::write(KSP ksp, PetscInt limit) {
  ksp->max_it = written_ = limit;
  setDeterminedLimit(*ksp, limit);
}

} // namespace cjm
