// The inner loops. Each is compiled once per instruction set, and none allocates or throws. All compute
//
//     out = keep * x + weight * (rhs - A x),
//
// which is a sweep for keep = 1 and A scaled by D^-1, and a residual or a product for keep = 0.
//
// This header is included under every instruction set, so it must define no function.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cjm {

/// Rows are processed in blocks of one cache line, whatever the width of the machine's vectors.
constexpr std::size_t blockBytes = 64;
template <typename T>
constexpr int blockLanes = static_cast<int>(blockBytes / sizeof(T));

/// Consecutive blocks of a grid line whose coefficients are stored alike.
struct Segment {
  enum Storage : std::int32_t {
    uniform,        ///< the centre, then each neighbour, once
    paired,         ///< as uniform, where neighbours 0 and 1 are equal, and so are k and the last but k - 2
    diagonalVaries, ///< as uniform but unscaled, in whole blocks; then per block the centres and the row scales
    perLane,        ///< per block the centres, then each neighbour
    unitCentres,    ///< as perLane without the centres, which all equal the pass's, as under Jacobi
    tail,           ///< as perLane, for a line's last block, which it may fill only in part
    mirrored,       ///< one value for each offset with no negative part, in memory order
    mirroredLanes   ///< per vector, for each line with no negative part, what a point gives to each point beside it
  };
  Storage storage;
  std::int32_t blocks; ///< or the machine's vectors, if it is mirrored
  std::int32_t period; ///< blocks after which values a lane start again, as with several unknowns a point; or 0
  std::size_t coefficients;
};

/// Shorter stencils gain nothing from Segment::mirrored.
constexpr int fewestMirrored = 8;

struct LinePattern {
  std::uint32_t firstSegment;
  std::uint32_t segments;
  enum Shape : std::int32_t {
    any,
    regular, ///< one block, a paired segment, perhaps another block, and the tail
    mirrored ///< mirrored segments, all with the same values, and mirroredLanes
  } shape;
};

/// Memory that is needed soon. A kernel asks for a little of it with each line, so that it arrives during the
/// arithmetic.
struct Lookahead {
  const char *arrays[3];
  std::ptrdiff_t next; ///< in bytes from each array, as are the others
  std::ptrdiff_t end;
  std::ptrdiff_t perLine;
};

/// Consecutive lines of one grid plane. Every line starts on a block.
template <typename T>
struct StencilPass {
  /// Sweeps line `first` and the next ones of the same pattern, and returns the line after them.
  using Mirrored = std::ptrdiff_t (*)(const StencilPass &, std::ptrdiff_t first, Lookahead &) noexcept;

  const T *x;
  const T *rhs;
  T *out;
  std::ptrdiff_t stride;
  std::ptrdiff_t rhsStride;
  const std::ptrdiff_t *offsets;      ///< from a point of x to each neighbour
  const std::ptrdiff_t *planeOffsets; ///< likewise to the planes on either side, so its index may be negative
  Mirrored mirrored;
  int neighbours;
  int lines;
  const LinePattern *patterns;
  const Segment *segments;
  const T *coefficients;
  int tailLanes;
  T centre;
  T keep;
  T weight;
};

template <typename T>
struct Kernels {
  /// The kernel for a stencil, which must be padded with zeros to `neighbours`. `adjacent` promises that the first
  /// two offsets are -1 and 1.
  struct Stencil {
    void (*run)(const StencilPass<T> &, Lookahead &) noexcept;
    int neighbours;
  };
  int lanes; ///< of the machine's vectors
  Stencil (*stencil)(int neighbours, bool adjacent) noexcept;
  /// The kernel for several unknowns a point, whose neighbours are equally many consecutive points on each of `lines`.
  /// It does not run if the reach is too great.
  Stencil (*wholeLines)(int reach, int lines) noexcept;
  /// Null if there is none for these reaches.
  typename StencilPass<T>::Mirrored (*mirrored)(int x, int y, int z) noexcept;
  /// out = factor * scale * in; `scale` may be null.
  void (*load)(T *out, const double *in, const double *scale, double factor, std::size_t count) noexcept;
  /// out = addend + factor * in; `addend` may be null, or out.
  void (*store)(double *out, const double *addend, const T *in, double factor, std::size_t count) noexcept;
  /// sums[i / width] += in[i] / scale[i]
  void (*sumBoxes)(double *sums, const T *in, const double *scale, int count, int width) noexcept;
  /// out[i] += values[i / width]
  void (*addToBoxes)(T *out, const T *values, int count, int width) noexcept;
};

/// At most this many pairs of rows make a run of RowPairs, so that their sums fit on the stack.
constexpr int mostPairsInRun = 256;
struct TransferTerm {
  std::int64_t column;
  double value;
};
struct TransferRun {
  std::int32_t rows;
  std::int32_t terms[2]; ///< of the even and the odd rows
};

struct PairKernelSet;
struct SliceKernelSet;

struct InstructionSet {
  const char *name;
  Kernels<double> full;
  Kernels<float> single;
  const PairKernelSet *pairs;
  const SliceKernelSet *slices;
  /// y = addend + A x, where the addend may be null or y.
  void (*prolong)(const TransferRun *first, const TransferRun *end, const TransferTerm *terms, const double *x,
                  const double *addend, double *y) noexcept;
  /// x += A^T y
  void (*restrictTo)(const TransferRun *first, const TransferRun *end, const TransferTerm *terms, const double *y,
                     double *x) noexcept;
};

} // namespace cjm
