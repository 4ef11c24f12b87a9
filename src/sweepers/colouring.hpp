#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/entries.hpp"

namespace cjm {

/// Black and red rows, such that no entry joins two of one colour. The first row of each connected region is black, so
/// the colours do not depend on the ranks.
struct Colouring {
  /// Collective.
  PetscErrorCode find(const Entries &entries);

  std::string obstacle;  ///< why there are no such colours; empty if there are
  bool byValues = false; ///< the answer holds for these values, and perhaps not for others in their pattern

  std::vector<std::uint8_t> isRed;      ///< for this rank's rows
  std::vector<std::uint8_t> ghostIsRed; ///< for its ghosts
};

} // namespace cjm
