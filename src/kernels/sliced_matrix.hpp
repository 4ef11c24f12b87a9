#pragma once

#include <functional>
#include <vector>

#include "kernels/buffer.hpp"
#include "kernels/dispatch.hpp"

namespace cjm {

/// Any sparse matrix in sliced ELLPACK form. Entries that lie on a diagonal through several rows of a slice are read
/// with one vector load. Rows with much the same columns, as in elasticity, share them. The rest are gathered. The
/// layout depends on the pattern alone, so new values only have to be put in their places.
template <typename T>
class SlicedMatrix {
public:
  /// Appends a row's columns, which ascend.
  using ColumnReader = std::function<void(std::size_t row, std::vector<std::int32_t> &)>;

  /// The vectors must hold `columns` finite values, and at least the rows rounded up to a block.
  SlicedMatrix(std::size_t rows, std::size_t columns, const ColumnReader &readColumns, const Kernels<T> &kernels);

  /// Calls write(row, places, values) for each row, which sets values[places[k]] for its k-th column and returns
  /// their number.
  template <typename Write>
  void fill(Write write) {
    constexpr std::size_t lanes = blockLanes<T>;
    T *values = values_.as<T>();
    for (std::size_t s = 0; s < slices_.size(); ++s) {
      const std::int32_t *places = places_.data() + firstPlaces_[s];
      for (std::size_t row = s * lanes; row < std::min(rows_, (s + 1) * lanes); ++row)
        places += write(row, places, values);
      values += (slices_[s].contiguous + slices_[s].shared + slices_[s].gathered) * lanes;
    }
  }

  /// Applies x <- x + weight * (rhs - A x) for each weight, with `spare` as the second array. They trade places so that
  /// x holds the result. If the band is narrow enough, each sweep trails the one before, and finds its rows in cache.
  void sweep(const T *rhs, T *&x, T *&spare, const T *weights, int count) const;

private:
  /// Where some consecutive slices start.
  struct Chunk {
    std::size_t columns;
    std::size_t values;
  };

  void (*kernel_)(const SparsePass<T> &) noexcept;
  std::size_t rows_;
  std::vector<Chunk> chunks_;
  std::ptrdiff_t lag_ = 0; ///< the band's half-width, in chunks
  int depth_ = 1;          ///< sweeps a trip
  std::vector<Slice> slices_;
  LargeVector<std::int32_t> columns_;
  LargeVector<std::int32_t> places_; ///< of the entries within their slice's values; slices alike share them
  std::vector<std::size_t> firstPlaces_;
  Buffer values_;
};

/// The shape that the slice from row `first` on would have, with `lanes` rows.
Slice shapeOfSlice(std::size_t first, std::size_t lanes, std::size_t rows, std::size_t columns,
                   const SlicedMatrix<double>::ColumnReader &readColumns);

/// The work of a slice, in vector loads.
constexpr double workOf(Slice slice, std::size_t lanes) {
  return 1.2 * slice.contiguous + slice.shared + (1 + 0.2 * static_cast<double>(lanes)) * slice.gathered;
}

} // namespace cjm
