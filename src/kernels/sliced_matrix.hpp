#pragma once

#include <functional>
#include <vector>

#include "kernels/buffer.hpp"
#include "kernels/dispatch.hpp"

namespace cjm {

struct SparseEntry {
  std::int32_t column;
  double value;
};

/// Any sparse matrix in sliced ELLPACK form. Entries that lie on a diagonal through most rows of a slice are read
/// with one vector load. Rows with much the same columns, as in elasticity, share them. The rest are gathered.
template <typename T>
class SlicedMatrix {
public:
  /// Appends a row's entries in ascending columns.
  using RowReader = std::function<void(std::size_t row, std::vector<SparseEntry> &)>;

  /// The vectors must hold `columns` finite values, and at least the rows rounded up to a block. `paddedEntries` is
  /// the sum of each slice's longest row, times the block.
  SlicedMatrix(std::size_t rows, std::size_t columns, std::size_t paddedEntries, const RowReader &readRow,
               const Kernels<T> &kernels);

  /// Applies x <- x + weight * (rhs - A x) for each weight, with `spare` as the second array. They trade places so that
  /// x holds the result. If the band is narrow enough, each sweep trails the one before, and finds its rows in cache.
  void sweep(const T *rhs, T *&x, T *&spare, const T *weights, int count) const;

private:
  /// Where some consecutive slices start.
  struct Chunk {
    const std::int32_t *columns;
    const T *values;
  };

  void (*kernel_)(const SparsePass<T> &) noexcept;
  std::vector<Chunk> chunks_;
  std::ptrdiff_t lag_ = 0; ///< the band's half-width, in chunks
  int depth_ = 1;          ///< sweeps a trip
  std::vector<Slice> slices_;
  Buffer columns_;
  Buffer values_;
};

} // namespace cjm
