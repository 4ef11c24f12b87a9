// Reads a user's matrix, and says what is wrong with a file that MatLoad() would misread or crash on.
#pragma once

#include <petscmat.h>

#include <string>

namespace model {

// Collective. The error names the file and its fault.
PetscErrorCode checkMatrixFile(const std::string &path);

// Loads a checked file as AIJ.
PetscErrorCode loadMatrix(const std::string &path, Mat *A, bool &rowsSumToZero);

// Leaves b alone unless a vector of its size follows the matrix.
PetscErrorCode loadRightHandSide(const std::string &path, Vec b);

} // namespace model
