#pragma once

#include "kernels/dispatch.hpp"
#include "kernels/layout.hpp"
#include "kernels/level_kernels.hpp"
#include "matrix/system.hpp"
#include "sweepers/level_sweeps.hpp"

namespace cjm {

/// A level's transfers and conjugate gradients on the lines of a sweeper's arrays. The sweeper says which lines to work
/// on and when, so that the work can ride on its own trips through memory.
template <typename T>
class LevelLines {
public:
  /// The sweeper's, as LevelLine describes them.
  struct Arrays {
    T *e;
    T *rhs;
    const T *product;
  };
  /// This rank's points of one line.
  struct Points {
    std::ptrdiff_t line; ///< where it starts in an array
    int first;           ///< on the line
    int count;
    const std::int32_t *aggregates;
    const T *weights; ///< the sizes of their diagonal entries times typicalScale(), or by faces the roots of those
  };

  /// For arrays of so many elements, which hold a vector more than their last line.
  LevelLines(const LevelKernels<T> &kernels, const System &system, std::int32_t aggregates, std::size_t elements,
             int lines);

  /// Of D^-1.
  [[nodiscard]] double typicalScale() const { return typicalScale_; }
  /// Weights that equal those of one of the `earlier` lines take no memory. Lines that are not described are left out.
  void describe(int number, const Points &points, std::initializer_list<int> earlier);

  /// The right-hand side is to be D^-1 r / unit(true). `size` is roughly its norm.
  void setSize(double size) { unit_ = std::isnormal(size) ? size : 1; }
  [[nodiscard]] double unit(bool preconditioned) const { return preconditioned ? unit_ : unit_ / typicalScale_; }

  // Down to the aggregates, and up again.
  void clearSums() { std::fill(coarse_.begin(), coarse_.end(), T{0}); }
  void sumResidual(Range lines, Arrays arrays);
  PetscErrorCode writeSums(Vec sums) const;
  /// An e of 1 stands for `unit`.
  PetscErrorCode readValues(Vec values, double unit);
  void addValues(Range lines, Arrays arrays) const;

  /// Sets the correction to zero, and if `fresh` the direction too.
  void startGradients(bool fresh);
  void multiply(Range lines, Arrays arrays);
  /// What multiply() has summed since the last call.
  SweeperVectors::Products takeProducts();
  SweeperVectors::Squares step(Arrays arrays, double alpha, double beta, bool preconditioned);
  [[nodiscard]] const T *correction() const { return krylov_.as<T>(); }

private:
  struct Line {
    std::ptrdiff_t start = 0;
    int first = 0; ///< this rank's points
    int end = 0;
    std::int32_t firstBox = 0;
    const T *weights = nullptr;  ///< from the line's start, and for a vector beyond its end
    LineAggregates aggregates{}; ///< from `first` on
  };

  /// From the point `from` on.
  [[nodiscard]] LevelLine<T> open(const Line &line, int from, Arrays arrays) const;
  [[nodiscard]] bool findBoxes(const Points &points, Line &line) const;
  template <typename Value>
  const Value *keep(const std::vector<Value> &values);

  const LevelKernels<T> &kernels_;
  std::int32_t aggregateCount_;
  std::size_t spacing_; ///< of the arrays in `krylov_`
  double typicalScale_;
  double sign_; ///< of the diagonal
  std::vector<Line> lines_;
  std::vector<Buffer> blocks_; ///< of the lines' weights and places
  std::size_t usedInBlock_ = 0;
  std::vector<T> weights_; ///< of the line in hand, as are the next
  std::vector<std::int32_t> places_;

  LargeVector<T> coarse_; ///< a value for each aggregate, and more for the points that have none
  Buffer krylov_;         ///< the correction, the direction and its image
  double unit_ = 1;
  std::array<double, 4> products_{};
};

} // namespace cjm
