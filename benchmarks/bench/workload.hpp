// A problem's matrices and right-hand sides, assembled once and copied for each run.
#pragma once

#include "system.hpp"

#include <map>

namespace bench {

class Workload {
public:
  explicit Workload(const model::Problem &problem) : bounds(problem.bounds), problem_(problem) {}
  PetscErrorCode destroy();

  [[nodiscard]] const model::Problem &problem() const { return problem_; }

  // The first step's system, with a new grid and a matrix of the type that -dm_mat_type names, which no solver has seen.
  PetscErrorCode begin(model::System &system);

  // Puts a step's values into the same matrix and right-hand side. It zeroes x, unless the problem starts warm.
  PetscErrorCode moveTo(PetscInt step, model::System &system);

  // The step's matrix as plain AIJ, for products that owe nothing to the plugin.
  PetscErrorCode plainMatrix(PetscInt step, Mat *A);

  std::optional<model::Bounds> bounds; // once they are known
  double mostBytesPerRow = 150;        // that any method has needed; at first, what a lean multigrid does

private:
  PetscErrorCode original(PetscInt step, Mat *A);
  PetscErrorCode unseenMatrix(model::System &system);
  PetscErrorCode copyRightHandSide(const model::System &system);

  const model::Problem &problem_;
  std::map<std::pair<std::string, PetscInt>, Mat> matrices_; // by type and step
  std::map<PetscInt, Vec> rightHandSides_;
};

} // namespace bench
