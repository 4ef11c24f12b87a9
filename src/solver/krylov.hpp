// The Krylov methods that combine cycles. Each takes one step for each cycle, and leaves x and r to its caller.
#pragma once

#include <functional>
#include <memory>

#include "schedule/controller.hpp"
#include "solver/residual.hpp"

namespace cjm {

/// x moves by evidence.alpha times `direction`, and r by minus that times `image`.
struct Step {
  Vec direction = nullptr;
  Vec image = nullptr;
  StepEvidence evidence;
};

/// Sets its second vector to A times its first.
using Multiply = std::function<PetscErrorCode(Vec, Vec)>;

/// One run, from one residual. All calls are collective.
class KrylovMethod {
public:
  virtual ~KrylovMethod() = default;

  /// The vector that the next cycle is to take as its residual.
  virtual PetscErrorCode input(Vec r, Vec &result) = 0;
  /// Makes a step of that cycle's correction z, and may exchange z for another loan.
  virtual PetscErrorCode step(const Multiply &multiply, Vec r, Loan &z, Step &result) = 0;
};

/// Flexible conjugate gradients if the system is symmetric, or else BiCGStab. `norms` are the first residual's.
std::unique_ptr<KrylovMethod> makeKrylovMethod(bool symmetric, const System &system, Workspace &workspace,
                                               ResidualMeter &meter, const Norms &norms);

} // namespace cjm
