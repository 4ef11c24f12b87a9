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

  /// out = x + weight * (rhs - A x)
  void sweep(const T *x, const T *rhs, T *out, T weight) const {
    kernel_({x, rhs, out, slices_.size(), slices_.data(), columns_.as<std::int32_t>(), values_.as<T>(), weight});
  }

private:
  void (*kernel_)(const SparsePass<T> &) noexcept;
  std::vector<Slice> slices_;
  Buffer columns_;
  Buffer values_;
};

} // namespace cjm
