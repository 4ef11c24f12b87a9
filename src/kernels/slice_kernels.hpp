// The inner loop for a sparse matrix J. A slice is as many consecutive rows as a vector has lanes. It is stored as a few
// slots, each of which holds at most one entry of every row, and zeros for the rest:
//
//     columns     0 1 2 3 4 5 6 7 ... 40 41 42 43 44        slot 0    slot 1    slot 2
//     row 0       a . b . . . . .      c  .  .  .  .          a         b         c
//     row 1       . d . . . . . .      .  .  e  .  .          d         0         e
//     row 2       . . . f . g . .      .  .  .  .  .          f         g         0
//     row 3       . . . . h . i .      .  .  .  .  j          h         i         j
//
// The columns of one slot usually lie close together, so that two loads and a permutation fetch x for all its lanes.
//
// This header is included under every instruction set, so it must define no function.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cjm {

/// The rows that are packed, scheduled and swept together.
constexpr std::size_t rowsInChunk = 512;

/// Slices of one shape, which are stored together so that the processor can predict their loops. The indices of each
/// start with its first row, in 32 bits; those of its slots follow.
struct SliceRun {
  enum Shape : std::int32_t {
    diagonals, ///< a slot has its first lane's column, and the other lanes take the next ones
    windows,   ///< a slot has a column, and then each lane's distance from it in a signed byte
    uniform,   ///< as windows, where each row's entries are equal and stored once; a distance of 2 reach skips a lane
    gathers,   ///< a slot has a column for each lane
    longRow    ///< as gathers, but all lanes belong to one row, which its slice has left empty
  };
  Shape shape;
  std::int32_t slots;
  std::int32_t slices;
};

template <typename T>
struct SliceChunk {
  const SliceRun *firstRun;
  const SliceRun *endRun;
  const T *values;
  const char *indices;
  std::ptrdiff_t toNext; ///< in bytes, to the chunk that the same sweep takes next
};

/// out = keep * own + weight * (rhs + J x - centre * own), where a null `own` counts as zeros.
template <typename T>
struct SlicePass {
  T *x; ///< only read here; a caller may fill its ghosts
  const T *own;
  const T *rhs;
  T *out;
  T weight;
  T keep;
  T centre;
};

template <typename T>
struct SliceKernel {
  void (*run)(const SlicePass<T> &, const SliceChunk<T> &) noexcept;
  int lanes;
  int reach; ///< a window's distances lie in [-reach, reach)
};

struct SliceKernelSet {
  SliceKernel<double> full;
  SliceKernel<float> single;
};

} // namespace cjm
