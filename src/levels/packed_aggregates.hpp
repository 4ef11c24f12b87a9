#pragma once

#include "support/inverse_diagonal.hpp"
#include "sweepers/level_sweeps.hpp"

namespace cjm {

/// Each row's aggregate, as a level keeps it after its set-up. A grid line that runs through boxes as the last one does
/// takes no memory.
class PackedAggregates {
public:
  PackedAggregates() = default;
  /// Takes `aggregates.of`, whose lines are the runs of the diagonal.
  PackedAggregates(Aggregates &aggregates, const InverseDiagonal &diagonal);

  [[nodiscard]] LargeVector<std::int32_t> unpack() const;

  /// sums = the sum of v over each aggregate.
  PetscErrorCode sum(Vec v, Vec sums) const;
  /// v += each aggregate's value, on its rows.
  PetscErrorCode add(Vec values, Vec v) const;

private:
  /// Its rows' aggregates are those in `patterns_` from `start` on, plus `shift`, where those are not -1.
  struct Line {
    std::size_t start;
    std::int32_t length;
    std::int32_t shift;
  };

  /// Calls visit(row, aggregate) for the rows that have one.
  template <typename Visit>
  void forEachRow(Visit visit) const;

  std::size_t rows_ = 0;
  std::vector<Line> lines_;
  LargeVector<std::int32_t> patterns_;
};

} // namespace cjm
