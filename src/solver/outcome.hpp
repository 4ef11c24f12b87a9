// How a solve ended, in a reason for programs and in words for people.
#pragma once

#include <string>

#include "matrix/survey.hpp"
#include "schedule/schedule.hpp"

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
  double reduction = 0; ///< that was asked for; 0 before a solve

  // Of the longest cycle.
  Kind kind = Kind::first;
  Ordering ordering = Ordering::srj;
  Count longest = 0;

  void add(const Schedule &schedule);
  void fail(const Failure &failure);
};

namespace failures {

Failure ofDefect(Defect defect);
Failure notFiniteResidual();
Failure indefinite();
Failure singular();
Failure attainableAccuracy(double norm, bool hasNullSpace);
Failure givenBoundTooLow(double high, double provenHigh);
Failure givenWeightsGrow();
Failure unstableOrdering();
Failure noDescent();
Failure noUpperBound();
Failure iterationLimit(Count needed);

} // namespace failures
} // namespace cjm
