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
  ResidualMeter(const System &system, Workspace &workspace, bool testsPreconditioned)
      : system_(system), workspace_(workspace), testsPreconditioned_(testsPreconditioned) {}

  /// Call it again if the system is reopened.
  PetscErrorCode open();

  /// r = b - A x, less what lies on the decoupled rows and what D^-1 maps into the null space. x may be null for zero.
  PetscErrorCode measure(Vec b, Vec x, Vec r, Norms &norms);

  /// The norms of b - product, or of `product` itself if b is null. It is overwritten as measure() leaves r.
  PetscErrorCode takeNorms(Vec b, Vec product, Norms &norms);

  /// Solves the decoupled rows for the residual that was measured last.
  PetscErrorCode solveDecoupledRows(Vec x) const;

  /// The Rayleigh quotient of D^-1 A, in the yardstick's inner product, for a residual with these norms.
  PetscErrorCode rayleighQuotient(Vec residual, const Norms &norms, double &quotient);

  /// The natural norm that rounding x, or an inexact product, would give the residual.
  PetscErrorCode roundingNoise(Vec x, double &noise);

  Yardstick yardstick = Yardstick::weighted;

private:
  PetscErrorCode productNoise(Vec x, double &noise);
  PetscErrorCode prepareNullSpace();

  const System &system_;
  Workspace &workspace_;
  const bool testsPreconditioned_;
  std::vector<Loan> null_; ///< orthonormal in D's inner product
  std::vector<Loan> nullTimesD_;
  std::vector<PetscScalar> decoupledResidual_;
};

} // namespace cjm
