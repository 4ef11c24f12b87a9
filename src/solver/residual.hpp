#pragma once

#include "matrix/system.hpp"

namespace cjm {

/// The norm in which a cycle is judged. If A is symmetric and the bounds hold, no cycle can increase the first. The
/// others serve likewise if A is a symmetric matrix with its rows, or its columns, scaled.
enum class Yardstick { weighted, preconditioned, plain };

struct Norms {
  double tested = 0; ///< the KSP's norm, which decides convergence
  /// sqrt|r^H D^-1 r|, |D^-1 r| and |r|, on the free rows and on the others.
  std::array<double, 3> ofFreeRows{};
  std::array<double, 3> ofDecoupledRows{};
  Yardstick yardstick = Yardstick::weighted;

  [[nodiscard]] double by(Yardstick other) const { return ofFreeRows[static_cast<std::size_t>(other)]; }
  [[nodiscard]] double natural() const { return by(yardstick); }
  [[nodiscard]] double decoupled() const { return ofDecoupledRows[static_cast<std::size_t>(yardstick)]; }
  [[nodiscard]] double whole() const { return std::hypot(natural(), decoupled()); }
  [[nodiscard]] bool finite() const { return std::isfinite(tested + natural() + decoupled()); }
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

  /// The Rayleigh quotient of D^-1 A, in the yardstick's inner product, for the residual that was measured last. Call it
  /// at most once for each.
  PetscErrorCode rayleighQuotient(const Norms &norms, double &quotient);

  /// The natural norm that rounding x, or an inexact product, would give the residual. Overwrites the workspace.
  PetscErrorCode roundingNoise(Vec x, double &noise);

  Yardstick yardstick = Yardstick::weighted;

private:
  PetscErrorCode productNoise(Vec x, double &noise);
  /// Of the residual in the workspace.
  PetscErrorCode takeNorms(Norms &norms);
  PetscErrorCode prepareNullSpace();

  System &system_;
  Workspace &workspace_;
  const bool testsPreconditioned_;
  std::vector<WorkVector> null_; ///< orthonormal in D's inner product
  std::vector<WorkVector> nullTimesD_;
  std::vector<PetscScalar> decoupledResidual_;
};

} // namespace cjm
