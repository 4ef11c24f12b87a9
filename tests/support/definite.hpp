// A preconditioner as a dense matrix.
#pragma once

#include "support/catch.hpp"
#include "support/system.hpp"

namespace test {

/// Applies `apply` to every unit vector, and checks that the columns form a symmetric positive definite matrix.
inline void checkSymmetricPositiveDefinite(const System &system, const std::function<void(Vec, Vec)> &apply) {
  PetscInt n = 0;
  PETSC_OK(VecGetSize(system.b, &n));
  Handle<VecScatter> gather;
  Handle<Vec> whole;
  PETSC_OK(VecScatterCreateToAll(system.x, gather.out(), whole.out()));
  Entries columns(n);
  const Handle<Vec> combination = copyOf(system.x);
  PETSC_OK(VecSet(combination, 0));
  for (PetscInt j = 0; j < n; ++j) {
    system.fill(system.b, [&](PetscInt i) { return system.row(i) == j ? 1.0 : 0.0; });
    apply(system.b, system.x);
    PETSC_OK(VecAXPY(combination, noise(j), system.x));
    PETSC_OK(VecScatterBegin(gather, system.x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PETSC_OK(VecScatterEnd(gather, system.x, whole, INSERT_VALUES, SCATTER_FORWARD));
    const PetscScalar *values = nullptr;
    PETSC_OK(VecGetArrayRead(whole, &values));
    for (PetscInt i = 0; i < n; ++i) columns[j][i] = values[i];
    PETSC_OK(VecRestoreArrayRead(whole, &values));
  }
  system.fill(system.b, [&](PetscInt i) { return noise(system.row(i)); });
  apply(system.b, system.x);
  CHECK(distance(system.x, combination) < 1e-12);

  double asymmetry = 0;
  for (PetscInt j = 0; j < n; ++j) {
    for (PetscInt i = 0; i < j; ++i) {
      asymmetry = std::max(asymmetry, PetscAbsScalar((columns[j][i] - columns[i][j]) / columns[j][j]));
      columns[j][i] = columns[i][j];
    }
  }
  CHECK(asymmetry < 1e-12);
  CHECK(PetscRealPart(columns[0][0]) > 0);
  const Spectrum spectrum = denseSpectrum(columns);
  CHECK((spectrum.min > 0 && !spectrum.singular));
}

} // namespace test
