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

/// Some sweeps in one trip through memory. `later` more follow the first before the halo is filled again.
template <typename T>
struct Trip {
  /// In a 2D grid whose lines are so short that several must share a call.
  void sweepBand(Range fronts) const {
    const Layout &layout = stencil.layout();
    for (int s = 0; s < tiling.depth; ++s) {
      const int lag = s * layout.reach[2];
      const Range planes = Range{fronts.begin - lag, fronts.end - lag}.within(layout.needed(2, later - s));
      if (planes.size() > 0)
        stencil.sweepPlanes(planes, arrays[s % 2], rhs, arrays[1 - s % 2], steps[s].keep, steps[s].weight);
    }
  }

  /// Tiles lean back by one reach a sweep, so that none needs what a later tile computes.
  void sweepSlab(Range fronts) const {
    const Layout &layout = stencil.layout();
    for (int tile = 0; tile < layout.size[1] + (tiling.depth - 1) * layout.reach[1]; tile += tiling.lines)
      for (int front = fronts.begin; front < fronts.end; ++front) {
        if (tiling.prefetches) prefetchFront<T>(stencil, tiling, tile, front + 1, {arrays[0], arrays[1], rhs});
        for (int s = 0; s < tiling.depth; ++s) {
          const int z = front - s * layout.reach[2];
          const int y = tile - s * layout.reach[1];
          const Range lines = Range{y, y + tiling.lines}.within(layout.needed(1, later - s));
          if (lines.size() == 0 || !layout.needed(2, later - s).contains(z)) continue;
          const std::ptrdiff_t plane = layout.plane(z);
          stencil.apply(z, lines, arrays[s % 2] + plane, rhs + plane, arrays[1 - s % 2] + plane, steps[s].keep,
                        steps[s].weight);
        }
      }
  }

  void run(const PlaneHooks<T> &hooks, bool isFirst, bool isLast) const {
    const Layout &layout = stencil.layout();
    const int lag = std::max(tiling.depth - 1, 0) * layout.reach[2];
    const int fronts = layout.size[2] + lag;
    // With a single tile there are no lines to share, and each plane is best loaded just before its turn.
    const int slab = tiling.band > 1 ? tiling.band : layout.size[1] == 1 ? 1 : tiling.fronts;
    int prepared = 0;
    int finished = layout.core[2].begin;
    for (int first = 0; first < fronts; first += slab) {
      const int end = std::min(fronts, first + slab);
      for (; isFirst && hooks.before && prepared < std::min(end + layout.reach[2], layout.size[2]); ++prepared)
        hooks.before(prepared);
      {
        const FlushSubnormals flush(std::is_same_v<T, float>);
        tiling.band > 1 ? sweepBand({first, end}) : sweepSlab({first, end});
      }
      for (; isLast && hooks.after && finished < std::min(end - lag, layout.core[2].end); ++finished)
        hooks.after(finished, arrays[tiling.depth % 2] + layout.plane(finished));
    }
  }

  PackedStencil<T> &stencil;
  Tiling tiling;
  const T *rhs;
  std::array<T *, 2> arrays;
  const SweepStep<T> *steps;
  int later;
};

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
void sweepTiles(PackedStencil<T> &stencil, Tiling tiling, const T *rhs, T *&x, T *&spare, const SweepStep<T> *steps,
                int count, const PlaneHooks<T> &hooks) {
  stencil.aim([&](int dz) { return dz * stencil.layout().planeStride; });
  for (int done = 0, trips = std::max(1, (count + tiling.depth - 1) / tiling.depth); trips > 0; --trips) {
    tiling.depth = (count - done + trips - 1) / trips;
    Trip<T>{stencil, tiling, rhs, {x, spare}, steps + done, count - 1 - done}.run(hooks, done == 0, trips == 1);
    if (tiling.depth % 2 == 1) std::swap(x, spare);
    done += tiling.depth;
  }
}

template void sweepTiles(PackedStencil<double> &, Tiling, const double *, double *&, double *&,
                         const SweepStep<double> *, int, const PlaneHooks<double> &);
template void sweepTiles(PackedStencil<float> &, Tiling, const float *, float *&, float *&, const SweepStep<float> *,
                         int, const PlaneHooks<float> &);

void PlaneRing::reserve(const Layout &layout, int steps) {
  // No more than are live at once, since they barely fit the cache. The last step reads one reach behind its plane.
  const int lag = layout.reach[2];
  const int odd = steps % 2;
  planes_ = {(steps + odd) * lag + 1, (steps - odd) * lag + 1, steps * lag + 1};
  firstPlanes_ = {1, 1 + planes_[0], 1 + planes_[0] + planes_[1]};
  const int planes = firstPlanes_[2] + planes_[2];
  if (planes <= capacity_) return;
  const std::size_t elements = layout.elements(planes);
  storage_ = Buffer(elements * sizeof(double));
  std::fill_n(storage_.as<double>(), elements, 0.0);
  capacity_ = planes;
  origin_ = layout.planeOrigin;
  stride_ = layout.planeStride;
}

} // namespace cjm
