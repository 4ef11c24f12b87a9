#pragma once

#include <vector>

#include "kernels/buffer.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// D^-1 on this rank's rows. Grid lines that repeat share their values, so a constant stencil takes next to no memory.
class InverseDiagonal {
public:
  enum class Origin {
    unit,     ///< no preconditioner
    diagonal, ///< plain Jacobi on the matrix itself, which takes 1 for a zero
    given     ///< whatever the PC makes of a vector of ones
  };

  struct Run {
    PetscInt first;
    PetscInt count;
    const PetscScalar *values;
  };

  InverseDiagonal() = default;
  /// With room for so many values, in so many runs.
  InverseDiagonal(Origin origin, std::size_t values, std::size_t runs = 1)
      : origin_(origin), storage_(values * sizeof(PetscScalar)) {
    runs_.reserve(runs);
  }

  /// Room for the next rows' values.
  PetscScalar *append(PetscInt first, PetscInt count) {
    PetscScalar *values = storage_.as<PetscScalar>() + used_;
    used_ += count;
    runs_.push_back({first, count, values});
    return values;
  }
  /// The next rows are those of the run so far back.
  void repeat(PetscInt first, int back) {
    const Run earlier = runs_[runs_.size() - back];
    runs_.push_back({first, earlier.count, earlier.values});
  }

  [[nodiscard]] Origin origin() const { return origin_; }
  /// They cover the rows in order.
  [[nodiscard]] const std::vector<Run> &runs() const { return runs_; }

  /// Calls visit(row, count, values) for the pieces of `count` rows from `first` on.
  template <typename Visit>
  void forRows(PetscInt first, PetscInt count, Visit visit) const {
    const PetscInt end = first + count;
    auto run =
        std::partition_point(runs_.begin(), runs_.end(), [&](const Run &r) { return r.first + r.count <= first; });
    for (; first < end; ++run) {
      const PetscInt piece = std::min(end, run->first + run->count) - first;
      visit(first, piece, run->values + (first - run->first));
      first += piece;
    }
  }

  /// Calls visit(row, value) for every row.
  template <typename Visit>
  void forEach(Visit visit) const {
    for (const Run &run : runs_)
      for (PetscInt i = 0; i < run.count; ++i) visit(run.first + i, run.values[i]);
  }

private:
  Origin origin_ = Origin::unit;
  Buffer storage_;
  PetscInt used_ = 0;
  std::vector<Run> runs_;
};

} // namespace cjm
