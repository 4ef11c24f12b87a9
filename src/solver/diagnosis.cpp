#include "solver/diagnosis.hpp"

namespace cjm {

PetscErrorCode Diagnosis::examine(const Observation &seen, Vec residual, Vec x, Verdict &verdict) {
  const System &system = side_.system;
  double quotient = INFINITY;
  if (seen.after.finite()) PetscCall(meter_.rayleighQuotient(residual, seen.after, quotient));

  bool explained = false;
  PetscCall(setup_.verify(settings_, explained));
  if (explained) {
    verdict.workspaceOverwritten = true;
    if (system.survey().defect.kind != Defect::none) verdict.failure = failures::ofDefect(system.survey().defect);
    return verdict.failure ? PETSC_SUCCESS : meter_.open();
  }
  PetscCall(checkSweeper(seen, quotient, explained));
  if (explained) return PETSC_SUCCESS;

  PetscCall(system.isSymmetric(setup_.workspace, planner_.rules.symmetric));
  const bool stalled = seen.grew() || seen.achieved() > 0.5;
  if (stalled && (seen.grew() || quotient > seen.cycle.interval.low / 2 || !planner_.rules.symmetric))
    PetscCall(checkForRoundingFloor(seen, x, verdict, explained));
  if (!explained) verdict.failure = seen.grew() ? explainGrowth(seen, quotient) : explainShortfall(seen, quotient);
  return PETSC_SUCCESS;
}

PetscErrorCode Diagnosis::reconsiderYardstick(Observation &seen) {
  // Each norm could undo the others' progress for ever.
  constexpr int mostChanges = 4;
  if (!seen.grew() || !seen.after.finite() || changesOfYardstick_ >= mostChanges) return PETSC_SUCCESS;
  bool symmetric = true;
  PetscCall(side_.system.isSymmetric(setup_.workspace, symmetric));
  if (symmetric) return PETSC_SUCCESS;
  double best = 1;
  for (const Yardstick yardstick : {Yardstick::preconditioned, Yardstick::plain, Yardstick::weighted}) {
    const double achieved = seen.after.by(yardstick) / seen.before.by(yardstick);
    const bool isNorm = yardstick != Yardstick::weighted || side_.system.hasDiagonalPreconditioner();
    if (!isNorm || !(achieved < best)) continue;
    best = achieved;
    meter_.yardstick = seen.before.yardstick = seen.after.yardstick = yardstick;
  }
  if (best < 1) ++changesOfYardstick_;
  return PETSC_SUCCESS;
}

/// A sweeper in float, or one that holds rounded rows, is suspected before the matrix is.
PetscErrorCode Diagnosis::checkSweeper(const Observation &seen, double quotient, bool &explained) {
  const SweeperTraits &sweeper = *side_.sweepers.traits();
  const bool unresolved = std::abs(quotient) < 1e-6 * bounds_.spectrum.high;
  const bool swamped = seen.achieved() > 0.5 && Planner::isNoise(seen.cycle, seen.achieved(), quotient);
  if (sweeper.single && (seen.grew() || unresolved || swamped)) {
    explained = floatFailed_ = true;
  } else if (!sweeper.exact && sweeper.delta > std::abs(quotient) / 1000) {
    explained = seen.grew();
    greatestDelta_ = std::abs(quotient) / 1000;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode Diagnosis::checkForRoundingFloor(const Observation &seen, Vec x, Verdict &verdict, bool &explained) {
  double noise = 0;
  MatNullSpace nullSpace = nullptr;
  PetscCall(meter_.roundingNoise(x, noise));
  PetscCall(side_.system.nullSpace(nullSpace));
  verdict.workspaceOverwritten = true;
  explained = seen.before.natural() < 10 * noise;
  if (explained && (seen.grew() || seen.after.tested > seen.before.tested / 2))
    verdict.failure =
        failures::attainableAccuracy((seen.grew() ? seen.before : seen.after).tested, nullSpace != nullptr);
  return PETSC_SUCCESS;
}

bool Diagnosis::raiseUpperBound(double quotient) {
  constexpr int mostRaises = 30;
  double &high = bounds_.spectrum.high;
  if (++raises_ > mostRaises) return false;
  high = std::min(bounds_.provenHigh, std::isfinite(quotient) ? std::max(1.05 * quotient, 1.1 * high) : 1.5 * high);
  return true;
}

Failure Diagnosis::explainGrowth(const Observation &seen, double quotient) {
  const Cycle &cycle = seen.cycle;
  const bool symmetric = planner_.rules.symmetric;
  const bool aboveBound = !bounds_.proven() && quotient > cycle.interval.high;
  if (!settings_.weights.empty()) return failures::givenWeightsGrow();
  if (cycle.length > longestCycle(cycle.ordering) ||
      (settings_.ordering && settings_.cycleLength && cycle.floor >= 0.5))
    return failures::unstableOrdering();
  if (symmetric && std::abs(quotient) <= negligible()) return failures::singular();
  if (symmetric && quotient < 0) return failures::indefinite();
  if (aboveBound && bounds_.source == Source::user && (symmetric || std::isfinite(quotient)))
    return failures::givenBoundTooLow(bounds_.spectrum.high, bounds_.provenHigh);
  if (!symmetric && (!aboveBound || std::isinf(quotient)))
    return planner_.retreat(cycle, seen.achieved()) ? Failure{} : failures::noDescent();
  // A long cycle can lose everything to rounding, or overflow on a negative eigenvalue. A short one tells which.
  if (bounds_.settled && !settings_.cycleLength && !aboveBound && (cycle.floor >= 0.5 || std::isinf(quotient))) {
    bounds_.settled = false;
    return {};
  }
  if (bounds_.proven()) return failures::indefinite();
  if (bounds_.source == Source::user) return failures::givenBoundTooLow(bounds_.spectrum.high, bounds_.provenHigh);
  return raiseUpperBound(quotient) ? Failure{} : failures::noUpperBound();
}

Failure Diagnosis::explainShortfall(const Observation &seen, double quotient) {
  const bool symmetric = planner_.rules.symmetric;
  if (std::abs(quotient) <= negligible()) return failures::singular();
  if (symmetric && quotient < 0) return failures::indefinite();
  // A mode just above the interval is neither damped nor amplified.
  if (!bounds_.proven() && quotient > seen.cycle.interval.high) {
    if (bounds_.source == Source::user) return failures::givenBoundTooLow(bounds_.spectrum.high, bounds_.provenHigh);
    return raiseUpperBound(quotient) ? Failure{} : failures::noUpperBound();
  }
  planner_.learn(seen.cycle, seen.achieved(), quotient);
  return {};
}

} // namespace cjm
