#pragma once

#include <cstdint>

#include "kernels/buffer.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// A rank's rows in groups, each of which is one unknown of the next level. No aggregate spans two ranks.
struct Aggregates {
  std::int32_t count = 0;
  /// Each row's aggregate, or -1 for a decoupled row.
  LargeVector<std::int32_t> of;
};

/// The vectors of conjugate gradients in a sweeper's own arrays and precision. They solve S e = r, where S is D^-1 A, or
/// under pairs what that leaves on the black points. z is a cycle's answer to r, p the direction, and q = S p. All calls
/// are collective, and their sums are this rank's alone.
class SweeperVectors {
public:
  struct Products {
    double zr, zSz, zq, pr;
  };
  struct Squares {
    double natural;    ///< of the residual, in the same units as the correction's
    double tested;     ///< of the residual's plain or preconditioned norm, over the square of unit()
    double correction; ///< of e, whose rounding spoils the residual
  };

  virtual ~SweeperVectors() = default;

  /// Takes a residual of A, and sets e = 0. r must stay as it is until store(). Unless the solve is `fresh`, the
  /// direction is kept.
  virtual PetscErrorCode load(Vec r, double size, bool fresh) = 0;
  /// The two halves of the cycle that finds z.
  virtual PetscErrorCode down(Vec sums) = 0;
  virtual PetscErrorCode up(Vec values, Products &products) = 0;
  /// p = z + beta p, then e += alpha p.
  virtual Squares step(double alpha, double beta, bool preconditioned) = 0;
  [[nodiscard]] virtual double unit(bool preconditioned) const = 0;
  /// out = addend + e, with any red points solved. The addend may be null or out.
  virtual PetscErrorCode store(Vec addend, Vec out) = 0;
};

/// The sweeps of a level before and after its coarse correction, for one list of weights and one set of aggregates.
/// Between the two calls the iterate stays in the sweeper's own arrays. Both are collective, and allocate nothing.
class LevelSweeps {
public:
  virtual ~LevelSweeps() = default;

  /// Applies the weights to A e = r from e = 0, and sums r - A e over each aggregate. `size` is roughly the norm of
  /// D^-1 r. r must stay as it is until up() has returned.
  virtual PetscErrorCode down(Vec r, double size, Vec sums) = 0;
  /// Adds each aggregate's value to e on its rows, applies the weights again, and stores e in z, which is not r.
  virtual PetscErrorCode up(Vec values, Vec z) = 0;

  /// Null where the sweeper has none.
  virtual SweeperVectors *sweeperVectors() { return nullptr; }
};

} // namespace cjm
