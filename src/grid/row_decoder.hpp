#pragma once

#include <optional>
#include <vector>

#include "grid/grid.hpp"

namespace cjm {

/// Where on the grid the stored entries of a row point.
struct RowShape {
  struct Entry {
    std::optional<Triple> offset; ///< nothing if it is beyond any stencil
    std::array<bool, 3> wraps;    ///< whether it goes round the ends of each axis
  };

  std::vector<Entry> entries;
  std::vector<PetscInt> distances; ///< column minus row
  PetscInt ownEntries = 0;
  Box valid{};            ///< the points at which the same distances mean the same offsets
  int label = -1;         ///< for the caller, who may have numbered it
  std::vector<int> slots; ///< likewise
};

/// Finds the shapes of rows, remembering the last few, since locating a column takes several divisions.
class RowDecoder {
public:
  RowDecoder(const Entries &entries, const Grid &grid) : entries_(entries), grid_(grid) {}

  /// The reference holds until the next call.
  RowShape &shapeOf(PetscInt row, Triple point) {
    // With several unknowns a point the shapes come round in turn.
    const int expected = follower_[last_];
    if (!fits(known_[expected], row, point)) return search(row, point);
    last_ = expected;
    return known_[last_];
  }

private:
  static constexpr int capacity = 48;

  [[nodiscard]] bool fits(const RowShape &shape, PetscInt row, Triple point) const {
    const Csr &own = entries_.own;
    const Csr &ghost = entries_.ghost;
    if (own.length(row) != shape.ownEntries || entries_.length(row) != static_cast<PetscInt>(shape.distances.size()))
      return false;
    for (int axis = 0; axis < 3; ++axis)
      if (!shape.valid[axis].contains(point[axis])) return false;
    const PetscInt *distance = shape.distances.data();
    PetscInt different = 0;
    for (PetscInt k = own.begin(row), end = own.end(row); k < end; ++k) different |= own.columns[k] - row - *distance++;
    for (PetscInt k = ghost.begin(row), end = ghost.end(row); k < end; ++k)
      different |= entries_.ghostColumns[ghost.columns[k]] - entries_.firstRow - row - *distance++;
    return different == 0;
  }

  RowShape &search(PetscInt row, Triple point);
  void decode(PetscInt row, Triple point, RowShape &shape) const;

  const Entries &entries_;
  const Grid &grid_;
  std::array<RowShape, capacity> known_;
  std::array<int, capacity> follower_{};
  int last_ = 0;
  int oldest_ = 0;
};

/// Calls visit(y, z, first row, range) for each line of this rank's box. Only the points in `range` are this rank's
/// rows; all three count from the box's corner. Stops when a visit returns false.
template <typename Visit>
void forEachLine(const Grid &grid, Visit visit) {
  const int length = grid.box[0].size();
  PetscInt first = -grid.skipped;
  for (int z = 0; z < grid.box[2].size(); ++z)
    for (int y = 0; y < grid.box[1].size(); ++y, first += length) {
      const Range owned{static_cast<int>(std::clamp<PetscInt>(-first, 0, length)),
                        static_cast<int>(std::clamp<PetscInt>(grid.rows - first, 0, length))};
      if (!visit(y, z, first, owned)) return;
    }
}

} // namespace cjm
