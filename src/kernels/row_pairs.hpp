#pragma once

#include <vector>

#include "kernels/dispatch.hpp"

namespace cjm {

/// A matrix whose rows repeat in pairs, one column further on each time, as interpolation to a grid of half the
/// spacing does. Each run of such rows stores its first pair alone.
class RowPairs {
public:
  /// Reads compressed rows. False if the runs are too short to be worth keeping.
  template <typename Index>
  bool compress(Index rows, const Index *starts, const Index *columns, const double *values);

  /// y = addend + A x, where the addend may be null or y.
  void multiplyAdd(const double *x, const double *addend, double *y) const noexcept;
  /// x += A^T y
  void addTransposed(const double *y, double *x) const noexcept;

private:
  const InstructionSet *instructions_ = Tuning().instructions;
  std::vector<TransferRun> runs_;
  std::vector<TransferTerm> terms_;
};

} // namespace cjm
