#include "kernels/wavefront.hpp"

namespace cjm {

Tiling chooseTiling(const Layout &layout, std::size_t elementBytes, std::size_t coefficientBytes,
                    const Tuning &tuning) {
  const CacheSizes cache = cacheSizes();
  const std::size_t lineCount = std::max<std::size_t>(1, static_cast<std::size_t>(layout.size[1]) * layout.size[2]);
  const std::size_t lineBytes = 3 * layout.stride * elementBytes + coefficientBytes / lineCount;
  const int lag = std::max(1, layout.reach[2]);
  const auto linesInCache = static_cast<int>(cache.second * 3 / 4 / lineBytes);
  Tiling tiling{layout.size[1], 0};
  if (layout.size[1] > 1) tiling.lines = 8;
  tiling.depth = std::clamp(linesInCache / (tiling.lines + 2 * layout.reach[1]) / lag - 2, 4, 32);
  if (tuning.tileLines > 0) tiling.lines = tuning.tileLines;
  if (tuning.tileDepth > 0) tiling.depth = tuning.tileDepth;
  tiling.lines = std::max(1, tiling.lines);
  return tiling;
}

template <typename T>
void sweepTiles(PackedStencil<T> &stencil, Tiling tiling, const T *rhs, T *&x, T *&spare, const T *weights, int count) {
  const Layout &layout = stencil.layout();
  const FlushSubnormals flush(std::is_same_v<T, float>);
  stencil.aim([&](int dz) { return dz * layout.planeStride; });
  for (int done = 0; done < count;) {
    const int trips = (count - done + tiling.depth - 1) / tiling.depth;
    const int depth = (count - done + trips - 1) / trips;
    // Tiles lean back by one reach a sweep, so that none needs what a later tile computes.
    for (int tile = 0; tile < layout.size[1] + (depth - 1) * layout.reach[1]; tile += tiling.lines)
      for (int front = 0; front < layout.size[2] + (depth - 1) * layout.reach[2]; ++front)
        for (int s = 0; s < depth; ++s) {
          const int later = count - 1 - done - s;
          const int z = front - s * layout.reach[2];
          const int y = tile - s * layout.reach[1];
          const Range lines = Range{y, y + tiling.lines}.within(layout.needed(1, later));
          if (lines.size() == 0 || !layout.needed(2, later).contains(z)) continue;
          const std::ptrdiff_t plane = layout.plane(z);
          stencil.apply(z, lines, (s % 2 == 0 ? x : spare) + plane, rhs + plane, (s % 2 == 0 ? spare : x) + plane, 1,
                        weights[done + s]);
        }
    if (depth % 2 == 1) std::swap(x, spare);
    done += depth;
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
