#include "workload.hpp"

#include "program.hpp"

#include <petscdm.h>

#include <utility>

namespace bench {

using model::System;

PetscErrorCode Workload::destroy() {
  PetscFunctionBeginUser;
  for (auto &[key, A] : matrices_) PetscCall(MatDestroy(&A));
  for (auto &[step, b] : rightHandSides_) PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

PetscErrorCode Workload::original(PetscInt step, Mat *A) {
  PetscFunctionBeginUser;
  std::string type = MATAIJ;
  PetscCall(model::getOption("-dm_mat_type", type));
  if (type == "aijcjm") PetscCall(model::getOption("-plugin", type)); // each build has a type of its own
  Mat &kept = matrices_[{type, problem_.newValues ? step : 0}];
  if (kept == nullptr) {
    System system;
    system.step = step;
    PetscCall(createSystem(problem_, system));
    std::swap(kept, system.A);
    PetscCall(destroySystem(system));
  }
  *A = kept;
  PetscFunctionReturn(0);
}

PetscErrorCode Workload::plainMatrix(PetscInt step, Mat *A) {
  return model::withOptions("", [&] { return original(step, A); });
}

PetscErrorCode Workload::copyRightHandSide(const System &system) {
  PetscFunctionBeginUser;
  Vec &kept = rightHandSides_[system.step];
  if (kept != nullptr) PetscFunctionReturn(VecCopy(kept, system.b));
  PetscCall(fillRightHandSide(system));
  PetscCall(VecDuplicate(system.b, &kept));
  PetscCall(VecCopy(system.b, kept));
  PetscFunctionReturn(0);
}

PetscErrorCode Workload::unseenMatrix(System &system) {
  PetscFunctionBeginUser;
  Mat A = nullptr;
  MatNullSpace nullSpace = nullptr;
  std::string type;
  std::string solver;
  PetscCall(model::getOption("-dm_mat_type", type));
  PetscCall(model::getOption("-ksp_type", solver));
  PetscCall(original(0, &A));
  // Neither type can be duplicated: PETSc 3.18 gets SELL's copy wrong. Their usual solvers keep nothing in them.
  if (type == "hyprestruct" || (type == MATSELL && solver == KSPCHEBYSHEV && !problem_.newValues)) {
    system.A = A;
    PetscFunctionReturn(PetscObjectReference(reinterpret_cast<PetscObject>(A)));
  }
  if (type == MATSELL) {
    system.A = std::exchange(matrices_[{type, 0}], nullptr);
    PetscFunctionReturn(0);
  }
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &system.A));
  PetscCall(MatGetNullSpace(A, &nullSpace));
  PetscCall(MatSetNullSpace(system.A, nullSpace));
  PetscCall(MatSetDM(system.A, problem_.hideGrid ? nullptr : system.grid));
  PetscFunctionReturn(0);
}

PetscErrorCode Workload::begin(System &system) {
  PetscFunctionBeginUser;
  system.problem = &problem_;
  if (problem_.isOnDmda()) PetscCall(createGrid(system));
  PetscCall(unseenMatrix(system));
  PetscCall(MatCreateVecs(system.A, &system.x, &system.b));
  PetscCall(copyRightHandSide(system));
  // Copied first so that its pages are resident, and not counted as a solver's memory.
  PetscCall(VecCopy(system.b, system.x));
  PetscCall(VecZeroEntries(system.x));
  PetscFunctionReturn(0);
}

PetscErrorCode Workload::moveTo(PetscInt step, System &system) {
  PetscFunctionBeginUser;
  system.step = step;
  PetscBool isStruct = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(system.A), "hyprestruct", &isStruct));
  if (problem_.newValues && isStruct) { // it cannot be copied, and PFMG keeps nothing from one set-up to the next
    PetscCall(MatDestroy(&system.A));
    PetscCall(original(step, &system.A));
    PetscCall(PetscObjectReference(reinterpret_cast<PetscObject>(system.A)));
  } else if (problem_.newValues) {
    Mat A = nullptr;
    PetscCall(original(step, &A));
    PetscCall(MatCopy(A, system.A, SAME_NONZERO_PATTERN));
    PetscCall(MatAssemblyBegin(system.A, MAT_FINAL_ASSEMBLY)); // or SOR would keep the old diagonal
    PetscCall(MatAssemblyEnd(system.A, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(copyRightHandSide(system));
  if (!problem_.warmStart) PetscCall(VecZeroEntries(system.x));
  PetscFunctionReturn(0);
}

} // namespace bench
