// The next level's matrix. Galerkin's couplings are too stiff by the length of an aggregate, and are divided by that. So
// is a row sum that comes from fixed values. Couplings of the wrong sign are left out, so it is always an M-matrix.
#pragma once

#include "levels/aggregation.hpp"

namespace cjm {

/// This rank's rows, one for each aggregate, with global columns in order.
struct CoarseRows {
  LargeVector<PetscInt> starts;
  LargeVector<PetscInt> columns;
  LargeVector<PetscScalar> values;
  /// Each aggregate's sum of the sizes of its diagonal entries.
  std::vector<double> masses;
  /// 1 where an aggregate is a whole sealed region. Its row would be empty, and has the mass for a diagonal entry.
  std::vector<double> sealed;

  // The same on every rank.
  PetscInt globalRows = 0;
  double coupledRows = 0;   ///< that have a coupling
  double crossingShare = 0; ///< of the couplings, that join two ranks
};

/// Collective.
PetscErrorCode coarsen(const System &system, const Aggregation &aggregation, CoarseRows &rows);

/// A row sum below this share of the diagonal is rounding.
constexpr double negligibleRowSum = 1e-13;

} // namespace cjm
