#include "kernels/wavefront.hpp"

#include <cmath>

namespace cjm {

namespace {

/// Asks for what a tile's next front is the first to touch.
template <typename T>
void prefetchFront(PackedStencil<T> &stencil, Tiling tiling, int tile, int front,
                   const std::array<const T *, 3> &arrays) {
  const Layout &layout = stencil.layout();
  const int lean = (tiling.depth - 1) * layout.reach[1];
  const Range all{0, layout.size[1]};
  const Range lines = Range{tile - lean, tile + tiling.lines}.within(all);
  if (front >= layout.size[2] || lines.size() == 0) return;
  const std::ptrdiff_t first = layout.plane(front) + lines.begin * layout.stride;
  const int linesSwept = (lines.size() - std::min(lean, lines.size() / 2)) * std::min(tiling.depth, front);
  stencil.prefetch({arrays[0] + first + layout.reach[2] * layout.planeStride, arrays[1] + first, arrays[2] + first},
                   lines.size() * layout.stride, linesSwept);
}

/// One trip through a 2D grid whose lines are so short that several must share a call. `later` sweeps follow the first.
template <typename T>
void sweepBands(PackedStencil<T> &stencil, Tiling tiling, const T *rhs, T *x, T *spare, const T *weights, int later) {
  const Layout &layout = stencil.layout();
  for (int front = 0; front < layout.size[2] + (tiling.depth - 1) * layout.reach[2]; front += tiling.band)
    for (int s = 0; s < tiling.depth; ++s) {
      const int z = front - s * layout.reach[2];
      const Range planes = Range{z, z + tiling.band}.within(layout.needed(2, later - s));
      if (planes.size() > 0)
        stencil.sweepPlanes(planes, s % 2 == 0 ? x : spare, rhs, s % 2 == 0 ? spare : x, weights[s]);
    }
}

} // namespace

Tiling chooseTiling(const Layout &layout, std::size_t elementBytes, std::size_t coefficientBytes,
                    const Tuning &tuning) {
  const std::size_t cache = cacheSizes().second;
  const std::size_t lineCount = std::max<std::size_t>(1, static_cast<std::size_t>(layout.size[1]) * layout.size[2]);
  const std::size_t vectorBytes = 3 * layout.stride * elementBytes;
  const std::size_t lineBytes = vectorBytes + coefficientBytes / lineCount;
  const int lag = std::max(1, layout.reach[2]);
  // The lines that the sweeps of one front may work on. The rest of the cache is for the lines on their way in.
  const auto room = static_cast<int>(cache / 2 / lineBytes / lag);
  // Lines with coefficients of their own leave no cache to spare, and the processor fetches them well by itself.
  const bool heavy = 2 * lineBytes > 3 * vectorBytes;

  Tiling tiling{};
  // A tile's lean makes it fetch 1 / lines + 1 / depth of the arrays a sweep, which is least for a square.
  tiling.lines = std::max(1, std::min(layout.size[1], std::max(heavy ? 4 : 6, static_cast<int>(std::sqrt(room)))));
  tiling.depth = std::clamp(room / tiling.lines, heavy ? 12 : 8, 32);
  tiling.fronts = std::max(4 * tiling.depth * lag, static_cast<int>(6 * cache / (2 * tiling.lines * lineBytes)));
  tiling.prefetches = !heavy && lineCount * lineBytes > 8 * cache;
  if (layout.size[1] == 1 && layout.reach[1] == 0)
    tiling.band = tuning.tileLines > 0 ? tuning.tileLines : static_cast<int>(cacheSizes().first / 2 / vectorBytes);
  if (tuning.tileLines > 0) tiling.lines = tuning.tileLines;
  if (tuning.tileDepth > 0) tiling.depth = tiling.fronts = tuning.tileDepth;
  return tiling;
}

template <typename T>
void sweepTiles(PackedStencil<T> &stencil, Tiling tiling, const T *rhs, T *&x, T *&spare, const T *weights, int count) {
  const Layout &layout = stencil.layout();
  const FlushSubnormals flush(std::is_same_v<T, float>);
  const int deepest = tiling.depth;
  stencil.aim([&](int dz) { return dz * layout.planeStride; });
  for (int done = 0; done < count; done += tiling.depth) {
    const int trips = (count - done + deepest - 1) / deepest;
    tiling.depth = (count - done + trips - 1) / trips;
    // Tiles lean back by one reach a sweep, so that none needs what a later tile computes.
    const auto sweepFront = [&](int tile, int front) {
      for (int s = 0; s < tiling.depth; ++s) {
        const int later = count - 1 - done - s;
        const int z = front - s * layout.reach[2];
        const int y = tile - s * layout.reach[1];
        const Range lines = Range{y, y + tiling.lines}.within(layout.needed(1, later));
        if (lines.size() == 0 || !layout.needed(2, later).contains(z)) continue;
        const std::ptrdiff_t plane = layout.plane(z);
        stencil.apply(z, lines, (s % 2 == 0 ? x : spare) + plane, rhs + plane, (s % 2 == 0 ? spare : x) + plane, 1,
                      weights[done + s]);
      }
    };
    const int fronts = layout.size[2] + (tiling.depth - 1) * layout.reach[2];
    if (tiling.band > 1) sweepBands(stencil, tiling, rhs, x, spare, weights + done, count - 1 - done);
    for (int slab = 0; tiling.band <= 1 && slab < fronts; slab += tiling.fronts)
      for (int tile = 0; tile < layout.size[1] + (tiling.depth - 1) * layout.reach[1]; tile += tiling.lines)
        for (int front = slab; front < std::min(fronts, slab + tiling.fronts); ++front) {
          if (tiling.prefetches) prefetchFront<T>(stencil, tiling, tile, front + 1, {x, spare, rhs});
          sweepFront(tile, front);
        }
    if (tiling.depth % 2 == 1) std::swap(x, spare);
  }
}

template void sweepTiles(PackedStencil<double> &, Tiling, const double *, double *&, double *&, const double *, int);
template void sweepTiles(PackedStencil<float> &, Tiling, const float *, float *&, float *&, const float *, int);

void PlaneRing::reserve(const Layout &layout, int planes) {
  planes_ = planes;
  if (planes <= capacity_) return;
  const std::size_t elements = layout.elements(1 + 3 * planes);
  storage_ = Buffer(elements * sizeof(double));
  std::fill_n(storage_.as<double>(), elements, 0.0);
  capacity_ = planes;
  origin_ = layout.planeOrigin;
  stride_ = layout.planeStride;
}

} // namespace cjm
