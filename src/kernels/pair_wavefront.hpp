// A cycle of paired sweeps on one box. With f = D^-1 r and the black points' operator S = I - J J,
//
//     c = f + J f           on the black points, once
//     e += w (c - S e)      on the black points, for each weight, through J e on the red ones
//     e = f + J e           on the red points, once.
//
// Half sweeps work in place, and many share one trip through memory: each trails the last by a line and a plane. By
// faces, J J e builds up in sums at the black points, and J e is stored only at the end.
#pragma once

#include "kernels/dispatch.hpp"
#include "kernels/pair_couplings.hpp"

namespace cjm {

/// Work on the black points of some lines of a plane, which a trip does while they are in cache.
using LineVisit = std::function<void(Range lines, int z)>;

template <typename T>
class PairWavefront {
public:
  struct Step {
    HalfSweep kind;
    T weight = 0;
    const LineVisit *visit = nullptr;
  };

  PairWavefront(const PairLayout &layout, const Tuning &tuning);

  [[nodiscard]] const PairLayout &layout() const { return layout_; }
  /// To be packed before a cycle.
  PairCouplings<T> &couplings() { return couplings_; }
  [[nodiscard]] const PairCouplings<T> &couplings() const { return couplings_; }

  [[nodiscard]] const LevelKernels<T> &levelKernels() const {
    return couplings_.byFaces() ? kernels_.blackByFaces : kernels_.blackByRows;
  }

  /// Sets some points of a line to D^-1 r / unit. A cycle starts by loading all, each line from x = 0 on.
  void load(Triple from, int length, const double *r, double unit);

  /// The steps are folds, sums, red and black ones. They alternate in colour, a sum or a black one is never the first,
  /// and each spoils one layer of the halo. Visits may come first and last, and may be given lines of the halo too.
  void sweep(const std::vector<Step> &steps);

  /// out = addend + unit * (the points' values) + direct * D^-1 r, where `direct` is indexed by colour.
  void store(Triple from, int length, PairSum sum) const;

  [[nodiscard]] T *black() const { return values_[0]; }
  [[nodiscard]] T *rhs() const { return rhs_; }
  [[nodiscard]] const T *sums() const { return sums_; }
  /// Must follow any change to the black values, unless a visit makes it.
  void closeBlackLines() const;

private:
  struct Tiling {
    int lines;       ///< of a plane, swept together
    int depth;       ///< steps a trip
    int fronts;      ///< before the next tile has its turn, while the lines that they share are in the last cache
    bool prefetches; ///< the arrays are too large for the caches
  };

  [[nodiscard]] Tiling chooseTiling() const;
  [[nodiscard]] PairSpan<T> spanOf(Triple from, int length) const;
  [[nodiscard]] Range extent(int axis, int step, int later) const;
  void takeSteps(const std::vector<Step> &steps);
  void trip(const Step *steps, int count, int later);
  void prefetch(int tile, int front, int step, int count, HalfSweep kind) const;
  void aim(Step step);
  void sweepBlock(Step step, Range lines, Range planes);
  void visitBlock(const LineVisit &visit, Range lines, Range planes) const;
  void sweepRun(HalfSweep kind, Range lines, int z, int planes);
  void closeSums(Range lines, int z) const;
  void closeLines(Colour colour, Range lines, int z) const;

  PairLayout layout_;
  PairCouplings<T> couplings_;
  const PairKernels<T> &kernels_;
  Tuning tuning_;
  Tiling tiling_{};
  Buffer storage_;
  std::array<T *, 2> values_{}; ///< by colour
  T *rhs_ = nullptr;
  T *sums_ = nullptr;
  T *input_ = nullptr; ///< of the step in hand
  PairPass<T> pass_{};
  std::vector<Step> steps_;                   ///< as the form of the couplings needs them
  std::vector<std::array<Range, 2>> extents_; ///< the lines and the planes of each step of a trip
  std::array<std::array<typename PairKernels<T>::Sweep, pairSourceCount>, halfSweepCount>
      sweeps_{}; ///< by kind and source
};

} // namespace cjm
