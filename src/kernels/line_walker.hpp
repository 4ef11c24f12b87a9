// The stencil kernels, for the one file that is compiled once per instruction set.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/vectors.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

CJM_INLINE void prefetchSome(Lookahead &ahead) {
  const std::ptrdiff_t end = ahead.end < ahead.next + ahead.perLine ? ahead.end : ahead.next + ahead.perLine;
  for (; ahead.next < end; ahead.next += blockBytes)
    for (const char *array : ahead.arrays) __builtin_prefetch(array + ahead.next);
}

/// Walks along one line. N is the number of neighbours, or 0 for a multiple of 4 that is known only at run time.
/// Or, if X is not 0 either, for any number of lines with the 2 X + 1 points from -X to X on each.
template <typename T, int N, bool Shifted, int X = 0>
class LineWalker {
  using V = Vector<T>;
  static constexpr int lanes = vectorLanes<T>;
  static constexpr int block = blockLanes<T>;

public:
  CJM_INLINE explicit LineWalker(const StencilPass<T> &pass)
      : keep_(broadcast(pass.keep)), weight_(broadcast(pass.weight)), anyOffsets_(pass.offsets),
        anyNeighbours_(pass.neighbours) {
    for (int k = 0; k < N; ++k) offsets_[k] = pass.offsets[k];
    for (int lane = 0; lane < lanes; ++lane) lanesLeft_[lane] = static_cast<T>(pass.tailLanes - lane);
  }

  CJM_INLINE void start(const T *x, const T *rhs, T *out) {
    x_ = x;
    rhs_ = rhs;
    out_ = out;
    // What lies before a line is padding or has no weight.
    previous_ = V{};
    current_ = load(x);
  }

  template <bool Symmetric>
  CJM_INLINE void uniform(const T *coefficients, int blocks) {
    const V own = keep_ - weight_ * coefficients[0];
    V held[N + 1];
    for (int k = 0; k < N; ++k) held[k] = broadcast(coefficients[k + 1]);
    const auto coefficient = [&](int k) { return N > 0 ? held[k] : broadcast(coefficients[k + 1]); };
    for (const T *end = x_ + std::ptrdiff_t{blocks} * block; x_ != end;)
      step(own * current_ + weight_ * subtractNeighbours<Symmetric>(load(rhs_), coefficient));
  }

  /// The common case, with all that does not depend on the line done once: every line from `first` on that has its
  /// regular pattern. Returns the next line.
  CJM_INLINE std::ptrdiff_t regularLines(const StencilPass<T> &pass, std::ptrdiff_t first, Lookahead &lookahead) {
    const std::uint32_t pattern = pass.patterns[first].firstSegment;
    const Segment *segments = pass.segments + pattern;
    const T *head = pass.coefficients + segments[0].coefficients;
    const T *body = pass.coefficients + segments[1].coefficients;
    const bool twoAtEnd = segments[2].storage != Segment::tail;
    const T *end = pass.coefficients + segments[2].coefficients;
    const std::ptrdiff_t length = std::ptrdiff_t{segments[1].blocks} * block;
    const V own = keep_ - weight_ * body[0];
    V held[N + 1];
    for (int k = 0; k < N; ++k) held[k] = broadcast(body[k + 1]);
    Lookahead ahead = lookahead;
    std::ptrdiff_t line = first;
    for (; line < pass.lines && pass.patterns[line].firstSegment == pattern; ++line) {
      prefetchSome(ahead);
      start(pass.x + line * pass.stride, pass.rhs + line * pass.rhsStride, pass.out + line * pass.stride);
      perLane(head, 1);
      for (std::ptrdiff_t i = 0; i < length; i += lanes)
        step(own * current_ + weight_ * subtractNeighbours<true>(load(rhs_), [&](int k) { return held[k]; }));
      if (twoAtEnd) perLane(end, 1);
      tail(twoAtEnd ? end + (N + 1) * block : end);
    }
    lookahead.next = ahead.next;
    return line;
  }

