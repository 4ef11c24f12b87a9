#pragma once

#include <functional>
#include <vector>

#include "kernels/buffer.hpp"
#include "kernels/chunk_wavefront.hpp"
#include "kernels/dispatch.hpp"
#include "kernels/slice_packer.hpp"

namespace cjm {

/// Where the rows and columns of a sparse matrix lie in the vectors that it sweeps.
struct SlicedLayout {
  /// The rows: one part that reads itself, or two that read each other. Each starts on a chunk.
  std::vector<Span> parts;
  /// The rows that other ranks read.
  std::vector<std::int32_t> exported;
  double entries = 0;
};

/// Any sparse matrix, in the slices of slice_kernels.hpp.
template <typename T>
class SlicedMatrix {
public:
  /// The vectors must reach so far beyond their last column. What they hold there does not matter.
  static constexpr std::size_t overhang = 128;

  /// Fills the batch with the rows at these positions, of which those beyond their part's end are empty.
  using RowReader = std::function<void(Span rows, RowBatch &)>;

  struct Sweep {
    int part;
    SlicePass<T> pass;
  };

  /// Keeps the memory of an earlier call.
  void pack(const SlicedLayout &layout, const RowReader &read, const Tuning &tuning);

  /// A part's rows up to a whole slice. The vectors must hold finite values in all of them.
  [[nodiscard]] Span padded(Span part) const { return {part.begin, roundUp(part.end, kernel_.lanes)}; }
  /// The sweeps that should share a trip.
  [[nodiscard]] int depth() const { return depth_; }

  /// Applies at most depth() sweeps, as far as they need no ghost.
  void sweepInterior(const Sweep *sweeps, int count) const;
  /// Completes the one with this index. They must be completed in order, each with fresh ghosts.
  void sweepWedges(const Sweep &sweep, int index) const;

private:
  struct Chunk {
    std::size_t firstRun, endRun;
    const T *values;
    const char *indices;
  };

  void run(const SlicePass<T> &pass, std::int32_t chunk) const;

  SliceKernel<T> kernel_{};
  std::vector<ChunkWavefront::Part> parts_;
  std::vector<Chunk> chunks_;
  std::vector<SliceRun> runs_;
  std::vector<Buffer> slabs_;
  ChunkWavefront wavefront_;
  int depth_ = 1;
};

} // namespace cjm
