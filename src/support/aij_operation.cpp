#include "support/aij_operation.hpp"

#include <map>

#include "support/handle.hpp"

namespace cjm {
namespace {

/// Without the user's options, which can turn a new AIJ matrix into one of its subtypes.
PetscErrorCode readFromNewMatrix(MatType type, MatOperation which, Operation &operation) {
  Handle<Mat> plain;
  PetscOptions none = nullptr;
  PetscCall(PetscOptionsCreate(&none));
  PetscCall(MatCreate(PETSC_COMM_SELF, plain.receive()));
  PetscCall(PetscObjectSetOptions(asObject(plain.get()), none));
  PetscCall(MatSetType(plain, type));
  operation = operationOf(plain, which);
  plain.reset();
  return PetscOptionsDestroy(&none);
}

} // namespace

PetscErrorCode operationOfAij(Mat matrix, MatOperation which, Operation &operation) {
  // Not kept on the matrix, since PETSc 3.18 drops what is composed with one when MatAXPY() changes its pattern.
  static std::map<std::pair<bool, MatOperation>, Operation> known;
  const std::pair key{isParallelType(matrix), which};
  if (known.count(key) == 0) {
    PetscCall(readFromNewMatrix(key.first ? MATMPIAIJ : MATSEQAIJ, which, operation));
    known[key] = operation;
  }
  operation = known[key];
  return PETSC_SUCCESS;
}

Operation operationOf(Mat matrix, MatOperation which) {
  Operation operation = nullptr;
  return MatGetOperation(matrix, which, &operation) == 0 ? operation : nullptr;
}

PetscErrorCode exchangeOperation(Mat matrix, MatOperation which, Operation ours, bool install) {
  const Operation current = operationOf(matrix, which);
  if ((current == ours) == install) return PETSC_SUCCESS;
  Operation aij = nullptr;
  PetscCall(operationOfAij(matrix, which, aij));
  return current == (install ? aij : ours) ? MatSetOperation(matrix, which, install ? ours : aij) : PETSC_SUCCESS;
}

} // namespace cjm
