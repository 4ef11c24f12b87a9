#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// A null space's vectors N beside a diagonal D. It stores no vector of its own. All calls are collective.
class NullVectors {
public:
  /// Leaves it empty if there are no vectors, or D is not diagonal.
  PetscErrorCode open(const System &system);
  [[nodiscard]] bool empty() const { return vectors_.empty(); }

  /// Takes D N c out of r so that N^H r = 0. No sweep can reduce that part if A is symmetric. `removed` is its norm, or
  /// that of N c.
  PetscErrorCode project(Vec r, bool preconditioned, double &removed) const;

  /// The norm of the part of D^-1 r that lies in the null space.
  PetscErrorCode partOf(Vec r, double &norm) const;

private:
  using Scalars = std::vector<PetscScalar>;

  /// N^H (D^power v), where a null v stands for the normalised constant.
  template <int Power>
  PetscErrorCode products(Vec v, Scalars &result) const;
  [[nodiscard]] Scalars solveWithGram(Scalars right) const;

  const System *system_ = nullptr;
  std::vector<Vec> vectors_; ///< orthonormal; null for the constant
  double constant_ = 0;
  std::vector<Scalars> gram_; ///< the columns of N^H D N
};

} // namespace cjm
