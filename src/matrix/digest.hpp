// Hashes of all of a matrix's values, which show the changes that no state does.
#pragma once

#include <cstdint>

#include "support/petsc.hpp"

namespace cjm {

/// Of this rank's values of an AIJ matrix, in one pass.
PetscErrorCode digestOfValues(Mat matrix, std::uint64_t &digest);

/// Of this rank's rows of a product with noise, which serves any matrix. `model` is a vector that the product accepts,
/// or null. Collective.
PetscErrorCode digestOfProduct(Mat matrix, Vec model, std::uint64_t &digest);

} // namespace cjm
