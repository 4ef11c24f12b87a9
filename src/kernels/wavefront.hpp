// Temporal blocking: several sweeps in one trip through memory. A front moves across the planes, and each later sweep
// trails the one before by the stencil's reach, so that it finds its input in cache. Two arrays suffice, because a
// sweep overwrites only what the sweep between has finished with.
#pragma once

#include <functional>
#include <utility>

#include "kernels/packed_stencil.hpp"

namespace cjm {

struct Tiling {
  int lines;       ///< of a plane, swept together
  int depth;       ///< sweeps a trip
  int fronts;      ///< before the next tile has its turn, while the lines that they share are in the last cache
  int band;        ///< planes of a 2D grid that are swept together
  bool prefetches; ///< the arrays are too large for the caches
};

/// Tiles for this machine's caches.
Tiling chooseTiling(const Layout &layout, std::size_t elementBytes, std::size_t coefficientBytes, const Tuning &tuning);

/// out = keep * x + weight * (rhs - A x)
template <typename T>
struct SweepStep {
  T keep;
  T weight;
};

/// Work on whole planes that shares the sweeps' trip through memory. Either may be null.
template <typename T>
struct PlaneHooks {
  std::function<void(int z)> before;           ///< for each plane of the box, before any sweep touches it
  std::function<void(int z, T *result)> after; ///< for each plane of the core, once no sweep needs it
};

/// Applies `count` steps to x, with `spare` as the second array. They trade places so that x holds the result, which
/// is valid on the core. The halo must be `count` reaches deep.
template <typename T>
void sweepTiles(PackedStencil<T> &stencil, Tiling tiling, const T *rhs, T *&x, T *&spare, const SweepStep<T> *steps,
                int count, const PlaneHooks<T> &hooks);

/// A few planes of three arrays, reused in turn, through which a short polynomial streams the caller's vectors. It
/// stays in cache, so that each vector crosses the memory bus once.
class PlaneRing {
public:
  using Step = SweepStep<double>;

  /// Calls load(z, x, rhs) to fill each plane, applies the steps, and hands the core's planes to store(z, result).
  /// Loading runs ahead of storing, so both may use the same vector.
  template <typename Load, typename Store>
  void stream(PackedStencil<double> &stencil, const std::vector<Step> &steps, bool hasRhs, Load load, Store store) {
    const Layout &layout = stencil.layout();
    const int count = static_cast<int>(steps.size());
    const int lag = layout.reach[2];
    reserve(layout, count);
    const Range loaded = layout.needed(2, count);
    for (int front = loaded.begin; front < layout.core[2].end + count * lag; ++front) {
      if (loaded.contains(front)) load(front, plane(0, front), plane(rhsArray, front));
      for (int s = 0; s < count; ++s) {
        const int z = front - (s + 1) * lag;
        if (!layout.needed(2, count - 1 - s).contains(z)) continue;
        const double *x = plane(s % 2, z);
        stencil.aim([&](int dz) { return (loaded.contains(z + dz) ? plane(s % 2, z + dz) : zeroPlane()) - x; });
        stencil.apply(z, layout.needed(1, count - 1 - s), x, hasRhs ? plane(rhsArray, z) : nullptr,
                      plane((s + 1) % 2, z), steps[s].keep, steps[s].weight);
      }
      const int finished = front - count * lag;
      if (layout.core[2].contains(finished)) store(finished, plane(count % 2, finished));
    }
  }

private:
  static constexpr int rhsArray = 2;

  void reserve(const Layout &layout, int steps);
  [[nodiscard]] double *zeroPlane() const { return storage_.as<double>() + origin_; }
  [[nodiscard]] double *plane(int array, int z) const {
    return zeroPlane() + (firstPlanes_[array] + z % planes_[array]) * stride_;
  }

  Buffer storage_;
  int capacity_ = 0;
  std::array<int, 3> planes_{};
  std::array<int, 3> firstPlanes_{};
  std::ptrdiff_t origin_ = 0;
  std::ptrdiff_t stride_ = 0;
};

} // namespace cjm
