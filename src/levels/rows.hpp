// Small questions about a rank's rows.
#pragma once

#include "support/entries.hpp"

namespace cjm {

/// Evenly spread, but in step with no period of a grid. A small matrix gets a small one.
inline std::vector<PetscInt> sampleOfRows(PetscInt rows, PetscInt most) {
  const PetscInt count = std::min(most, 32 + rows / 256);
  std::vector<PetscInt> sample;
  for (PetscInt i = 0; i < count && rows > 0; ++i)
    sample.push_back(
        static_cast<PetscInt>(std::fmod(0.6180339887498949 * static_cast<double>(i), 1) * static_cast<double>(rows)));
  return sample;
}

/// 0 if it is not stored.
inline double entryAt(const Csr &block, PetscInt row, PetscInt column) {
  PetscInt place = block.starts[row];
  const PetscInt end = block.starts[row + 1];
  for (PetscInt k = place; k < end; ++k) place += static_cast<int>(block.columns[k] < column);
  return place < end && block.columns[place] == column ? PetscRealPart(block.values[place]) : 0;
}

/// The same for a row that many others may ask about. That one may be very long, and so is not read through.
inline double searchRow(const Csr &block, PetscInt row, PetscInt column) {
  const PetscInt *const end = block.columns + block.starts[row + 1];
  const PetscInt *const place = std::lower_bound(block.columns + block.starts[row], end, column);
  return place < end && *place == column ? PetscRealPart(block.values[place - block.columns]) : 0;
}

inline void prefetchRow(const Csr &block, PetscInt row) {
  __builtin_prefetch(block.columns + block.starts[row]);
  __builtin_prefetch(block.values + block.starts[row]);
  __builtin_prefetch(block.values + block.starts[row + 1]);
  asm volatile(""); // or GCC finds that this has no effect, and drops it
}

} // namespace cjm
