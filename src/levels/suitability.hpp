// What can be told of levels before any is built.
#pragma once

#include <string>

#include "matrix/system.hpp"

namespace cjm {

/// Why no levels can be built; empty if they can. The same on every rank, as is the next.
std::string obstacleToLevels(const System &system, bool rawVectors);

/// Why constants on aggregates are unlikely to describe the matrix's smooth modes; empty if they may. Collective.
PetscErrorCode doubtAboutLevels(const System &system, std::string &doubt);

/// A text is empty if there is no such reason.
struct Doubts {
  std::string grave;  ///< why levels are unlikely to help
  std::string mild;   ///< why they are as likely to fail as not
  bool flows = false; ///< a flow outweighs diffusion across the domain
};
/// Knows more, from `lowest` of a DomainGuess. Collective.
PetscErrorCode doubtAboutLevels(const System &system, double lowest, Doubts &doubts);

/// The form on a grid, constant if it can be; null if there is none. Collective.
PetscErrorCode findGridForm(const System &system, std::shared_ptr<const GridMatrix> &grid);

struct DomainGuess {
  /// The lowest eigenvalue under Jacobi that the extent suggests. Walls and jumps can make the true one far lower.
  double lowest = 1;
  /// Few of a group's couplings would stay inside it, as in a random graph, so coarse levels would be no cheaper.
  bool sprawls = false;
};
/// Collective.
PetscErrorCode guessDomain(const System &system, DomainGuess &guess);

} // namespace cjm