  CJM_INLINE void diagonalVaries(const T *coefficients, int blocks) {
    const T *rows = coefficients + (neighbours() + block) / block * block;
    for (int b = 0; b < blocks; ++b, rows += 2 * block)
      for (int lane = 0; lane < block; lane += lanes) {
        const V own = (keep_ - weight_ * load(rows + lane)) * current_;
        const V sum = subtractNeighbours<false>(V{}, [&](int k) { return broadcast(coefficients[k + 1]); });
        step(own + weight_ * (load(rhs_) + load(rows + block + lane) * sum));
      }
  }

  CJM_INLINE void perLane(const T *coefficients, int blocks) {
    for (int b = 0; b < blocks; ++b, coefficients += (neighbours() + 1) * block)
      for (int lane = 0; lane < block; lane += lanes) step(perLaneValue(coefficients + lane));
  }

  CJM_INLINE void unitCentres(const T *coefficients, int blocks, T centre) {
    const V own = keep_ - weight_ * centre;
    for (int b = 0; b < blocks; ++b, coefficients += neighbours() * block)
      for (int lane = 0; lane < block; lane += lanes) {
        const auto coefficient = [&](int k) { return load(coefficients + k * block + lane); };
        step(own * current_ + weight_ * subtractNeighbours<false>(load(rhs_), coefficient));
      }
  }

  /// The padding is forced to zero: a NaN left there would spoil later solves.
  CJM_INLINE void tail(const T *coefficients) {
    for (int lane = 0; lane < block; lane += lanes) {
      const V value = perLaneValue(coefficients + lane);
      step(lanesLeft_ > static_cast<T>(lane) ? value : V{});
    }
  }

private:
  [[nodiscard]] CJM_INLINE int neighbours() const { return N > 0 ? N : anyNeighbours_; }

  CJM_INLINE V perLaneValue(const T *coefficients) {
    const auto coefficient = [&](int k) { return load(coefficients + (k + 1) * block); };
    const V own = (keep_ - weight_ * load(coefficients)) * current_;
    return own + weight_ * subtractNeighbours<false>(load(rhs_), coefficient);
  }

  CJM_INLINE V neighbour(int k) const {
    if constexpr (Shifted)
      if (k < 2) return k == 0 ? shift<lanes - 1>(previous_, current_) : shift<1>(current_, next_);
    return load(x_ + offsets_[k]);
  }

  template <typename Coefficient, int... Point>
  CJM_INLINE void addLine(const T *line, int first, Coefficient coefficient, V *sums,
                          std::integer_sequence<int, Point...> /*points*/) const {
    if constexpr (shiftsAreCheap && X < lanes) {
      const V parts[3] = {load(line - lanes), load(line), load(line + lanes)};
      ((sums[Point % 4] += coefficient(first + Point) *
                           shift<(lanes + Point - X) % lanes>(parts[Point < X ? 0 : 1], parts[Point < X ? 1 : 2])),
       ...);
    } else {
      ((sums[Point % 4] += coefficient(first + Point) * load(line + Point - X)), ...);
    }
  }

