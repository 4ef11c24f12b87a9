#pragma once

#include "matrix/gather.hpp"
#include "matrix/grid_matrix.hpp"

namespace cjm {

/// This rank's box, extended far enough for several sweeps without an exchange. The points come from whichever ranks
/// own them, so the depth is free of the DM's stencil width and of how thin the neighbours are.
class Halo {
public:
  /// Consecutive points of a line of the extended box.
  struct Span {
    int x;
    int y;
    int length;
    bool ghost;
    bool image;      ///< of this rank's own rows, beyond a periodic end
    PetscInt source; ///< among this rank's rows, or among the gathered ones
  };

  /// The spans of a line or a plane.
  struct Line {
    const Span *first;
    const Span *last;
    [[nodiscard]] const Span *begin() const { return first; }
    [[nodiscard]] const Span *end() const { return last; }
  };

  /// Extends each axis for so many sweeps. Without `images`, this rank's own rows are gathered like any other where
  /// they come round again. Collective.
  PetscErrorCode create(const GridMatrix &matrix, Triple sweeps, bool images = false);

  [[nodiscard]] Line plane(int z) const { return {line(0, z).first, line(size[1] - 1, z).last}; }
  [[nodiscard]] Line line(int y, int z) const {
    const std::size_t *starts = &lineStarts_[static_cast<std::size_t>(z) * size[1] + y];
    return {spans_.data() + starts[0], spans_.data() + starts[1]};
  }

  /// Where one of this rank's rows lies in the extended box.
  [[nodiscard]] Triple pointOf(PetscInt row) const;

  Triple size{};
  Box core{};
  Gather gather;
  Gather gatherExported; ///< the same points, from arrays that hold the exported rows alone

private:
  void addLine(const Grid &grid, Triple start, int y, int z, bool images, std::vector<PetscInt> &ghosts);

  std::vector<Span> spans_;
  std::vector<std::size_t> lineStarts_{0};
  PetscInt skipped_ = 0;
};

} // namespace cjm
