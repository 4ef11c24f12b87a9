#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "support/petsc.hpp"

namespace cjm {

/// A rank's rows in groups, each of which is one unknown of the next level. No aggregate spans two ranks.
struct Aggregates {
  std::int32_t count = 0;
  /// Each row's aggregate, or -1 for a decoupled row.
  std::vector<std::int32_t> of;
  /// Nonzero if the aggregates are simply the boxes of these widths that tile the rank's part of the grid from its first
  /// corner, numbered as grid points are. `of` then says the same, but need not be read.
  std::array<int, 3> box{};
};

/// The sweeps of a level before and after its coarse correction, for one list of weights and one set of aggregates.
/// Between the two calls the iterate stays in the sweeper's own arrays. Both are collective, and allocate nothing.
class LevelSweeps {
public:
  virtual ~LevelSweeps() = default;

  /// Applies the weights to A e = r from e = 0, and sums r - A e over each aggregate. `size` is roughly the norm of
  /// D^-1 r. r must stay as it is until up() has returned.
  virtual PetscErrorCode down(Vec r, double size, Vec sums) = 0;
  /// Adds each aggregate's value to e on its rows, applies the weights again, and stores e in z, which is not r.
  virtual PetscErrorCode up(Vec values, Vec z) = 0;
};

} // namespace cjm