  template <bool Symmetric, typename Coefficient>
  CJM_INLINE V subtractNeighbours(V sum, Coefficient coefficient) {
    next_ = load(x_ + lanes);
    if constexpr (X > 0) {
      V sums[4] = {};
      for (int k = 0; k < anyNeighbours_; k += 2 * X + 1)
        addLine(x_ + anyOffsets_[k + X], k, coefficient, sums, std::make_integer_sequence<int, 2 * X + 1>{});
      return (sum - sums[0]) - (sums[1] + (sums[2] + sums[3]));
    } else if constexpr (N == 0) {
      // Separate chains hide each other's latency.
      V others[3] = {};
      for (int k = 0; k < anyNeighbours_; k += 4) {
        sum -= coefficient(k) * load(x_ + anyOffsets_[k]);
        for (int j = 1; j < 4; ++j) others[j - 1] += coefficient(k + j) * load(x_ + anyOffsets_[k + j]);
      }
      return (sum - others[0]) - (others[1] + others[2]);
    } else if constexpr (Symmetric) {
#pragma GCC unroll 16
      for (int k = 2; k <= N / 2; ++k) sum -= coefficient(k) * (neighbour(k) + neighbour(N + 1 - k));
      return sum - coefficient(0) * (neighbour(0) + neighbour(1));
    } else {
      // A second chain hides the latency of the first.
      V other = coefficient(0) * neighbour(0);
      sum -= coefficient(1) * neighbour(1);
#pragma GCC unroll 16
      for (int k = 2; k < N; k += 2) {
        other += coefficient(k) * neighbour(k);
        sum -= coefficient(k + 1) * neighbour(k + 1);
      }
      return sum - other;
    }
  }

  CJM_INLINE void step(V value) {
    store(out_, value);
    previous_ = current_;
    current_ = next_;
    x_ += lanes;
    rhs_ += lanes;
    out_ += lanes;
  }

  V keep_, weight_;
  V lanesLeft_{}; ///< in a line's last block, from each lane on
  V previous_{}, current_{}, next_{};
  const T *x_ = nullptr;
  const T *rhs_ = nullptr;
  T *out_ = nullptr;
  std::ptrdiff_t offsets_[N + 1] = {};
  const std::ptrdiff_t *anyOffsets_;
  int anyNeighbours_;
};

template <typename T, int N, bool Shifted>
__attribute__((noinline)) std::ptrdiff_t sweepRegularLines(const StencilPass<T> &arguments, std::ptrdiff_t first,
                                                           Lookahead &lookahead) noexcept {
  const StencilPass<T> pass = arguments; // a copy, which no store can alias
  return LineWalker<T, N, Shifted>(pass).regularLines(pass, first, lookahead);
}

template <typename T, int N, bool Shifted, int X = 0>
void sweepLines(const StencilPass<T> &pass, Lookahead &lookahead) noexcept {
  LineWalker<T, N, Shifted, X> walker(pass);
  for (std::ptrdiff_t line = 0; line < pass.lines; ++line) {
    const LinePattern pattern = pass.patterns[line];
    if (pattern.shape == LinePattern::folded) {
      line = pass.folded(pass, line, lookahead) - 1;
      continue;
    }
    if constexpr (N > 0 && N < fewestFolded)
      if (pattern.shape == LinePattern::regular) {
        line = sweepRegularLines<T, N, Shifted>(pass, line, lookahead) - 1;
        continue;
      }
    prefetchSome(lookahead);
    walker.start(pass.x + line * pass.stride, pass.rhs + line * pass.rhsStride, pass.out + line * pass.stride);
    const Segment *segment = pass.segments + pattern.firstSegment;
    for (const Segment *end = segment + pattern.segments; segment != end; ++segment) {
      const T *coefficients = pass.coefficients + segment->coefficients;
      const int period = segment->period > 0 ? segment->period : segment->blocks;
      if (segment->storage == Segment::symmetric) {
        walker.template uniform<true>(coefficients, segment->blocks);
      } else if (segment->storage == Segment::unitCentres) {
        for (int left = segment->blocks; left > 0; left -= period)
          walker.unitCentres(coefficients, left < period ? left : period, pass.centre);
      } else if (segment->storage == Segment::tail) {
        walker.tail(coefficients);
      } else if (segment->storage == Segment::perLane) {
        for (int left = segment->blocks; left > 0; left -= period)
          walker.perLane(coefficients, left < period ? left : period);
      } else if (segment->storage == Segment::uniform) {
        walker.template uniform<false>(coefficients, segment->blocks);
      } else {
        walker.diagonalVaries(coefficients, segment->blocks);
      }
    }
  }
}

} // namespace
} // namespace cjm
