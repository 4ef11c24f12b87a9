#pragma once

#include "matrix/system.hpp"
#include "sweepers/level_sweeps.hpp"

namespace cjm {

/// A level's aggregates on this rank, with what the coarse matrix needs to know of them.
struct Aggregation : Aggregates {
  /// Consecutive aggregates whose rows are those of earlier ones, moved on by so many rows, and so are their neighbours'.
  struct Repeat {
    std::int32_t first;
    std::int32_t count;
    std::int32_t original;
    PetscInt shift;
  };
  /// For stencils with corners, whose links say little of a distance: the axes that boxes span, and the points of the
  /// stencil on one side along such an axis.
  struct Corners {
    int axes = 0;
    int side = 0;
  };

  std::vector<float> time; ///< in which each levels out, in sweeps
  /// Each aggregate's rows in turn, but none of those that repeat others.
  LargeVector<std::int32_t> rows;
  std::vector<std::int32_t> starts{0};
  std::vector<Repeat> repeats; ///< in order
  Corners corners;
  PetscInt merged = 0; ///< rows that were not simply in a whole box
};

/// `grid` is null where the matrix has no form on one. Collective.
PetscErrorCode aggregate(const System &system, const GridMatrix *grid, Aggregation &result);

} // namespace cjm
