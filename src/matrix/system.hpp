#pragma once

#include <optional>

#include "matrix/survey.hpp"
#include "matrix/workspace.hpp"

namespace cjm {

/// The user's matrix and preconditioner, applied through PETSc.
class System {
public:
  /// Starts afresh on these operators, which the caller keeps alive. Collective.
  PetscErrorCode open(Mat matrix, PC pc);

  /// Reads the entries, if there are any to read and the preconditioner is diagonal. Collective.
  PetscErrorCode takeSurvey(Mat aij, Survey &result);

  PetscErrorCode multiply(Vec x, Vec y);
  PetscErrorCode residual(Vec b, Vec x, Vec r);
  /// z = sign * D^-1 r, without the null space.
  PetscErrorCode precondition(Vec r, Vec z) const;

  PetscErrorCode nullSpace(MatNullSpace &space) const;
  /// The null space's vectors, with the constant among them. Collective.
  PetscErrorCode nullVectors(std::vector<WorkVector> &vectors) const;
  PetscErrorCode removeNullSpace(Vec x) const;
  PetscErrorCode zeroDecoupledRows(Vec x) const;

  /// D^-1, which a diagonal preconditioner gives for a vector of ones. It is kept until forgotten. Collective.
  PetscErrorCode inverseDiagonal(Vec &result);
  /// Computes it now in the caller's vector, who must have it forgotten before writing there. Collective.
  PetscErrorCode placeInverseDiagonal(Vec home, Vec scratch);
  void forgetInverseDiagonal() {
    inverseDiagonal_ = nullptr;
    inverseStorage_ = {};
  }

  /// |D|^-1/2 on the free rows and 0 on the others; all ones if D is not diagonal. Collective.
  PetscErrorCode symmetricScale(WorkVector &scale);

  /// Whether A, on its free rows, and D are Hermitian. Tested with two products when first asked. Collective.
  PetscErrorCode isSymmetric(bool &symmetric);

  /// Pseudo-random entries that depend on the global row alone, and leave the host's generator untouched.
  static PetscErrorCode fillWithNoise(Vec x, unsigned seed);

  [[nodiscard]] Mat matrix() const { return matrix_; }
  [[nodiscard]] MPI_Comm comm() const { return commOf(matrix_); }
  [[nodiscard]] Vec model() const { return model_; }
  [[nodiscard]] bool hasDiagonalPreconditioner() const { return diagonal_; }

  Survey survey;
  double sign = 1; ///< makes the spectrum positive
  bool transposed = false;
  PetscInt64 products = 0;

private:
  Mat matrix_ = nullptr;
  PC pc_ = nullptr;
  bool diagonal_ = false;
  WorkVector model_;
  Vec inverseDiagonal_ = nullptr;
  WorkVector inverseStorage_;
  std::optional<bool> symmetric_;
};

} // namespace cjm
