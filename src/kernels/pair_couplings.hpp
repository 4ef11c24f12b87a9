// J = I - D^-1 A on a box, packed for the paired kernels in one of two forms.
//
// By rows, each distinct line has a record of its rows' couplings. A constant stencil needs a handful of records.
// By faces, a symmetric matrix is scaled to D^-1/2 A D^-1/2, and the red point of a face holds its one coupling.
#pragma once

#include <functional>
#include <vector>

#include "kernels/pair_kernels.hpp"
#include "kernels/pair_layout.hpp"

namespace cjm {

template <typename T>
const PairKernels<T> &kernelsOf(const PairKernelSet &set) {
  if constexpr (std::is_same_v<T, float>)
    return set.single;
  else
    return set.full;
}

/// The matrix on a box, by the numbers of its lines.
struct PairRows {
  struct Line {
    /// A's entries for the points before and after along each axis.
    const double *entries[3][2];
    const double *scale; ///< the inverse of the diagonal
  };

  std::vector<int> classes;      ///< lines of one class are equal; they are numbered as they first appear
  std::function<Line(int)> read; ///< valid until the next call
};

template <typename T>
class PairCouplings {
public:
  /// Consecutive lines of a plane that one pass can sweep.
  struct Run {
    int end; ///< the line of the plane after the last
    PairSource source;
    std::ptrdiff_t record; ///< where the couplings of its first line lie, counted from those of the plane's first
    const T *mask;

    bool operator==(const Run &other) const {
      return end == other.end && source == other.source && record == other.record && mask == other.mask;
    }
  };
  /// Planes that are cut alike share their runs, which then stay in cache.
  struct Plane {
    const Run *runs; ///< from each line on
    const T *records;
  };

  PairCouplings(const PairLayout &layout, const PairKernelSet &kernels)
      : layout_(layout), kernels_(kernels), runs_(layout.lineCount()), planes_(layout.size[2]) {}

  void packRows(const PairRows &rows);

  /// Fails unless the matrix is symmetric, rows with only a diagonal aside, and the roots of its scales over
  /// `typicalScale` are well within the range of T.
  [[nodiscard]] bool packFaces(const PairRows &rows, double typicalScale);

  [[nodiscard]] bool byFaces() const { return byFaces_; }
  [[nodiscard]] const Plane &plane(int z) const { return planes_[z]; }

  /// Sets a span's scale or its root. D^-1 is factor() times the scale.
  void scale(PairSpan<T> &span, int line, int x) const;
  [[nodiscard]] double factor() const { return factor_; }

  /// What a sweep reads for an average line, unless it stays in cache.
  [[nodiscard]] std::size_t bytesPerLine() const {
    return stored_ * sizeof(T) / std::max<std::size_t>(1, runs_.size());
  }

private:
  class FacePacker;

  /// Memory is kept from one set of values to the next, since its first touch costs as much as the packing.
  void allocate(std::size_t couplings, std::size_t scaleBytes);
  [[nodiscard]] int axes() const { return layout_.size[2] > 1 ? 3 : 2; }
  /// By rows, what a record holds for one neighbour.
  [[nodiscard]] std::ptrdiff_t bothWidths() const { return layout_.width[0] + layout_.width[1]; }
  [[nodiscard]] std::ptrdiff_t rowRecordSize() const { return 2 * axes() * bothWidths(); }
  [[nodiscard]] bool isBalanced(const T *record) const;
  void joinRuns();

  PairLayout layout_;
  const PairKernelSet &kernels_;
  bool byFaces_ = false;
  std::vector<Run> runs_;
  std::vector<Plane> planes_;
  Buffer records_;
  std::size_t stored_ = 0; ///< couplings in all records
  double factor_ = 1;
  Buffer scales_; ///< a line for each record: doubles by rows, and roots in T by faces
  std::vector<int> classes_;
  std::vector<Buffer> masks_;
};

} // namespace cjm
