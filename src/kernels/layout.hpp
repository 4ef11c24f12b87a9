#pragma once

#include <algorithm>
#include <array>

#include "kernels/buffer.hpp"
#include "kernels/kernels.hpp"

namespace cjm {

/// Along a line, across the lines of a plane, and across planes. A 2D grid has one line a plane.
using Triple = std::array<int, 3>;

struct Range {
  int begin = 0;
  int end = 0;

  [[nodiscard]] int size() const { return std::max(0, end - begin); }
  [[nodiscard]] bool contains(int i) const { return begin <= i && i < end; }
  [[nodiscard]] Range within(Range other) const { return {std::max(begin, other.begin), std::min(end, other.end)}; }
};
using Box = std::array<Range, 3>;

/// A box of grid points in private storage. Lines start on blocks, and zeros surround the box as far as the stencil
/// reaches, so that a kernel needs no bounds check. `core` is the part that is not halo.
struct Layout {
  Layout() = default;
  Layout(Triple boxSize, Box boxCore, Triple stencilReach, int lanes)
      : size(boxSize), reach(stencilReach), core(boxCore), stride(oddBlocks(size[0] + reach[0], lanes)),
        planeOrigin(reach[1] * stride + std::ptrdiff_t{3} * lanes),
        planeStride(oddBlocks(planeOrigin + size[1] * stride, lanes)) {}

  /// Room for a stack of planes. The zeros at the head of each also close the one before.
  [[nodiscard]] std::size_t elements(int planes) const { return planes * planeStride + planeOrigin + 64; }
  [[nodiscard]] std::size_t elements() const { return elements(size[2] + 2 * reach[2]); }

  [[nodiscard]] std::ptrdiff_t plane(int z) const { return (z + reach[2]) * planeStride + planeOrigin; }

  /// What a sweep must compute along an axis if `later` more follow before the halo is filled again.
  [[nodiscard]] Range needed(int axis, int later) const {
    const int margin = later * reach[axis];
    return Range{core[axis].begin - margin, core[axis].end + margin}.within({0, size[axis]});
  }

  Triple size{};
  Triple reach{};
  Box core{};
  std::ptrdiff_t stride = 0;
  std::ptrdiff_t planeOrigin = 0;
  std::ptrdiff_t planeStride = 0;

private:
  /// An odd number of cache lines spreads the lines of a tile over all the sets of a cache.
  static std::ptrdiff_t oddBlocks(std::ptrdiff_t count, int lanes) { return ((count + lanes - 1) / lanes | 1) * lanes; }
};

} // namespace cjm
