// Replaces single operations of an AIJ matrix, and calls the ones that were replaced.
#pragma once

#include "support/object.hpp"

namespace cjm {

inline bool isParallelType(Mat matrix) { return typeName(asObject(matrix)).substr(0, 3) == "mpi"; }

/// The function of plain AIJ, sequential or parallel as the matrix is. The matrix's own table may hold the user's.
PetscErrorCode operationOfAij(Mat matrix, MatOperation which, Operation &operation);

/// Null if the matrix has none.
Operation operationOf(Mat matrix, MatOperation which);

/// Puts `ours` in place of AIJ's function, or the reverse. A function that the user has set stays.
PetscErrorCode exchangeOperation(Mat matrix, MatOperation which, Operation ours, bool install);

template <typename... Arguments>
auto fromOperation(Operation operation) {
  return reinterpret_cast<PetscErrorCode (*)(Arguments...)>(reinterpret_cast<void (*)()>(operation));
}

/// The arguments must have exactly the operation's types.
template <typename... Arguments>
PetscErrorCode callAij(Mat matrix, MatOperation which, Arguments... arguments) {
  Operation operation = nullptr;
  PetscCall(operationOfAij(matrix, which, operation));
  return fromOperation<Mat, Arguments...>(operation)(matrix, arguments...);
}

} // namespace cjm
