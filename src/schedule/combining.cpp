// The controller's decisions about cycles within a Krylov method.
#include "schedule/controller.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

namespace cjm {

using namespace costs;
using namespace thresholds;

/// Long cycles save overhead, but each step that the lowest modes take costs a whole cycle. The interval also stays
/// above `low`, or the Ritz values could not show that eigenvalue.
double Controller::worthwhileLength(double low) const {
  const Interval spectrum{low, belief_.spectrum.high};
  const auto sweeps = static_cast<double>(cycleLength(spectrum, std::min(need_, 0.1)));
  return std::min({longestThatShowsLowest / convergenceRate(spectrum), sweeps / fewestSteps,
                   std::sqrt(sweeps * overhead() / extraSteps)});
}

/// Even, for pairs, and so that a mode above the interval shows as a cycle that is not positive.
Count Controller::permitted(double length) const {
  const double even = 2 * std::round(std::min(length, 1e6) / 2);
  return std::min(std::max(shortestCombined, static_cast<Count>(even)), longest_);
}

/// One low eigenvalue may be an outlier, which long cycles would pay for in vain. It justifies only the cycles that any
/// grid of this size needs, or up to twice that where the overhead is large.
double Controller::longestForOutlier() const {
  const double width = std::cbrt(rules_.rows);
  return std::clamp(std::min(2 * overhead(), std::sqrt(rules_.rows) / 2), width, 2 * width);
}

Count Controller::firstLength() const {
  if (belief_.combinedLength > 0) return std::min(belief_.combinedLength, longest_);
  if (!symmetric_) return permitted(shortestCombined);
  // Where only rows at the boundary have a sum, the lowest eigenvalue is about five times the square of the mean.
  const double sum = rules_.meanRowSum / (belief_.spectrum.high / 2);
  const double ofRows = belief_.provenLow > nullEigenvalue * belief_.spectrum.high ? sum : sum * std::min(1.0, 5 * sum);
  const double hint = std::min(belief_.spectrum.low, belief_.settled ? INFINITY : ofRows * belief_.spectrum.high / 2);
  const double worthwhile = worthwhileLength(std::max(hint, nullEigenvalue * belief_.spectrum.high));
  // A mere hint may be wrong, and then a cycle that costs little more than its overhead wastes little.
  return permitted(std::min({worthwhile, longestForOutlier(), belief_.settled ? INFINITY : 2 * overhead()}));
}

Cycle Controller::nextCombined(Count allowed) {
  if (length_ == 0) length_ = firstLength();
  Cycle cycle = planner_.shortCycle(widestSpectrum(), length_, sweeps_);
  if (rules_.fixedLength > length_ && longest_ >= std::min<Count>(rules_.fixedLength, 4096)) {
    cycle.length = rules_.fixedLength;
    cycle.promised = promisedReduction(cycle.interval, cycle.length);
  }
  // The Krylov method needs the same operator each time, and this order rounds least.
  cycle.ordering = rules_.ordering.value_or(Ordering::lebedev);
  run_.cycle = cycle;

  // Where the steps are going well, the last need not be a whole one.
  const Count enough = roundedUp(cycleLength(cycle.interval, need_ / 2), 2);
  const bool finish = symmetric_ && !finishTried_ && rules_.fixedLength == 0 && rules_.kind == Kind::first &&
                      5 * enough < 4 * cycle.length && run_.lastReduction < 2 * cycle.promised;
  finishTried_ = finishTried_ || finish;
  cycle.length = std::min(finish ? enough : cycle.length, allowed);
  run_.lastCycleIsCut = cycle.length < run_.cycle.length;
  return cycle;
}

/// The eigenvalues within a cycle's interval cannot be told apart by their Ritz values, which lie above this.
double Controller::ritzCeiling() const { return 1 - promisedReduction(run_.cycle.interval, run_.cycle.length); }

std::optional<double> Controller::eigenvalueOf(std::optional<double> ritzValue) const {
  if (!ritzValue) return std::nullopt;
  const Interval interval = run_.cycle.interval;
  return std::max(impliedEigenvalue(interval, run_.cycle.length, 1 - *ritzValue), nullEigenvalue * interval.high);
}

void Controller::endRun() {
  if (run_.ritz.size() == 0) return;
  widestEdge_ = std::min(widestEdge_, run_.cycle.interval.low);
  const std::optional<double> low =
      eigenvalueOf(symmetric_ ? run_.ritz.ofIndex(0, ritzCeiling()) : run_.ritz.leastPositive(ritzCeiling()));
  // BiCG's early values are not bounded by the spectrum.
  if (low) lowest_ = symmetric_ ? std::min(*low, lowest_.value_or(INFINITY)) : *low;
  run_.ritz.clear();
}

Decision Controller::restart(Action action, Count length, const char *why) {
  endRun();
  run_ = {};
  run_.sweepsAtLastGain = sweepsUsed_;
  length_ = length;
  return {action, why};
}

Decision Controller::judge(const StepEvidence &seen) {
  ++run_.steps;
  if (run_.lastCycleIsCut)
    endRun();
  else if (seen.usable && seen.beta)
    run_.ritz.add(seen.alpha, *seen.beta);
  if (seen.usable) {
    run_.lastReduction = residual_ > 0 ? seen.residual / residual_ : 0;
    run_.reduction *= run_.lastReduction;
    residual_ = seen.residual;
  }
  if (residual_ < leastResidual_ / 2) {
    leastResidual_ = residual_;
    run_.sweepsAtLastGain = sweepsUsed_;
    run_.amplifyingSweeps = run_.weakStabilisations = 0;
  }
  return symmetric_ ? judgeSymmetric(seen) : judgeNonsymmetric(seen);
}

Decision Controller::judgeSymmetric(const StepEvidence &seen) {
  if (!seen.positiveCycle) return upperBoundFails(0);
  run_.directionNorm = 1 + seen.beta.value_or(0) * run_.directionNorm;
  // The direction's Rayleigh quotient. Near zero, a cycle multiplies an eigenvalue by 1.5 over its interval's edge.
  const Interval interval = run_.cycle.interval;
  const double quotient = interval.low / interval.high / 1.5 / (seen.alpha * run_.directionNorm);
  if (quotient < -negativeEigenvalue) return fail(Fault::indefinite, "a direction has negative curvature");
  if (!seen.usable) return judgeFlatDirection(0);
  if (quotient < (sweeps_.single ? lowestForFloatSteps : nullEigenvalue)) return judgeFlatDirection(quotient);
  // As when a penalty's rows are solved at once. The next residual is then not orthogonal to this direction.
  if (run_.lastReduction < 1e-6) return restart(Action::restart, length_, "a step left little but its own rounding");
  return lengthenOnRitzValues();
}

/// A direction with next to no curvature may be a null vector, but jumps in the coefficients make true eigenvalues this
/// low too. It is worth solving for if b holds so little of it that rounding the x which it needs leaves b nearly solved.
Decision Controller::judgeFlatDirection(double quotient) {
  const char *why = "a direction has next to no curvature";
  const double rounding = leastResidual_ / firstResidual_ * std::numeric_limits<double>::epsilon();
  if (sweeps_.single || rules_.inner || !(rounding < 1e-3 * quotient)) return fail(Fault::singular, why);
  if (std::exchange(savedBest_, true)) return {};
  // The next check must beat what is saved.
  checkedResidual_ = std::min(checkedResidual_, leastResidual_);
  checkedTested_ = std::min(checkedTested_, leastResidual_ / firstResidual_);
  return {Action::saveBest, why};
}

/// A second low Ritz value shows that the first is no outlier.
Decision Controller::lengthenOnRitzValues() {
  constexpr Count lastStepToLengthen = 32;
  if (run_.steps > lastStepToLengthen) return {};
  const std::array<double, 2> caps{longestForOutlier(), std::sqrt(rules_.rows) / 2};
  const auto length = static_cast<double>(length_);
  for (std::size_t index = caps.size(); index-- > 0;) {
    const std::optional<double> low = eigenvalueOf(run_.ritz.ofIndex(index, ritzCeiling()));
    if (!low) continue;
    const Count longer = permitted(std::min({worthwhileLength(*low), caps[index], mostGrowthOfLength * length}));
    if (static_cast<double>(longer) < leastGrowthOfLength * length) continue;
    wantedLength_ = std::max(wantedLength_, longer);
    // A restart wastes about the steps so far.
    const auto ahead = static_cast<double>(cycleLength({*low, belief_.spectrum.high}, need_));
    const double saved = ahead * overhead() * (1 / length - 1 / static_cast<double>(longer));
    if (saved > static_cast<double>(run_.steps + 1) * (length + overhead()))
      return restart(Action::lengthen, longer, "eigenvalues lie far below the interval");
  }
  return {};
}

Decision Controller::judgeNonsymmetric(const StepEvidence &seen) {
  const Interval interval = run_.cycle.interval;
  const double amplification = seen.amplification / sweeps_.slack();
  run_.amplification = std::max(run_.amplification, amplification);
  run_.leastEigenvalue = std::min(run_.leastEigenvalue, seen.gain * interval.low / interval.high);
  if (!(amplification <= leastAmplification)) run_.amplifyingSweeps += run_.cycle.length;
  if (seen.stabilising) run_.weakStabilisations = seen.alpha < weakStabilisation ? run_.weakStabilisations + 1 : 0;

  // BiCGStab's directions approach a null vector only as far as the cycles' rounding lets them.
  const bool stalled = sweepsSinceGain() > patience(std::sqrt(rules_.rows));
  const double resolved = sweeps_.single ? 5 * lowestForFloat : stalled ? 1e4 * nullEigenvalue : 10 * nullEigenvalue;
  if (run_.leastEigenvalue < resolved) return fail(Fault::singular, "the operator annuls a direction");
  if (!seen.usable || residual_ > 1e12 * leastResidual_) return shorten("BiCGStab broke down");
  // BiCGStab keeps its first residual to test the others against, and one that lay on a penalty's rows tests nothing.
  if (run_.reduction < 1e-12) return restart(Action::restart, length_, "next to nothing is left of its first residual");
  // Rows in unlike units can make any cycle amplify the first residual, and no later one.
  if (length_ > 1 && run_.steps > 1 && !(amplification <= mostAmplification))
    return shorten("a cycle amplified its input");
  if (const Decision decision = judgeStall(); decision.action != Action::accept) return decision;

  constexpr Count lastStepToLengthen = 8;
  const Count longer = permitted(2 * static_cast<double>(length_));
  const bool early = run_.steps % 2 == 0 && run_.steps <= lastStepToLengthen;
  const bool fits =
      longer >= 2 * length_ && static_cast<double>(longer) <= std::min(std::cbrt(rules_.rows), 2 * overhead());
  if (early && fits && run_.contracts() && amplification > 0.5 / sweeps_.slack())
    return restart(Action::lengthen, longer, "the cycles amplify nothing, and leave most of the residual");
  return {};
}

/// The sweeps for which BiCGStab may gain nothing on a grid this wide. A flow must cross the grid before the residual
/// falls. Single sweeps get longer, since nothing shorter is left to try, unless even they are far from stable.
double Controller::patience(double width) const {
  const double crossings = length_ > 1 ? 10 : run_.amplification < 2 * mostAmplification ? 30 : 4;
  return crossings * (10 + width);
}

Decision Controller::judgeStall() {
  // A cycle that covers the whole spectrum has no excuse for even one weak step.
  if (length_ > 2 && run_.weakStabilisations >= (run_.cycle.partial ? mostWeakStabilisations : 1))
    return shorten("the cycles amplify too much for BiCGStab to gain");

  const char *why = "the residual has stopped falling";
  const double idle = sweepsSinceGain();
  const double width = std::sqrt(rules_.rows);
  // Diagonal dominance bounds how far an error spreads, whatever the grid's width.
  if (sweeps_.single && idle > patience(std::min(width, 1 / convergenceRate(widestSpectrum()))))
    return fail(Fault::noDescent, why);
  // While few cycles amplify anything, a plateau only means low eigenvalues, unless it outlasts a whole Krylov space.
  const bool amplifies = 10 * static_cast<double>(run_.amplifyingSweeps) > idle;
  return idle > patience(width) + (amplifies ? 0 : 8 * rules_.rows) ? shorten(why) : Decision{};
}

Decision Controller::shorten(const char *why) {
  if (length_ == 1) return fail(Fault::noDescent, why);
  longest_ = length_ > 2 ? roundedUp(length_ / 2, 2) : 1;
  residual_ = leastResidual_;
  return restart(Action::shorten, longest_, why);
}

bool Controller::wantsCheck(double recurred, double tested) const {
  // Steps along a direction with next to no curvature may part them at once.
  const double trusted = savedBest_ ? 1 : 1e-9;
  return recurred < std::min(trusted * firstResidual_, 1e-2 * checkedResidual_) &&
         tested < std::min(trusted, 1e-2 * checkedTested_);
}

Decision Controller::judge(const CheckEvidence &seen) {
  constexpr int mostIdleChecks = 8;
  // Rounding on very heavy rows can fill one norm while the other still falls.
  const bool gained = seen.actual < checkedResidual_ / 2 || seen.tested < checkedTested_ / 2;
  residual_ = seen.actual;
  if (gained) checkedResidual_ = std::min(checkedResidual_, seen.actual);
  if (gained) checkedTested_ = std::min(checkedTested_, seen.tested);
  idleChecks_ = gained ? 0 : idleChecks_ + (seen.actual > 1.01 * seen.recurred ? 1 : 0);
  if (!seen.parted() && idleChecks_ < mostIdleChecks) return {};
  leastResidual_ = checkedResidual_;
  const bool suspect = ranInFloat_ && !hasParted_;
  hasParted_ = true;
  if (gained || suspect)
    return restart(Action::restart, length_, "rounding has parted the recurrence from the residual");
  if (!symmetric_ && seen.parted() && !(seen.actual < 30 * seen.noise)) return shorten("the recurrence went astray");
  // No sweeper could do better, since the Krylov method's products are the user's own.
  return {Action::fail, "the true residual no longer follows the recurrence", Fault::rounding};
}

} // namespace cjm
