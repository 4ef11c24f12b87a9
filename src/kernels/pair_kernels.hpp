// The inner loops of paired sweeps. With J = I - D^-1 A, each computes J x on the points of one colour from those of
// the other. A line of one colour holds the points x = 2 i + parity, so a point's neighbours along the line have the
// same index and the one before (parity 0) or after (parity 1).
//
// This header is included under every instruction set, so it must define no function.
#pragma once

#include <cstddef>

#include "kernels/level_kernels.hpp"

namespace cjm {

/// By faces, `fold` and `black` take their product with J from the sums that `spread` or `through` has left.
enum class HalfSweep {
  fold,    ///< rhs = out + J in, then out = weight * rhs
  red,     ///< out = J in
  black,   ///< out += weight * (rhs + J in - out)
  spread,  ///< by faces only: sums += J red
  through, ///< by faces only: sums += J J black
  // These have no kernels of their own.
  sum,   ///< sums = J red, which leaves the black values as they are
  visit, ///< the caller's own work on each line's black points
};
constexpr int halfSweepCount = 5; ///< that have kernels

/// Where the lines of a pass find their couplings.
enum class PairSource {
  faces,       ///< in consecutive records, each with those of a line's red points, vector by vector
  maskedFaces, ///< likewise, and they share a mask
  streamed,    ///< each in its own record, which holds for each neighbour the values for parity 0, then those for 1
  shared,      ///< all in one record; the lines on either side are adjacent in memory
  balanced,    ///< likewise, and opposite neighbours across the lines have equal couplings; it sweeps two planes
};
constexpr int pairSourceCount = 5;

/// A point's neighbours: two along the line, then the lines and the planes on either side.
enum Neighbour { sameIndex, nextIndex, lineBefore, lineAfter, planeBefore, planeAfter, neighbourCount };

/// Consecutive lines of one colour in one plane. Pairs of values are indexed by a line's parity.
template <typename T>
struct PairPass {
  T *in; ///< `out` and `rhs` lie in the same allocation
  std::ptrdiff_t toOut;
  std::ptrdiff_t toRhs;
  int lines;
  int parity; ///< of the first line
  T weight;
  std::ptrdiff_t stride;
  std::ptrdiff_t width[2];               ///< in whole vectors
  std::ptrdiff_t across[neighbourCount]; ///< from a line of `in` to those around it
  const T *record;                       ///< the first line's couplings
  const T *mask;                         ///< multiplies J in: the values for parity 0, then those for 1
};

/// Consecutive points of a line, in one of the caller's vectors and in the arrays of the two colours.
template <typename T>
struct PairSpan {
  T *first; ///< holds points 0, 2, 4 ...
  T *second;
  std::ptrdiff_t length;
  const double *scale; ///< if null, `root` is not
  const T *root;
};

/// out = addend + unit * e + direct * scale * r, where roots stand for scale = root |root| and multiply e by |root|.
struct PairSum {
  double *out;
  const double *addend; ///< may be null
  const double *r;
  double unit;
  double direct[2]; ///< for the points of `first` and of `second`
};

template <typename T>
struct PairKernels {
  using Sweep = void (*)(const PairPass<T> &) noexcept;

  int lanes;
  Sweep (*sweep)(HalfSweep, PairSource, bool planes) noexcept;
  /// The span = factor * in, times its scale or its root.
  void (*split)(const PairSpan<T> &, const double *in, double factor) noexcept;
  void (*merge)(const PairSpan<T> &, const PairSum &) noexcept;
  LevelKernels<T> blackByRows;
  LevelKernels<T> blackByFaces;
  LevelKernels<T> allPoints; ///< for the levels that are not swept in pairs
};

/// A line of a symmetric matrix on its way to D^-1/2 A D^-1/2, from some point on.
struct RootedLine {
  double *root;     ///< of the size of the row's scale, with its sign
  double *coupled;  ///< 0 in a row with only a diagonal, and else 1
  double *after[3]; ///< the root times the entry for the next point along each axis
};

struct PairKernelSet {
  /// Takes the roots of factor * scale, and says whether all lie between 1 / widest and widest.
  bool (*takeRoots)(const RootedLine &, const double *const (&entries)[3][2], const double *scale, double factor,
                    double widest, std::ptrdiff_t count) noexcept;
  /// The scaled entries between a line and the one before it along an axis, and whether both rows agree on each. A
  /// row with only a diagonal takes its neighbour's.
  bool (*joinLines)(double *faces, const RootedLine &line, const double *before, const RootedLine &other, int axis,
                    double tolerance, std::ptrdiff_t count) noexcept;
  PairKernels<double> full;
  PairKernels<float> single;
};

} // namespace cjm
