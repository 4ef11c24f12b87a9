#pragma once

#include "grid/halo.hpp"
#include "support/inverse_diagonal.hpp"

namespace cjm {

/// Factors for the rows of a matrix: sign * D^-1, or the sign alone if that is null.
struct RowScale {
  const InverseDiagonal *inverse = nullptr;
  double sign = 1;
};

/// The rows of a Halo's extended box, this rank's and its neighbours', line by line. It is for packing.
class HaloRows {
public:
  HaloRows(const Entries &entries, const GridMatrix &matrix, const Halo &halo, RowScale scale)
      : entries_(entries), matrix_(matrix), halo_(halo), scale_(scale),
        width_(static_cast<int>(matrix.offsets.size())) {}

  /// Fetches the neighbours' rows. Collective.
  PetscErrorCode open();

  /// Lines of one class are equal. Classes are numbered as they first occur, with y running faster than z.
  [[nodiscard]] int lineClass(int y, int z) const { return classes_[static_cast<std::size_t>(z) * halo_.size[1] + y]; }
  [[nodiscard]] int classCount() const { return classCount_; }

  /// How many arrays read() writes.
  [[nodiscard]] int arrays() const { return width_ + 2; }
  /// Writes arrays of halo.size[0] values, `stride` apart: one an offset, then the diagonal, then the rows' scale.
  void read(int y, int z, double *out, std::ptrdiff_t stride) const;

private:
  void readOwn(PetscInt first, int count, double *out, std::ptrdiff_t stride) const;
  [[nodiscard]] std::vector<int> findExportedTwins() const;
  PetscErrorCode fetchGhosts();
  [[nodiscard]] int distinctLineOf(PetscInt row) const;
  [[nodiscard]] bool hasGivenScale() const;
  void classifyLines();
  [[nodiscard]] bool areEqual(Halo::Line first, Halo::Line second) const;

  const Entries &entries_;
  const GridMatrix &matrix_;
  const Halo &halo_;
  const RowScale scale_;
  const int width_;
  Buffer ghosts_;                        ///< the same arrays for each distinct ghost span
  std::vector<const double *> arraysOf_; ///< by a ghost span's number
  std::vector<int> classes_;
  int classCount_ = 0;
};

} // namespace cjm
