// PETSc, with the differences between its versions smoothed over.
#pragma once

#include <petscdm.h>
#include <petscksp.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

namespace cjm {

static_assert(std::is_same_v<PetscReal, double>, "petsccjm needs a PETSc in double precision");

/// The kernels see a complex vector as this many reals a row.
constexpr int realsPerScalar = sizeof(PetscScalar) / sizeof(PetscReal);
static_assert(realsPerScalar == 1 + PetscDefined(USE_COMPLEX), "PETSc's headers give C++ no complex type");

#if PETSC_VERSION_LT(3, 22, 0)
using RankCount = PetscInt;
#else
using RankCount = PetscMPIInt;
#endif

#if PETSC_VERSION_LT(3, 23, 0)
using OptionItems = PetscOptionItems *;
#else
using OptionItems = PetscOptionItems;
#endif

#if PETSC_VERSION_LT(3, 24, 0)
using Operation = void (*)();
#else
using Operation = PetscErrorCodeFn *;
#endif

/// Whether KSPSetFromOptions() has given the PC its default type by the time it configures the KSP's own type.
constexpr bool pcIsConfiguredFirst = PETSC_VERSION_LT(3, 25, 0);

/// -ksp_min_it, from a KSP's private structure.
template <typename Structure>
PetscInt leastIterations([[maybe_unused]] const Structure &ksp) {
#if PETSC_VERSION_LT(3, 20, 0)
  return 0;
#else
  return ksp.min_it;
#endif
}

/// Sets the iteration limit that PETSC_DETERMINE asks for, in the versions that have one.
template <typename Structure>
void setDeterminedLimit([[maybe_unused]] Structure &ksp, [[maybe_unused]] PetscInt limit) {
#if PETSC_VERSION_GE(3, 22, 0)
  ksp.default_max_it = limit;
#endif
}

template <typename Function>
Operation asOperation(Function *function) {
  return reinterpret_cast<Operation>(reinterpret_cast<void (*)()>(function));
}

template <typename Object>
PetscObject asObject(Object object) {
  return reinterpret_cast<PetscObject>(object);
}

template <typename Object>
MPI_Comm commOf(Object object) {
  return PetscObjectComm(asObject(object));
}

} // namespace cjm
