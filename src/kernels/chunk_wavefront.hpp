// The order in which several sweeps visit the chunks of a sparse matrix, so that they share one trip through memory.
// Each sweep trails the one before by the matrix's band. Chunks that need a message hold back their surroundings, a
// band further with each sweep, and these wedges are swept afterwards, with an exchange before each sweep:
//
//     sweep 2     w w w . . . . . . . . . . w w w
//     sweep 1     w w . . . . . . . . . . . . w w          . the interior
//     sweep 0     w . . . . . . . . . . . . . . w          w the wedges
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace cjm {

class ChunkWavefront {
public:
  static constexpr int mostSweeps = 16;

  /// The chunks whose values one chunk reads.
  struct Reads {
    std::int32_t first = 0;
    std::int32_t end = 0;
    bool onBorder = false; ///< it reads ghosts, or another rank reads it
  };

  /// The chunks that one sweep covers.
  struct Part {
    std::int32_t first = 0;
    std::int32_t end = 0;
  };

  ChunkWavefront() = default;
  explicit ChunkWavefront(const std::vector<Reads> &reads);

  /// The mean number of chunks by which a sweep trails the one before.
  [[nodiscard]] double lag() const { return lag_; }

  /// Calls visit(sweep, chunk). The sweeps are all on one part, or on two in turn.
  template <typename Visit>
  void interior(const Part *parts, int sweeps, Visit visit) const {
    std::array<std::int32_t, mostSweeps> next{};
    for (int s = 0; s < sweeps; ++s) next[s] = parts[s].first;
    const auto isReady = [&](int s) {
      if (next[s] == parts[s].end) return false;
      return s == 0 || (chunks_[next[s]].end <= next[s - 1] && (s == 1 || next[s] < next[s - 2]));
    };
    do {
      for (int s = 0; s < sweeps; ++s)
        for (int turn = 0; (s > 0 || turn == 0) && isReady(s); ++turn, ++next[s])
          if (s < chunks_[next[s]].depth) visit(s, next[s]);
    } while (next[0] < parts[0].end);
  }

  /// Calls visit(chunk) for what interior() has left of a sweep.
  template <typename Visit>
  void wedges(Part part, int sweep, Visit visit) const {
    for (const std::int32_t chunk : nearBorder_)
      if (chunk >= part.first && chunk < part.end && sweep >= chunks_[chunk].depth) visit(chunk);
  }

private:
  struct Chunk {
    std::int32_t first, end; ///< of the chunks that it reads, or that read it
    int depth;               ///< the sweeps that it can take with no exchange
  };

  std::vector<Chunk> chunks_;
  std::vector<std::int32_t> nearBorder_;
  double lag_ = 1;
};

} // namespace cjm
