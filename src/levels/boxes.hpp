// Boxes on a grid, which are a level's aggregates wherever no wall, coast or jump cuts them.
#pragma once

#include "grid/grid_matrix.hpp"

namespace cjm {

/// How strongly a sample of the rows is coupled along each axis. The three add up to 1. Collective.
PetscErrorCode sampleShares(const GridMatrix &form, const Entries &entries, std::array<double, 3> &shares);

/// The boxes that tile a rank's part of a grid. A row of them along the lines is a bundle, and bundles are numbered as
/// lines are.
class Boxes {
public:
  /// Each box is as wide as sweeps can level out, given the shares of the couplings.
  Boxes(const GridMatrix &form, const Entries &entries, std::array<double, 3> shares);

  [[nodiscard]] Triple widths() const { return widths_; }
  [[nodiscard]] int inBundle() const { return counts_[0]; }
  [[nodiscard]] int bundles() const { return counts_[1] * counts_[2]; }

  /// Calls visit(first row, points) for each line of a bundle. The first row is that of x = 0, and only the points in
  /// the range are this rank's.
  template <typename Visit>
  void forEachLine(int bundle, Visit visit) const {
    const Range lines = extent(1, bundle % counts_[1]);
    const Range planes = extent(2, bundle / counts_[1]);
    for (int z = planes.begin; z < planes.end; ++z)
      for (int y = lines.begin; y < lines.end; ++y) {
        const PetscInt first = rowOf(y, z);
        visit(first, Range{static_cast<int>(std::clamp<PetscInt>(-first, 0, size_[0])),
                           static_cast<int>(std::clamp<PetscInt>(form_.grid.rows - first, 0, size_[0]))});
      }
  }
  [[nodiscard]] Range extent(int axis, int box) const {
    return {box * widths_[axis], std::min((box + 1) * widths_[axis], size_[axis])};
  }

  /// For each box of a bundle, the time in which it would level out if all its links were as weak as the weakest.
  /// `aggregates` is negative for the decoupled rows.
  const std::vector<float> &timesOf(int bundle, const std::int32_t *aggregates);

  /// An earlier bundle with the same rows; -1 if none is known.
  struct Twin {
    int bundle = -1;
    PetscInt shift = 0;      ///< in rows
    bool neighbours = false; ///< all that the stencil reaches from it is the same too
  };
  [[nodiscard]] Twin twinOf(int bundle) const;
  /// Lets twinOf() trust the constant form's lines.
  void findTwins();

private:
  [[nodiscard]] PetscInt rowOf(int y, int z) const {
    return (PetscInt{z} * size_[1] + y) * size_[0] - form_.grid.skipped;
  }
  [[nodiscard]] bool haveEqualLines(int bundle, int other) const;
  [[nodiscard]] bool haveEqualNeighbours(int bundle, int axis) const;
  void weighLine(int y, int z, Range owned, const std::int32_t *aggregates);

  const GridMatrix &form_;
  const Entries &entries_;
  Triple size_{};
  Triple widths_{};
  Triple counts_{};
  std::vector<int> kinds_; ///< of the bundles: the first with the same lines
  std::vector<double> values_;
  std::vector<double> sums_;
  std::vector<double> weakest_; ///< at each x of a bundle, the least rate of levelling out
  std::vector<float> times_;
};

} // namespace cjm
