#pragma once

#include <memory>

#include "kernels/dispatch.hpp"
#include "matrix/grid_matrix.hpp"
#include "matrix/system.hpp"
#include "schedule/schedule.hpp"

namespace cjm {

/// Applies lists of weights, x <- x + w D^-1 (b - A x), with no reduction. All calls are collective.
class Sweeper {
public:
  virtual ~Sweeper() = default;

  /// Does now what the first smooth() of this degree would have to.
  virtual PetscErrorCode prepareToSmooth(Count /*degree*/) { return PETSC_SUCCESS; }

  /// A whole polynomial in the caller's vectors, in full precision. With `zeroGuess`, x is not read.
  virtual PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) = 0;

  /// Starts on A e = r from e = 0, given D^-1 r in the workspace's `preconditioned` and roughly its norm. The workspace
  /// belongs to the sweeper from here on.
  virtual PetscErrorCode begin(double norm) = 0;
  /// Applies the weights at positions [from, to).
  virtual PetscErrorCode advance(const Schedule &schedule, Count from, Count to) = 0;
  /// Writes e to the workspace's `correction`, which ends the cycle, or to a vector outside the workspace.
  virtual PetscErrorCode collect(Vec e) = 0;
};

/// What a fast sweeper is built from. The system and the workspace must outlive it.
struct SweeperParts {
  System &system;
  Workspace &workspace;
  Tuning tuning;
  bool single = false; ///< cycles in float

  /// Brings D^-1 A into the range of a float.
  [[nodiscard]] double factor() const { return 2 / system.survey.upperBound; }
};

/// Any Mat and any PC: the reference for the others.
std::unique_ptr<Sweeper> makeGenericSweeper(System &system, Workspace &workspace);

/// Constant and variable stencils. Unlike the generic sweeper, this and the next leave the null space to the caller.
std::unique_ptr<Sweeper> makeStencilSweeper(const SweeperParts &parts, std::shared_ptr<const GridMatrix> matrix);

/// Any real AIJ matrix. Null if its rows are too uneven in length for a vector-friendly copy, unless `insist`.
PetscErrorCode makeSparseSweeper(const SweeperParts &parts, bool insist, std::unique_ptr<Sweeper> &sweeper);

} // namespace cjm
