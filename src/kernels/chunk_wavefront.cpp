#include "kernels/chunk_wavefront.hpp"

#include <algorithm>

namespace cjm {

ChunkWavefront::ChunkWavefront(const std::vector<Reads> &reads) {
  const auto count = static_cast<std::int32_t>(reads.size());
  // Finds each chunk's first reader, and then its last. A chunk that has been marked points past itself, so that wide
  // ranges cost no more than narrow ones.
  chunks_.assign(count, {count, 0, mostSweeps});
  std::vector<std::int32_t> unmarked(count + 1);
  const auto markReaders = [&](bool backwards, auto mark) {
    for (std::int32_t c = 0; c <= count; ++c) unmarked[c] = c;
    const auto firstUnmarked = [&](std::int32_t c) {
      while (unmarked[c] != c) c = unmarked[c] = unmarked[unmarked[c]];
      return c;
    };
    for (std::int32_t i = 0; i < count; ++i) {
      const std::int32_t reader = backwards ? count - 1 - i : i;
      for (std::int32_t c = firstUnmarked(reads[reader].first); c < reads[reader].end; c = firstUnmarked(c)) {
        mark(chunks_[c], reader);
        unmarked[c] = c + 1;
      }
    }
  };
  markReaders(false, [](Chunk &chunk, std::int32_t reader) { chunk.first = reader; });
  markReaders(true, [](Chunk &chunk, std::int32_t reader) { chunk.end = reader + 1; });

  double widths = 0;
  for (std::int32_t c = 0; c < count; ++c) {
    Chunk &chunk = chunks_[c];
    if (reads[c].first < reads[c].end) {
      chunk.first = std::min(chunk.first, reads[c].first);
      chunk.end = std::max(chunk.end, reads[c].end);
    }
    chunk.first = std::min(chunk.first, chunk.end);
    if (reads[c].onBorder) chunk.depth = 0;
    widths += chunk.end - chunk.first;
  }
  lag_ = 0.5 + widths / (2 * std::max(count, 1));

  std::vector<std::int32_t> heldBefore(count + 1);
  for (int depth = 1; depth < mostSweeps; ++depth) {
    for (std::int32_t c = 0; c < count; ++c) heldBefore[c + 1] = heldBefore[c] + (chunks_[c].depth < depth ? 1 : 0);
    for (Chunk &chunk : chunks_)
      if (heldBefore[chunk.end] > heldBefore[chunk.first]) chunk.depth = std::min(chunk.depth, depth);
  }
  for (std::int32_t c = 0; c < count; ++c)
    if (chunks_[c].depth < mostSweeps) nearBorder_.push_back(c);
}

} // namespace cjm
