#include "schedule/controller.hpp"

#include <algorithm>
#include <array>

namespace cjm {

using namespace costs;
using namespace thresholds;

const char *nameOf(Action action) {
  constexpr std::array names{"accept",
                             "save the best iterate",
                             "combine cycles",
                             "lengthen the cycles",
                             "shorten the cycles",
                             "restart the Krylov method",
                             "raise the upper bound",
                             "use double",
                             "use the exact rows",
                             "fail"};
  return names[static_cast<std::size_t>(action)];
}

Controller::Controller(Belief &belief, const ControlRules &rules)
    : belief_(belief), initial_(belief), rules_(rules), planner_(rules),
      longest_(std::min(rules.fixedLength > 0 ? rules.fixedLength : Count{4096},
                        longestCycle(rules.ordering.value_or(Ordering::lebedev)))) {}

Decision Controller::start(double residual, double need, Count allowed) {
  firstResidual_ = residual_ = residual;
  need_ = need;
  if (!belief_.settled && !belief_.learned && belief_.provenLow > 0) {
    // Gershgorin's bound serves if it is nearly sharp and no outlier, or if it needs fewer sweeps than the
    // overhead of two combined cycles.
    const Interval proven{belief_.provenLow, belief_.spectrum.high};
    const bool sharp = proven.low >= 0.8 * rules_.meanRowSum && 1 / convergenceRate(proven) < std::cbrt(rules_.rows);
    belief_.settled =
        sharp || static_cast<double>(cycleLength(proven, need)) <= 2 * rules_.priceOfOverhead(usualOverhead);
    if (belief_.settled) belief_.spectrum = proven;
  }
  const bool brief = allowed < shortestLimitToCombine || (rules_.inner && allowed <= longestInnerPolynomial);
  combining_ = (!belief_.settled || lowestStandsAlone()) && !rules_.givenScheme && !brief;
  single_ = floatPays(need);
  if (combining_)
    return combine(belief_.learned || belief_.settled ? "the lowest eigenvalue would cost a lone cycle more"
                                                      : "no lower bound is known");
  return {Action::accept, belief_.settled ? "the bounds are known" : "the polynomial is fixed"};
}

/// A fixed length names the polynomial, and a learned bound is settled only if lone cycles cost no more.
bool Controller::lowestStandsAlone() const {
  return belief_.settled && !belief_.learned && rules_.fixedLength == 0 &&
         belief_.secondLowest > isolatingGap * belief_.spectrum.low;
}

bool Controller::floatPays(double need) const {
  if (rules_.floatUse == FloatUse::never || belief_.floatFailed || rules_.givenScheme) return false;
  const Interval spectrum = belief_.spectrum;
  if ((!combining_ || belief_.settled) && spectrum.low < lowestForFloat * spectrum.high) return false;
  if (rules_.floatUse == FloatUse::whereSafe) return true;
  // The user who names the polynomial gets it exactly.
  if (rules_.watched || rules_.fixedLength > 0 || rules_.ordering.value_or(Ordering::lebedev) != Ordering::lebedev)
    return false;
  if (rules_.rows < fewestRowsForFloat) return false;
  if (combining_) return rules_.rows >= fewestRowsForFloatSteps;
  const Count planned = cycleLength(spectrum, need);
  const auto extraCycles = static_cast<double>(planner_.shares(spectrum, need, {true}) - 1);
  // M sweeps reduce by 2 exp(-M R), so each further cycle must make up for another factor of two.
  if (extraCycles * std::log(2) > mostSweepsAddedByFloat * std::log(2 / need)) return false;
  return belief_.settled &&
         extraCycles * rules_.priceOfOverhead(usualOverhead) < timeSavedByFloat * static_cast<double>(planned);
}

bool Controller::pairsServe(Interval spectrum, double need, Count allowed) const {
  const bool named = rules_.givenScheme || rules_.watched || rules_.fixedLength > 0 || rules_.kind != Kind::first;
  if (named || rules_.rows < fewestRowsForPairs || !(combining_ || belief_.settled)) return false;
  // Pairs take the spectrum to be symmetric about its middle, which would overrule a much lower upper bound of the user's.
  if (rules_.givenBounds && spectrum.low + spectrum.high < 0.95 * belief_.provenHigh) return false;
  // They can raise the residual's norm, so the limit must leave sweeps to make up for that.
  if (sweeps_.inPairs()) return true;
  return combining_ ? allowed > 2 * longestInnerPolynomial : cycleLength(spectrum, need / M_SQRT2) < allowed;
}

SweeperRequest Controller::wish(double need, Count allowed) const {
  Interval spectrum = belief_.spectrum;
  // Without a lower bound, expect the sweeps of a cube with as many rows.
  if (combining_ && !belief_.learned) {
    const double ofCube = reachablePart(spectrum.high, permitted(std::cbrt(rules_.rows))).low;
    spectrum.low = std::min(spectrum.low, std::max(ofCube, belief_.provenLow));
  }
  const Count planned = cycleLength(spectrum, need);
  const bool single = single_ && (combining_ || rules_.floatUse == FloatUse::whereSafe ||
                                  planner_.leavesRoomForFloat(spectrum, need, allowed));
  return {std::min(planned, allowed), single, pairsServe(spectrum, need, allowed),
          exactRows_ ? 0 : spectrum.low / 1000};
}

Interval Controller::widestSpectrum() const {
  return {std::max(belief_.provenLow, nullEigenvalue * belief_.spectrum.high), belief_.spectrum.high};
}

Cycle Controller::next(double need, Count allowed, const SweepTraits &sweeps) {
  need_ = need;
  sweeps_ = sweeps;
  ranInFloat_ = ranInFloat_ || sweeps.single;
  const Cycle cycle = combining_
                          ? nextCombined(allowed)
                          : planner_.next(belief_.settled ? belief_.spectrum : widestSpectrum(), need, allowed, sweeps);
  sweepsUsed_ += cycle.length;
  ++cyclesUsed_;
  return cycle;
}

bool Controller::keeps(double achieved) const {
  // The margin is for a singular system's residual, which stands still.
  return achieved <= (planner_.last().partial ? sweeps_.slack() : 1) * (1 + 1e-10);
}

bool Controller::accept(double achieved) {
  if (keeps(achieved)) residual_ *= achieved;
  return rules_.givenScheme ? keeps(achieved) : planner_.accept(achieved, sweeps_);
}

Decision Controller::judge(const CycleEvidence &seen) {
  const Cycle &cycle = planner_.last();
  if (rules_.givenScheme) return fail(Fault::weightsGrow, "the scheme raised the residual");
  if (keeps(seen.achieved)) return combine("a cycle fell short of its promise");
  if (cycle.length > longestCycle(cycle.ordering) || (rules_.ordering && rules_.fixedLength > 0 && cycle.floor >= 0.5))
    return fail(Fault::unstableOrdering, "a cycle grew that is too long for its ordering");
  if (symmetric_ && !belief_.proven() && seen.quotient > cycle.interval.high) return upperBoundFails(seen.quotient);
  if (symmetric_ && sweeps_.single && belief_.proven()) return fail(Fault::indefinite, "a cycle grew");
  return combine("a cycle raised the residual");
}

Decision Controller::combine(const char *why) {
  belief_.misled = belief_.misled || (belief_.settled && belief_.learned);
  combining_ = true;
  leastResidual_ = checkedResidual_ = residual_;
  return {Action::combine, why};
}

/// `quotient` is 0 if unknown.
Decision Controller::upperBoundFails(double quotient) {
  constexpr int mostRaises = 30;
  const char *why = "a mode lies above the interval";
  if (belief_.proven()) return fail(Fault::indefinite, "a cycle is not positive although its upper bound is proven");
  if (rules_.givenBounds) return fail(Fault::boundTooLow, why);
  if (++raises_ > mostRaises) return fail(Fault::noBound, why);
  double &high = belief_.spectrum.high;
  high = std::min(belief_.provenHigh, quotient > 0 ? std::max(1.05 * quotient, 1.1 * high) : 1.25 * high);
  // That mode has passed for a low one.
  run_.ritz.clear();
  lowest_.reset();
  return restart(Action::raiseUpperBound, length_, why);
}

/// A sweeper in float, or one that holds rounded rows, is suspected before the matrix is.
Decision Controller::fail(Fault fault, const char *why) {
  if (sweeps_.single && single_) {
    single_ = false;
    belief_.floatFailed = true;
    return restart(Action::useDouble, length_, why);
  }
  if (sweeps_.rounded && !exactRows_) {
    exactRows_ = true;
    return restart(Action::useExactRows, length_, why);
  }
  return {Action::fail, why, fault};
}

void Controller::conclude(Result result) {
  if (result == Result::failed) {
    // What a failure taught would only mislead the next solve.
    belief_ = initial_;
    return;
  }
  endRun();
  if (!std::isfinite(widestEdge_)) return;
  double &low = belief_.spectrum.low;
  const double found = std::max(lowest_ ? ritzMargin * *lowest_ : widestEdge_, belief_.provenLow);
  // This right-hand side may lack the lowest modes, so what is known of this very operator is only ever lowered.
  const bool known = (belief_.settled || belief_.learned) && belief_.inherited == 0;
  if (known && found >= ritzMargin * low && !belief_.learned) return;
  low = known || (!lowest_ && belief_.learned) ? std::min(low, found) : found;
  belief_.learned = true;
  belief_.inherited = 0;
  const bool tooLong = symmetric_ && !lowest_ && cyclesUsed_ > 2 && length_ > shortestCombined;
  belief_.combinedLength = tooLong ? permitted(static_cast<double>(length_) / 2) : std::max(length_, wantedLength_);

  // Where no eigenvalue stands apart, lone cycles need as few sweeps, and less overhead.
  const bool nearlyReal = symmetric_ || (run_.contracts() && length_ >= shortestCombined);
  const double reduction = residual_ / firstResidual_;
  const auto alone = static_cast<double>(cycleLength(belief_.spectrum, reduction));
  const auto used = static_cast<double>(sweepsUsed_);
  const double saved = static_cast<double>(cyclesUsed_ - usualLoneCycles) * overhead();
  const bool small = rules_.priceOfOverhead(usualOverhead) < usualOverhead;
  const double affordable = std::min(saved, small ? 0 : mostSweepsAddedByLoneCycles * used);
  belief_.settled =
      result == Result::converged && nearlyReal && !belief_.misled && reduction < 1e-2 && alone < used + affordable;
}

void inherit(const Belief &earlier, double shift, Belief &belief) {
  // Lone cycles cannot show that the operators have become easier, so now and then the bound is learned afresh.
  constexpr int mostInheritances = 16;
  const double growth = belief.spectrum.high / earlier.spectrum.high;
  const double low = earlier.spectrum.low;
  if (!earlier.learned || belief.settled || std::abs(growth - 1) > 0.25) return;
  if (shift > reachablePart(earlier.spectrum.high, earlier.combinedLength).low) return;
  belief.combinedLength = earlier.combinedLength;
  belief.misled = earlier.misled;
  belief.spectrum.low = std::max(low + std::max(shift, -low / 2), belief.provenLow);
  belief.settled = earlier.settled && std::abs(shift) < low / 10 && earlier.inherited < mostInheritances;
  belief.learned = true;
  belief.inherited = earlier.inherited + 1;
}

} // namespace cjm
