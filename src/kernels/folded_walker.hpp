// The kernel for long stencils, for the one file that is compiled once per instruction set.
#pragma once

#include "kernels/line_walker.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

/// Walks along lines whose stencils, with reaches X, Y and Z, stay the same if either axis across the line is reversed.
/// Such a stencil is folded: the lines that share their coefficients, which are each other's images, are added first.
/// The weighted sums are shifted along the line last, so every load is aligned, and 27 points take 8 products, or 12
/// where the values vary, as at the ends.
template <typename T, int X, int Y, int Z>
class FoldedWalker {
  using V = Vector<T>;
  static constexpr int lanes = vectorLanes<T>;
  static constexpr int images = (Y + 1) * (Z + 1);

  /// The terms that each point adds to its own row, and to the rows on either side of it.
  struct Terms {
    V own;
    V left[X];
    V right[X];
  };

public:
  CJM_INLINE FoldedWalker(const StencilPass<T> &pass, const T *body)
      : keep_(broadcast(pass.keep)), weight_(broadcast(pass.weight)), stride_(pass.stride) {
    for (auto &line : held_)
      for (V &value : line) value = broadcast(-pass.weight * *body++);
    held_[0][0] += keep_;
    for (int z = -Z; z <= Z; ++z) planes_[Z + z] = pass.planeOffsets[z];
  }

  /// The first segment is of lanes.
  CJM_INLINE void walk(const T *x, const T *rhs, T *out, const Segment *segment, const Segment *end,
                       const T *coefficients) const {
    Terms previous{};
    Terms current = ofLanes(x, coefficients + segment->coefficients);
    std::ptrdiff_t i = 0;
    const auto step = [&](const Terms &next) __attribute__((always_inline)) {
      V sides = shift<lanes - 1>(previous.right[0], current.right[0]) + shift<1>(current.left[0], next.left[0]);
      if constexpr (X > 1)
        sides += shift<lanes - 2>(previous.right[1], current.right[1]) + shift<2>(current.left[1], next.left[1]);
      store(out + i, (current.own + weight_ * load(rhs + i)) + sides);
      previous = current;
      current = next;
      i += lanes;
    };
    for (int done = lanes; segment != end; ++segment, done = 0) {
      const int count = segment->blocks * lanes;
      if (segment->storage == Segment::folded) {
        for (; done < count; done += lanes) step(ofBody(x + i + lanes));
        continue;
      }
      const T *values = coefficients + segment->coefficients;
      for (; done < count; done += lanes) step(ofLanes(x + i + lanes, values + done * (images * (2 * X + 1))));
    }
    step(Terms{});
  }

private:
  CJM_INLINE V sumOfImages(const T *x, int image) const {
    const int y = image % (Y + 1);
    const int z = image / (Y + 1);
    const auto inPlane = [&](const T *point) {
      return y == 0 ? load(point) : load(point - y * stride_) + load(point + y * stride_);
    };
    return z == 0 ? inPlane(x) : inPlane(x + planes_[Z - z]) + inPlane(x + planes_[Z + z]);
  }

  CJM_INLINE Terms ofBody(const T *x) const {
    V sums[X + 1] = {};
#pragma GCC unroll 4
    for (int image = 0; image < images; ++image) {
      const V lines = sumOfImages(x, image);
      for (int d = 0; d <= X; ++d) sums[d] = image == 0 ? held_[image][d] * lines : sums[d] + held_[image][d] * lines;
    }
    Terms terms{sums[0], {}, {}};
    for (int d = 0; d < X; ++d) terms.left[d] = terms.right[d] = sums[d + 1];
    return terms;
  }

  CJM_INLINE Terms ofLanes(const T *x, const T *values) const {
    Terms terms{keep_ * load(x), {}, {}};
#pragma GCC unroll 4
    for (int image = 0; image < images; ++image, values += (2 * X + 1) * lanes) {
      const V lines = weight_ * sumOfImages(x, image);
      terms.own -= load(values + X * lanes) * lines;
      for (int d = 0; d < X; ++d) {
        terms.left[d] -= load(values + (X - 1 - d) * lanes) * lines;
        terms.right[d] -= load(values + (X + 1 + d) * lanes) * lines;
      }
    }
    return terms;
  }

  V held_[images][X + 1];
  V keep_, weight_;
  std::ptrdiff_t stride_;
  std::ptrdiff_t planes_[2 * Z + 1];
};

template <typename T, int X, int Y, int Z>
std::ptrdiff_t sweepFolded(const StencilPass<T> &arguments, std::ptrdiff_t first, Lookahead &lookahead) noexcept {
  const StencilPass<T> pass = arguments; // a copy, which no store can alias
  const LinePattern pattern = pass.patterns[first];
  const Segment *segments = pass.segments + pattern.firstSegment;
  const FoldedWalker<T, X, Y, Z> walker(pass, pass.coefficients + segments[1].coefficients);
  std::ptrdiff_t last = -vectorLanes<T>;
  for (std::uint32_t s = 0; s < pattern.segments; ++s) last += segments[s].blocks * vectorLanes<T>;
  Vector<T> lanesLeft{};
  for (int lane = 0; lane < vectorLanes<T>; ++lane)
    lanesLeft[lane] = static_cast<T>((pass.tailLanes - 1) % vectorLanes<T> + 1 - lane);

  Lookahead ahead = lookahead;
  std::ptrdiff_t line = first;
  for (; line < pass.lines && pass.patterns[line].firstSegment == pattern.firstSegment; ++line) {
    prefetchSome(ahead);
    T *out = pass.out + line * pass.stride;
    walker.walk(pass.x + line * pass.stride, pass.rhs + line * pass.rhsStride, out, segments,
                segments + pattern.segments, pass.coefficients);
    // The padding is forced to zero: a NaN left there would spoil later solves.
    store(out + last, lanesLeft > 0 ? load(out + last) : Vector<T>{});
  }
  lookahead.next = ahead.next;
  return line;
}

} // namespace
} // namespace cjm
