#pragma once

#include "levels/last_level.hpp"
#include "levels/level.hpp"

namespace cjm {

/// A coarse matrix, and the way in which it is solved: by a Level with one or two Krylov steps around it, or as the
/// last. Calls that return an error code are collective.
class CoarseProblem {
public:
  /// So many rows are solved directly, on one rank.
  static constexpr PetscInt mostDirectRows = 600;

  /// The level above has `shrinkage` times its rows.
  PetscErrorCode create(MPI_Comm comm, CoarseRows rows, double shrinkage, const LevelRules &rules);

  /// Each of the next three reads the one, may spoil it, and writes the other.
  [[nodiscard]] Vec input() const { return r_; }
  [[nodiscard]] Vec output() const { return z_; }
  PetscErrorCode solve(double size);
  PetscErrorCode solveAdjoint(double size);
  PetscErrorCode findSealedMeans(double &norm);

  void makeLinear();
  void forgetMasses();

  [[nodiscard]] const Depths &depths() const { return depths_; }
  void summarise(std::vector<LevelSummary> &table) const;

private:
  PetscErrorCode createMatrix(MPI_Comm comm);
  PetscErrorCode takeKrylovSteps(double size);
  PetscErrorCode estimateLowest();

  CoarseRows rows_; ///< on one rank they are the matrix's own arrays
  Handle<Mat> matrix_;
  Handle<Vec> r_;
  Handle<Vec> z_;
  SealedRegions regions_;
  Depths depths_;
  Workspace workspace_;
  Handle<PC> jacobi_;
  System system_;
  std::optional<Level> level_;
  int steps_ = 0; ///< of a Krylov method, at most
  LastSolver last_;
};

} // namespace cjm
