#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "kernels/slice_kernels.hpp"

namespace cjm {

/// Positions [begin, end) in a vector.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// A chunk's rows on their way to be packed. Row i's entries start at starts[i], ascend by column, and are followed by
/// a zero whose column is `endOfRow`. Each stands for its value times the row's scale.
struct RowBatch {
  static constexpr std::int32_t endOfRow = std::numeric_limits<std::int32_t>::max();

  std::vector<std::int32_t> starts = std::vector<std::int32_t>(rowsInChunk + 1);
  std::vector<double> scales = std::vector<double>(rowsInChunk);
  std::vector<std::int32_t> columns;
  std::vector<double> values;
};

/// Turns the rows of one chunk after another into the slices of slice_kernels.hpp.
template <typename T>
class SlicePacker {
public:
  /// A row of more than `longRow` entries is kept apart, so that it pads no other.
  SlicePacker(const SliceKernel<T> &kernel, std::int32_t longRow) : kernel_(kernel), longRow_(longRow) {}

  /// `rows` are whole slices. A lane without an entry may still read x, but only within `readable`.
  void pack(const RowBatch &batch, Span rows, Span readable);

  [[nodiscard]] std::size_t bytes() const { return usedValues_ * sizeof(T) + usedIndices_; }
  /// Moves the chunk to so many bytes(), values first, and appends its runs. Returns where the indices start.
  const char *write(char *memory, std::vector<SliceRun> &runs);

private:
  static constexpr int mostLanes = 16;

  struct Slice {
    SliceRun::Shape shape;
    std::int32_t slots;
    std::size_t values;
    std::size_t indices;
  };

  /// The rows of the slice in hand.
  struct Lanes {
    std::int32_t firstRow;
    std::int32_t starts[mostLanes];
    const double *scales;
    const std::int32_t *columns;
    const double *values;
  };

  template <int Count>
  void packSlices(const RowBatch &batch, Span rows, Span readable);
  template <SliceRun::Shape Shape, int Count>
  bool cover(const Lanes &lanes, std::int32_t mostSlots, Span readable);
  template <int Count>
  bool makeUniform(std::int32_t slots);
  void gather(const Lanes &lanes, std::int32_t slots);
  void keepApart(const RowBatch &batch, std::size_t inBatch, std::int32_t row);

  [[nodiscard]] std::size_t valueCount(SliceRun::Shape shape, std::int32_t slots) const;
  [[nodiscard]] std::size_t indexBytes(SliceRun::Shape shape, std::int32_t slots) const;
  /// Makes room for a slice after the last, and writes its row. Returns where its slots' indices go.
  char *open(SliceRun::Shape shape, std::int32_t mostSlots, std::int32_t row);
  void close(SliceRun::Shape shape, std::int32_t slots);

  SliceKernel<T> kernel_;
  std::int32_t longRow_;
  int diagonalMisses_ = 0; ///< slices in a row that diagonals did not cover
  std::vector<Slice> slices_;
  std::vector<std::uint64_t> kinds_;
  std::vector<T> values_;
  std::vector<char> indices_;
  std::size_t usedValues_ = 0;
  std::size_t usedIndices_ = 0;
};

} // namespace cjm
