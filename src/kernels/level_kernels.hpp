// What a level does between two lists of sweeps, on a line of a sweeper's own arrays. The sweeps solve S e = rhs. After
// pairs a line holds the black points alone, and S = I - J J.
//
// This header is included under every instruction set, so it must define no function.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cjm {

template <typename T>
struct LevelLine {
  std::ptrdiff_t count; ///< whole vectors
  T *e;
  T *rhs;
  const T *product; ///< J J e after pairs, and else rhs - S e
  const T *weight;  ///< turns `rhs` into A's residual; 0 at every point that is not this rank's free row
  // Of conjugate gradients.
  T *direction;
  T *image; ///< S times the direction
  T *correction;
};

/// Where the points of a line have their values in a coarse array.
struct LineAggregates {
  const std::int32_t *places; ///< null if the line runs through whole boxes
  int boxWidth;               ///< a power of two, and at most a vector: point i then has place i / boxWidth
};

template <typename T>
struct LevelKernels {
  int lanes;
  /// coarse[place] += the residual.
  void (*sumResidual)(const LevelLine<T> &, LineAggregates, T *coarse) noexcept;
  /// e += coarse[place]. It may read a vector beyond the last place.
  void (*addCoarse)(const LevelLine<T> &, LineAggregates, const T *coarse) noexcept;
  /// Adds e.rhs, e.Se, e.image and direction.rhs to `products`.
  void (*multiply)(const LevelLine<T> &, double *products) noexcept;
  /// Turns the direction to e + beta * direction, and goes alpha along it. Adds to `squares` those of the residual's
  /// natural norm, its plain or preconditioned one, and the correction's natural norm.
  void (*step)(const LevelLine<T> &, T alpha, T beta, bool preconditioned, double *squares) noexcept;
};

/// The widest box that has a kernel of its own.
constexpr int widestBox = 8;

} // namespace cjm
