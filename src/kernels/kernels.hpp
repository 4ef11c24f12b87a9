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

/// Consecutive blocks of a grid line whose coefficients are stored alike. The centre is a row's diagonal entry.
struct Segment {
  enum Storage : std::int32_t {
    /// All rows are equal. The centre is stored once, and then each neighbour's coefficient.
    uniform,
    /// As uniform, where opposite neighbours have equal coefficients, so that one product serves both. The first two
    /// neighbours are opposite, and the rest face each other from the two ends of the list.
    symmetric,
    /// The rows differ only in their centres and scales. One stencil is stored as for uniform, and then each block's
    /// centres and scales.
    diagonalVaries,
    /// Each block has its rows' centres, and then their coefficients for each neighbour in turn.
    perLane,
    /// As perLane without the centres, which all equal StencilPass::centre, as they do under Jacobi.
    unitCentres,
    /// As perLane, for a line's last block, which the rows may fill only in part.
    tail,
    /// All rows are equal, and the same if any axis is reversed; see folded_walker.hpp. Only the coefficients whose
    /// offsets have no negative part are stored, in memory order.
    folded,
    /// For the other parts of a folded line, such as its ends. Each lane has the coefficients by which the rows around
    /// it multiply its point.
    foldedLanes
  };
  Storage storage;
  std::int32_t blocks; ///< or the machine's vectors, if it is folded
  std::int32_t period; ///< blocks after which values a lane start again, as with several unknowns a point; or 0
  std::size_t coefficients;
};

/// Shorter stencils gain nothing from Segment::folded.
constexpr int fewestFolded = 8;

struct LinePattern {
  std::uint32_t firstSegment;
  std::uint32_t segments;
  enum Shape : std::int32_t {
    any,
    regular, ///< one block, a symmetric segment, perhaps another block, and the tail
    folded   ///< folded segments, all with the same values, and foldedLanes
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
  using Folded = std::ptrdiff_t (*)(const StencilPass &, std::ptrdiff_t first, Lookahead &) noexcept;

  const T *x;
  const T *rhs;
  T *out;
  std::ptrdiff_t stride;
  std::ptrdiff_t rhsStride;
  const std::ptrdiff_t *offsets;      ///< from a point of x to each neighbour
  const std::ptrdiff_t *planeOffsets; ///< likewise to the planes on either side, so its index may be negative
  Folded folded;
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
  typename StencilPass<T>::Folded (*folded)(int x, int y, int z) noexcept;
  /// out = factor * scale * in; `scale` may be null.
  void (*load)(T *out, const double *in, const double *scale, double factor, std::size_t count) noexcept;
  /// out = addend + factor * in; `addend` may be null, or out.
  void (*store)(double *out, const double *addend, const T *in, double factor, std::size_t count) noexcept;
  bool (*allFinite)(const double *values, std::size_t count) noexcept;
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
