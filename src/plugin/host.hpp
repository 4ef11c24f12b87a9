#pragma once

#include "solver/task.hpp"

namespace cjm {

/// Whether a KSP only counts its iterations.
bool hasNoTest(KSP ksp);

/// A KSP's monitors and convergence test.
class KspHost final : public Host {
public:
  /// With `byTolerances`, the KSP's tolerances stand in for its test.
  KspHost(KSP ksp, bool byTolerances) : ksp_(ksp), byTolerances_(byTolerances) {}

  void offerNormOfB(std::function<PetscErrorCode(double &)> norm) override { normOfB_ = std::move(norm); }
  [[nodiscard]] bool readsSolution() const override;
  PetscErrorCode test(Count sweeps, double norm, KSPConvergedReason &reason) override;
  PetscErrorCode monitor(Count sweeps, double norm, Vec iterate) override;
  [[nodiscard]] double target() const override;

private:
  PetscErrorCode logHistory(Count sweeps, double norm);
  PetscErrorCode mendThreshold(double norm, KSPConvergedReason &reason);

  KSP ksp_;
  const bool byTolerances_;
  std::function<PetscErrorCode(double &)> normOfB_;
  double firstNorm_ = 0;
  std::pair<Count, double> lastLogged_; ///< the sweeps and the norm
};

} // namespace cjm
