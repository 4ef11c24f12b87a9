#pragma once

#include "kernels/layout.hpp"

namespace cjm {

enum class Colour { black, red };

/// A box of grid points, coloured like a chessboard. A 2D grid is one plane.
struct PairBox {
  Triple size{};
  Box core{};                   ///< the part that is not halo
  std::array<bool, 3> closed{}; ///< the box goes once round this periodic axis, whose length is even
  Colour corner = Colour::black;
};

/// Where the points of either colour lie in an array of their own. Nothing but zero couplings ends the box: a kernel
/// may read any element for a neighbour that is not there, or add zero to it, so all must be finite.
struct PairLayout : PairBox {
  PairLayout(const PairBox &box, int vectorLanes, int blockLanes) : PairBox(box), lanes(vectorLanes) {
    for (const int parity : {0, 1})
      width[parity] = static_cast<std::ptrdiff_t>(roundUp((size[0] + 1 - parity) / 2, lanes));
    // A closed line repeats one of its ends beyond the other.
    stride = width[0] + (closed[0] ? lanes : 0);
    origin = blockLanes;
    // An odd number of cache lines spreads the planes over the sets of a cache.
    planeStride = ((origin + size[1] * stride + blockLanes - 1) / blockLanes | 1) * blockLanes;
  }

  [[nodiscard]] std::size_t elements() const { return size[2] * planeStride + origin; }
  [[nodiscard]] int lineCount() const { return size[1] * size[2]; }
  [[nodiscard]] int lineNumber(int y, int z) const { return z * size[1] + y; }
  [[nodiscard]] std::ptrdiff_t line(int y, int z) const { return origin + z * planeStride + y * stride; }

  /// Of the x at which a line has this colour.
  [[nodiscard]] int parity(Colour colour, int y, int z) const { return (y + z + (colour != corner ? 1 : 0)) & 1; }
  [[nodiscard]] Colour colourAt(Triple point) const {
    return parity(Colour::black, point[1], point[2]) == (point[0] & 1) ? Colour::black : Colour::red;
  }

  int lanes;
  std::array<std::ptrdiff_t, 2> width{}; ///< of a line of each parity, in whole vectors
  std::ptrdiff_t stride;
  std::ptrdiff_t origin;
  std::ptrdiff_t planeStride;
};

} // namespace cjm
