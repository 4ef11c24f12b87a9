#pragma once

#include "operators/system.hpp"

namespace cjm {

struct Norms {
  double tested = 0;    ///< the KSP's norm, which decides convergence
  double natural = 0;   ///< sqrt|r^H D^-1 r| on the free rows, which a cycle cannot increase if the bounds hold
  double decoupled = 0; ///< the same on the other rows
  double scaled = 0;    ///< of D^-1 r on the free rows

  [[nodiscard]] double whole() const { return std::hypot(natural, decoupled); }
  [[nodiscard]] bool finite() const { return std::isfinite(tested + natural + decoupled); }
};

/// Residuals of the user's own matrix, and what they tell. All calls are collective.
class ResidualMeter {
public:
  ResidualMeter(System &system, Workspace &workspace, bool testsPreconditioned)
      : system_(system), workspace_(workspace), testsPreconditioned_(testsPreconditioned) {}

  /// Call it again if the system is reopened.
  PetscErrorCode open();

  /// Leaves D^-1 (b - A x), with zeros on the decoupled rows, in the workspace's `preconditioned`. x may be null for
  /// zero.
  PetscErrorCode measure(Vec b, Vec x, Norms &norms);

  /// Solves the decoupled rows for the residual that was measured last.
  PetscErrorCode solveDecoupledRows(Vec x) const;

  /// z^H A z / z^H D z for the residual that was measured last. Call it at most once for each.
  PetscErrorCode rayleighQuotient(const Norms &norms, double &quotient);

  /// The natural norm that rounding x would give the residual. Overwrites the workspace.
  PetscErrorCode roundingNoise(Vec x, double &noise);

private:
  /// Of the residual in the workspace.
  PetscErrorCode takeNorms(Norms &norms);
  PetscErrorCode prepareNullSpace();

  System &system_;
  Workspace &workspace_;
  const bool testsPreconditioned_;
  bool naturalIsEuclidean_ = false;
  std::vector<WorkVector> null_; ///< orthonormal in D's inner product
  std::vector<WorkVector> nullTimesD_;
  std::vector<PetscScalar> decoupledResidual_;
};

} // namespace cjm
