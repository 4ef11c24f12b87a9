#include "kernels/sliced_matrix.hpp"

#include <algorithm>

namespace cjm {
namespace {

std::int32_t chunksBefore(std::size_t position) {
  return static_cast<std::int32_t>((position + rowsInChunk - 1) / rowsInChunk);
}

/// Hands out memory whose total is not known beforehand, from slabs that outlive it.
class SlabCursor {
public:
  SlabCursor(std::vector<Buffer> &slabs, std::size_t expected) : slabs_(slabs), expected_(expected) {}

  char *take(std::size_t bytes) {
    for (; slab_ < slabs_.size() && used_ + bytes > slabs_[slab_].bytes(); ++slab_) used_ = 0;
    if (slab_ == slabs_.size()) slabs_.emplace_back(std::max(bytes, slabs_.empty() ? expected_ : expected_ / 2));
    char *const memory = slabs_[slab_].as<char>() + used_;
    used_ += roundUp(bytes, blockBytes);
    total += bytes;
    return memory;
  }

  std::size_t total = 0;

private:
  std::vector<Buffer> &slabs_;
  std::size_t expected_;
  std::size_t slab_ = 0;
  std::size_t used_ = 0;
};

/// Lanes without an entry may read up to a vector beside their slice's columns.
ChunkWavefront::Reads readsOf(const RowBatch &batch, std::size_t rows, Span readable, std::size_t lanes) {
  const auto end = static_cast<std::int32_t>(readable.end);
  ChunkWavefront::Reads reads;
  std::int32_t least = end;
  std::int32_t most = -1;
  for (std::size_t row = 0; row < rows; ++row) {
    const std::int32_t first = batch.starts[row];
    std::int32_t last = batch.starts[row + 1] - 2;
    for (; last >= first && batch.columns[last] >= end; --last) reads.onBorder = true;
    if (last < first) continue;
    least = std::min(least, batch.columns[first]);
    most = std::max(most, batch.columns[last]);
  }
  if (most < 0) return reads;
  reads.first = static_cast<std::int32_t>((std::max<std::size_t>(least, readable.begin + lanes) - lanes) / rowsInChunk);
  reads.end = chunksBefore(std::min(most + lanes, readable.end));
  return reads;
}

} // namespace

template <typename T>
void SlicedMatrix<T>::pack(const SlicedLayout &layout, const RowReader &read, const Tuning &tuning) {
  if constexpr (std::is_same_v<T, float>)
    kernel_ = tuning.instructions->slices->single;
  else
    kernel_ = tuning.instructions->slices->full;
  parts_.clear();
  runs_.clear();
  double rows = 0;
  std::int32_t longestPart = 0;
  for (const Span part : layout.parts) {
    parts_.push_back({chunksBefore(part.begin), chunksBefore(part.end)});
    rows += static_cast<double>(part.end - part.begin);
    longestPart = std::max(longestPart, parts_.back().end - parts_.back().first);
  }
  chunks_.resize(parts_.back().end);
  std::vector<ChunkWavefront::Reads> reads(chunks_.size());

  RowBatch batch;
  SlicePacker<T> packer(kernel_, static_cast<std::int32_t>(std::min(64 + 8 * layout.entries / (rows + 1), 1e6)));
  SlabCursor memory(slabs_, static_cast<std::size_t>(1.25 * layout.entries * (sizeof(T) + 1.5)) + 1024);
  // The parts take turns, since their rows alternate in the source.
  for (std::int32_t turn = 0; turn < longestPart; ++turn) {
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      const std::int32_t chunk = parts_[p].first + turn;
      if (chunk >= parts_[p].end) continue;
      const Span readable = padded(layout.parts[parts_.size() - 1 - p]);
      const Span span{chunk * rowsInChunk, std::min((chunk + 1) * rowsInChunk, padded(layout.parts[p]).end)};
      read(span, batch);
      reads[chunk] = readsOf(batch, span.end - span.begin, readable, kernel_.lanes);
      packer.pack(batch, span, readable);
      char *const place = memory.take(packer.bytes());
      const std::size_t firstRun = runs_.size();
      const char *const indices = packer.write(place, runs_);
      chunks_[chunk] = {firstRun, runs_.size(), reinterpret_cast<const T *>(place), indices};
    }
  }
  for (std::int32_t chunk = 0; parts_.size() == 1 && chunk < longestPart; ++chunk) {
    ChunkWavefront::Reads &range = reads[chunk];
    range = {range.end > 0 ? std::min(range.first, chunk) : chunk, std::max(range.end, chunk + 1), range.onBorder};
  }
  for (const std::int32_t row : layout.exported) reads[row / rowsInChunk].onBorder = true;
  wavefront_ = ChunkWavefront(reads);

  // The last cache is not this core's alone, so a trip counts on ten times the second.
  const double bytesInLag =
      wavefront_.lag() * (static_cast<double>(memory.total) + 3 * rows * sizeof(T)) / std::max(longestPart, 1);
  const double fitting = 10 * static_cast<double>(cacheSizes().second) / (bytesInLag + 1);
  depth_ = static_cast<int>(
      std::clamp<double>(tuning.tileDepth > 0 ? tuning.tileDepth : fitting, 1, ChunkWavefront::mostSweeps));
}

template <typename T>
void SlicedMatrix<T>::run(const SlicePass<T> &pass, std::int32_t chunk) const {
  const Chunk &stored = chunks_[chunk];
  const Chunk &next = chunks_[std::min<std::size_t>(chunk + 1, chunks_.size() - 1)];
  const auto toNext = reinterpret_cast<std::intptr_t>(next.values) - reinterpret_cast<std::intptr_t>(stored.values);
  kernel_.run(pass,
              {runs_.data() + stored.firstRun, runs_.data() + stored.endRun, stored.values, stored.indices, toNext});
}

template <typename T>
void SlicedMatrix<T>::sweepInterior(const Sweep *sweeps, int count) const {
  const FlushSubnormals flush(std::is_same_v<T, float>);
  std::array<ChunkWavefront::Part, ChunkWavefront::mostSweeps> parts;
  for (int s = 0; s < count; ++s) parts[s] = parts_[sweeps[s].part];
  wavefront_.interior(parts.data(), count, [&](int s, std::int32_t chunk) { run(sweeps[s].pass, chunk); });
}

template <typename T>
void SlicedMatrix<T>::sweepWedges(const Sweep &sweep, int index) const {
  const FlushSubnormals flush(std::is_same_v<T, float>);
  wavefront_.wedges(parts_[sweep.part], index, [&](std::int32_t chunk) { run(sweep.pass, chunk); });
}

template class SlicedMatrix<double>;
template class SlicedMatrix<float>;

} // namespace cjm
