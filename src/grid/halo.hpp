#pragma once

#include "grid/grid_matrix.hpp"
#include "grid/halo_link.hpp"

namespace cjm {

/// This rank's box, extended far enough for several sweeps without an exchange. The points come from whichever ranks
/// own them, so the depth is free of the DM's stencil width and of how thin the neighbours are.
class Halo {
public:
  /// Consecutive points of a line of the extended box.
  struct Span {
    int x;
    int y;
    int z;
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

  /// Extends each axis for so many sweeps. Collective.
  PetscErrorCode create(const GridMatrix &matrix, Triple sweeps);

  [[nodiscard]] Line plane(int z) const { return {line(0, z).first, line(size[1] - 1, z).last}; }
  [[nodiscard]] Line line(int y, int z) const {
    const std::size_t *starts = &lineStarts_[static_cast<std::size_t>(z) * size[1] + y];
    return {spans_.data() + starts[0], spans_.data() + starts[1]};
  }

  [[nodiscard]] PetscInt ghostCount() const { return ghostCount_; }
  /// Fetches the ghosts' entries of a vector that has so many numbers a row. Collective.
  PetscErrorCode gather(const double *owned, double *ghosts, int reals) const;

  /// How an array on the extended box has its ghosts and images filled.
  struct Refill {
    std::vector<std::array<HaloLink::Piece, 2>> copies; ///< from an original to its image
    HaloLink::Route route;
  };

  /// pieceOf(point, length) is the part of the array that holds so many points of a line.
  template <typename PieceOf>
  [[nodiscard]] Refill refillFor(PieceOf pieceOf) const {
    const auto pieceAt = [&](const Span &span) { return pieceOf(Triple{span.x, span.y, span.z}, span.length); };
    Refill refill;
    for (const std::size_t image : images_)
      refill.copies.push_back({pieceOf(pointOf(spans_[image].source), spans_[image].length), pieceAt(spans_[image])});
    refill.route = link_.route([&](const HaloLink::Run &run) { return pieceOf(pointOf(run.row), run.length); },
                               [&](const HaloLink::Run &run) { return pieceAt(spanOf(run)); });
    return refill;
  }

  /// Collective.
  template <typename T>
  PetscErrorCode refresh(const Refill &refill, T *values) const {
    for (const auto &[original, image] : refill.copies)
      std::copy_n(values + original.first, original.count, values + image.first);
    return link_.move(refill.route, values, values);
  }

  [[nodiscard]] const HaloLink &link() const { return link_; }
  /// Counts through the spans of all lines. It is the label of the link's run for a ghost span.
  [[nodiscard]] std::size_t numberOf(const Span &span) const { return &span - spans_.data(); }

  Triple origin{}; ///< in the grid, perhaps beyond a periodic end
  Triple size{};
  Box core{};

private:
  /// `ends` has the row after each rank's last.
  void addLine(const Grid &grid, const std::vector<PetscInt> &ends, int y, int z, std::vector<HaloLink::Run> &wanted);
  [[nodiscard]] const Span &spanOf(const HaloLink::Run &wanted) const { return spans_[wanted.label]; }
  /// Where one of this rank's rows lies in the extended box.
  [[nodiscard]] Triple pointOf(PetscInt row) const;

  HaloLink link_;
  PetscInt ghostCount_ = 0;
  std::vector<std::size_t> images_;
  std::vector<Span> spans_;
  std::vector<std::size_t> lineStarts_{0};
  PetscInt skipped_ = 0;
};

} // namespace cjm
