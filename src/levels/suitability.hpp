// What can be told of levels before any is built.
#pragma once

#include <string>

#include "matrix/system.hpp"

namespace cjm {

/// Why no levels can be built; empty if they can. The same on every rank, as is the next.
std::string obstacleToLevels(const System &system, bool rawVectors);

/// Why constants on aggregates are unlikely to describe the matrix's smooth modes; empty if they may. Collective.
PetscErrorCode doubtAboutLevels(const System &system, std::string &doubt);

/// The form on a grid, constant if it can be; null if there is none. Collective.
PetscErrorCode findGridForm(const System &system, std::shared_ptr<const GridMatrix> &grid);

/// The lowest eigenvalue under Jacobi that the domain's extent suggests. Walls and jumps can make the true one far
/// lower. Collective.
PetscErrorCode guessLowestEigenvalue(const System &system, double &lowest);

} // namespace cjm
