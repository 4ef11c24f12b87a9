// Questions that many rows may ask of one very long row, and so must not read it through.
#pragma once

#include <algorithm>

#include "support/entries.hpp"

namespace cjm {

/// The entry, or 0 if it is not stored, in a time that grows with the logarithm of the row's length.
inline double searchRow(const Csr &block, PetscInt row, PetscInt column) {
  const PetscInt *const end = block.columns + block.starts[row + 1];
  const PetscInt *const place = std::lower_bound(block.columns + block.starts[row], end, column);
  return place < end && *place == column ? PetscRealPart(block.values[place - block.columns]) : 0;
}

} // namespace cjm
