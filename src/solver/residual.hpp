#pragma once

#include "solver/null_space.hpp"

namespace cjm {

struct Norms {
  double tested = 0; ///< the KSP's norm, which decides convergence

  // On the free rows, without what a null space puts out of reach.
  /// sqrt|r^H D^-1 r|, which no cycle on sound bounds can increase if A is symmetric. |D^-1 r| where that is no norm.
  double natural = 0;
  double preconditioned = 0;
  double plain = 0;

  double decoupled = 0;       ///< the natural norm on the other rows
  double testedDecoupled = 0; ///< the KSP's norm there
  double outOfReach = 0;      ///< the KSP's norm of the part that the null space explains, with that space left in

  [[nodiscard]] double whole() const { return std::hypot(natural, decoupled); }
  [[nodiscard]] bool finite() const { return std::isfinite(tested + natural + decoupled); }
};

/// Residuals of the user's own matrix, and what they tell. Each residual is left ready for a sweeper: zero on the
/// decoupled rows, and without the part that is out of reach. All calls are collective.
class ResidualMeter {
public:
  ResidualMeter(const System &system, Workspace &workspace, bool testsPreconditioned)
      : system_(system), workspace_(workspace), testsPreconditioned_(testsPreconditioned) {}

  /// Call it again if the system is reopened.
  PetscErrorCode open();

  /// r = b - A x. x may be null for zero.
  PetscErrorCode measure(Vec b, Vec x, Vec r, Norms &norms);

  /// r -= alpha q, where q is confined, or the image of a symmetric matrix with zeros on the decoupled rows.
  PetscErrorCode subtract(double alpha, Vec q, Vec r, Norms &norms);

  /// Treats a vector as a residual is treated.
  PetscErrorCode confine(Vec v) const;

  /// Solves the decoupled rows for the residual that was measured last.
  PetscErrorCode solveDecoupledRows(Vec x) const;

  /// The Rayleigh quotient of D^-1 A for a residual of a symmetric system.
  PetscErrorCode rayleighQuotient(Vec r, const Norms &norms, double &quotient);

  /// The natural norm that rounding x, or an inexact product, would give the residual.
  PetscErrorCode roundingNoise(Vec x, double &noise);

private:
  /// Sets each entry of r to update(row, entry) on the way.
  template <typename Update>
  PetscErrorCode takeNorms(Vec r, Norms &norms, Update update);
  PetscErrorCode takeNormsThroughPc(Vec r, Norms &norms);
  /// Of any vector, which is then left as a residual is.
  PetscErrorCode normsOf(Vec r, Norms &norms);
  PetscErrorCode productNoise(Vec x, double &noise);

  const System &system_;
  Workspace &workspace_;
  const bool testsPreconditioned_;
  bool fused_ = false;    ///< the norms need no call of the PC
  bool symmetric_ = true; ///< asked only if they do
  NullVectors null_;
  std::vector<PetscScalar> decoupledResidual_;
};

} // namespace cjm
