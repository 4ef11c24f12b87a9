// Reads a user's matrix, and says what is wrong with a file that MatLoad() would misread or crash on.
#pragma once

#include <petscmat.h>

#include <string>

namespace model {

// Collective. The error names the file and its fault.
PetscErrorCode checkMatrixFile(const std::string &path);

// Loads a checked file as the type that -dm_mat_type names, without having multiplied by the result.
PetscErrorCode loadMatrix(const std::string &path, Mat *A, bool &rowsSumToZero);

} // namespace model
