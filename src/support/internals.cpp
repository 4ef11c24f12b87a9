#include "support/internals.hpp"

#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

#include "support/handle.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

using Axpy = PetscErrorCode (*)(Mat, PetscScalar, Mat, MatStructure);

/// It is not remembered on the matrix, since a duplicate may inherit the operations and nothing else.
PetscErrorCode axpyOfType(Mat matrix, Axpy &axpy) {
  Handle<Mat> plain;
  PetscCall(MatCreate(PETSC_COMM_SELF, plain.receive()));
  PetscCall(MatSetType(plain, asObject(matrix)->type_name));
  axpy = plain.get()->ops->axpy;
  return PETSC_SUCCESS;
}

PetscErrorCode addAndMark(Mat matrix, PetscScalar factor, Mat other, MatStructure structure) {
  Axpy original = nullptr;
  PetscCall(axpyOfType(matrix, original));
  PetscCall(original(matrix, factor, other, structure));
  markChanged(asObject(matrix));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode blocksOfSell(Mat matrix, Mat &own, Mat &ghost, const PetscInt *&ghostColumns) {
#if PETSC_VERSION_LT(3, 20, 0)
  // These versions hide the function, and their private data starts with the two blocks.
  PetscInt count = 0;
  own = static_cast<Mat *>(matrix->data)[0];
  ghost = static_cast<Mat *>(matrix->data)[1];
  return MatGetGhosts(matrix, &count, &ghostColumns);
#else
  return MatMPISELLGetSeqSELL(matrix, &own, &ghost, &ghostColumns);
#endif
}

PetscErrorCode markAfterAxpy(Mat matrix) {
  auto &axpy = matrix->ops->axpy;
  if (!axpy || axpy == addAndMark) return PETSC_SUCCESS;
  Axpy original = nullptr;
  PetscCall(axpyOfType(matrix, original));
  if (axpy == original) axpy = addAndMark;
  return PETSC_SUCCESS;
}

PetscErrorCode setUpAgain(PC pc) { return pc->ops->setup(pc); }

PetscErrorCode callPreSolveHook([[maybe_unused]] PC pc, [[maybe_unused]] KSP ksp) {
#if PETSC_VERSION_LT(3, 24, 0)
  if (pc->presolve) PetscCall(pc->presolve(pc, ksp));
#endif
  return PETSC_SUCCESS;
}

} // namespace cjm
