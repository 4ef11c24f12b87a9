#pragma once

#include <optional>
#include <vector>

#include "kernels/layout.hpp"
#include "support/entries.hpp"

namespace cjm {

/// How far a stencil may reach along each axis. Several unknowns a point lie side by side along the line.
constexpr Triple greatestReach{9, 4, 4};

/// Numbers the offsets within reach in memory order.
constexpr int numberOf(Triple offset) {
  int number = 0;
  for (int axis = 2; axis >= 0; --axis)
    number = number * (2 * greatestReach[axis] + 1) + offset[axis] + greatestReach[axis];
  return number;
}
constexpr int offsetNumbers = numberOf(greatestReach) + 1;

/// A numbering of the rows by grid points. The grid is cut into blocks, each numbered lexicographically: one a rank
/// for a DM, and a single one for a grid that was inferred. A 2D grid has size 1 along the middle axis.
struct Grid {
  struct Location {
    Triple point;
    Box block;
  };
  struct Run {
    PetscInt row;
    int length; ///< consecutive rows along the line
  };

  [[nodiscard]] Location locate(PetscInt row) const;
  [[nodiscard]] Run rowAt(Triple point) const;

  /// The shortest way from one point to another, round the ends if need be. Nothing if it is beyond any stencil.
  [[nodiscard]] std::optional<Triple> offset(Triple from, Triple to) const;

  /// Where a point of this rank's box lies among its rows; outside `owned` if it is another rank's.
  [[nodiscard]] PetscInt localRow(Triple point) const;
  [[nodiscard]] bool owns(Triple point) const;

  bool operator==(const Grid &other) const { return cuts == other.cuts && blockRows == other.blockRows; }

  Triple size{1, 1, 1};
  std::array<std::vector<int>, 3> cuts;
  std::vector<PetscInt> blockRows; ///< each block's first row, then the total

  /// The least box round this rank's rows. In an inferred grid they may start `skipped` points into it and end early.
  Box box{};
  PetscInt skipped = 0;
  PetscInt firstRow = 0;
  PetscInt rows = 0;
};

/// The grid of a DMDA or an element-only DMStag, if it matches the matrix's rows. Collective.
PetscErrorCode gridFromDM(DM dm, const Entries &entries, std::optional<Grid> &grid);

/// The grid in natural order that best explains the offsets in a sample of rows. It is only a guess, which
/// recognition checks against every entry. Collective.
PetscErrorCode inferGrid(const Entries &entries, std::optional<Grid> &grid);

} // namespace cjm
