// How a solve ended, in a reason for programs and in words for people.
#pragma once

#include <string>

#include "matrix/survey.hpp"
#include "schedule/controller.hpp"

namespace cjm {

struct Failure {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  std::string cause; ///< with what to try next

  explicit operator bool() const { return reason != KSP_CONVERGED_ITERATING; }
};

struct Outcome {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  std::string cause;
  Count sweeps = 0;
  Count cycles = 0;
  double reduction = 0;           ///< that was asked for; 0 before a solve
  std::optional<double> residual; ///< of the x that is returned
  Count combined = 0;             ///< of the cycles
  Count onLevels = 0;             ///< of the sweeps
  std::string combination;        ///< how and why

  // Of the longest cycle.
  Kind kind = Kind::first;
  Ordering ordering = Ordering::srj;
  Count longest = 0;

  void add(const Schedule &schedule);
  void addCycleOnLevels(Count length);
  void fail(const Failure &failure);
};

namespace failures {

Failure ofDefect(Defect defect);
Failure notFiniteResidual();
/// `norm` is that of the best residual. It and `normOfB` are in the KSP's norm.
Failure ofFault(Fault fault, const Belief &belief, double norm, double normOfB, bool hasNullSpace);
/// The convergence test gave this reason.
Failure ofTest(KSPConvergedReason reason, Count sweeps);
/// `needed` is 0 if nothing is predicted.
Failure iterationLimit(Count needed);

} // namespace failures
} // namespace cjm
