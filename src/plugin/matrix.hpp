#pragma once

#include "support/object.hpp"

namespace cjm {

PetscErrorCode createSequentialMatrix(Mat matrix);
PetscErrorCode createParallelMatrix(Mat matrix);

/// Turns an AIJ matrix into one of ours where it stands, and back.
PetscErrorCode becomeAijcjm(Mat matrix);
PetscErrorCode becomeAij(Mat matrix);

inline bool isParallelType(Mat matrix) { return typeName(asObject(matrix)).substr(0, 3) == "mpi"; }
inline MatType aijTypeFor(Mat matrix) { return isParallelType(matrix) ? MATMPIAIJ : MATSEQAIJ; }

} // namespace cjm
