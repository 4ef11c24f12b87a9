#include "schedule/controller.hpp"

#include <algorithm>
#include <array>

namespace cjm {
namespace {

// Eigenvalues, as fractions of the upper bound.
constexpr double nullEigenvalue = 1e-14;     // rounding in the entries moves a zero this far
constexpr double negativeEigenvalue = 1e-12; // and a zero must not read as negative
constexpr double lowestForFloat = 2e-7;      // a lone cycle in float resolves none below this
constexpr double lowestForFloatSteps = 1e-9; // the noise of float cycles keeps a Krylov method from any below this

/// A smaller system's sweeps are mostly loop overhead, which neither float nor pairs save.
constexpr double fewestRowsForPairs = 1000;
constexpr double fewestRowsForFloat = 2000;

constexpr Count shortestCombined = 4;
constexpr Count shortestLimitToCombine = 8;
/// An inner solver with no more sweeps than this is meant as a fixed preconditioner.
constexpr Count longestInnerPolynomial = 32;
/// A restart forgets the directions so far, which a smaller gain in length would not repay.
constexpr double leastGrowthOfLength = 1.7;
/// Steps that a Krylov method spends on the lowest modes, over what the bulk of the spectrum needs.
constexpr double extraSteps = 3;
/// BiCGStab copes with cycles that amplify a residual by less.
constexpr double mostAmplification = 2;
/// What a fast sweeper's pause costs in sweeps, for decisions that come before the sweeper is chosen.
constexpr double usualPause = 50;
/// Ritz values come from above, and a bound a little too high costs far more than one a little too low.
constexpr double ritzMargin = 0.97;

} // namespace

const char *nameOf(Action action) {
  constexpr std::array names{"accept",
                             "combine cycles",
                             "lengthen the cycles",
                             "shorten the cycles",
                             "restart from the true residual",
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
    // Gershgorin's bound serves if it is nearly sharp and no outlier, or if it needs less than a few pauses would cost.
    const Interval proven{belief_.provenLow, belief_.spectrum.high};
    const bool sharp = proven.low >= 0.8 * rules_.meanRowSum && 1 / convergenceRate(proven) < std::cbrt(rules_.rows);
    belief_.settled = sharp || static_cast<double>(cycleLength(proven, need)) <= 2 * rules_.priceOfPause(usualPause);
    if (belief_.settled) belief_.spectrum = proven;
  }
  const bool brief = allowed < shortestLimitToCombine || (rules_.inner && allowed <= longestInnerPolynomial);
  combining_ = !belief_.settled && !rules_.givenScheme && !brief;
  single_ = floatPays(need, allowed);
  if (combining_)
    return combine(belief_.learned ? "the lowest eigenvalue would cost a lone cycle more" : "no lower bound is known");
  return {Action::accept, belief_.settled ? "the bounds are known" : "the polynomial is fixed"};
}

bool Controller::floatPays(double need, Count allowed) const {
  if (rules_.floatUse == FloatUse::never || belief_.floatFailed || rules_.givenScheme) return false;
  const Interval spectrum = belief_.spectrum;
  if (!combining_ && spectrum.low < lowestForFloat * spectrum.high) return false;
  if (rules_.floatUse == FloatUse::whereSafe) return true;
  // The user who names the polynomial gets it exactly.
  if (rules_.watched || rules_.fixedLength > 0 || rules_.ordering.value_or(Ordering::lebedev) != Ordering::lebedev)
    return false;
  if (rules_.rows < fewestRowsForFloat) return false;
  if (combining_) return true;
  const Count planned = cycleLength(spectrum, need);
  const auto extraCycles = static_cast<double>(planner_.shares(spectrum, need, {true}) - 1);
  // Float saves nearly half of a sweep's time.
  return belief_.settled && planned <= allowed &&
         extraCycles * rules_.priceOfPause(usualPause) < 0.4 * static_cast<double>(planned);
}

SweeperWish Controller::wish(double need, Count allowed) const {
  Interval spectrum = belief_.spectrum;
  // Without a lower bound, expect the sweeps of a cube with as many rows.
  if (combining_ && !belief_.learned) {
    const double ofCube = reachablePart(spectrum.high, permitted(std::cbrt(rules_.rows))).low;
    spectrum.low = std::min(spectrum.low, std::max(ofCube, belief_.provenLow));
  }
  const Count planned = cycleLength(spectrum, need);
  // Pairs can raise the residual, which only later sweeps make good.
  const bool unhurried = sweeps_.stride == 2 || (combining_ ? allowed > 2 * longestInnerPolynomial : planned < allowed);
  // They also mirror the lower bound, and so would overrule a given upper one that is much lower.
  const bool mirrored = !rules_.givenBounds || spectrum.low + spectrum.high >= 0.95 * belief_.provenHigh;
  const bool free = !rules_.givenScheme && !rules_.watched && rules_.fixedLength == 0 && rules_.kind == Kind::first;
  const bool pairs =
      free && mirrored && unhurried && (combining_ || belief_.settled) && rules_.rows >= fewestRowsForPairs;
  return {std::min(planned, allowed), single_, pairs, exactRows_ ? 0 : spectrum.low / 1000};
}

Interval Controller::widestSpectrum() const {
  return {std::max(belief_.provenLow, nullEigenvalue * belief_.spectrum.high), belief_.spectrum.high};
}

Cycle Controller::next(double need, Count allowed, const SweepTraits &sweeps) {
  need_ = need;
  sweeps_ = sweeps;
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
  return rules_.givenScheme ? keeps(achieved) : planner_.accept(achieved);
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

/// Long cycles save pauses, but each step that the lowest modes take costs a whole cycle. The interval also stays
/// above `low`, or the Ritz values could not show that eigenvalue.
double Controller::worthwhileLength(double low) const {
  const Interval spectrum{low, belief_.spectrum.high};
  const auto sweeps = static_cast<double>(cycleLength(spectrum, std::min(need_, 0.1)));
  return std::min({2.4 / convergenceRate(spectrum), sweeps / 4, std::sqrt(sweeps * pause() / extraSteps)});
}

/// Even, for pairs, and so that a mode above the interval shows as a cycle that is not positive.
Count Controller::permitted(double length) const {
  const double even = 2 * std::round(std::min(length, 1e6) / 2);
  return std::min(std::max(shortestCombined, static_cast<Count>(even)), longest_);
}

Count Controller::firstLength() const {
  if (belief_.combinedLength > 0) return std::min(belief_.combinedLength, longest_);
  if (!symmetric_) return permitted(shortestCombined);
  const double hint = belief_.settled ? belief_.spectrum.low : std::min(belief_.spectrum.low, rules_.meanRowSum);
  const double worthwhile = worthwhileLength(std::max(hint, nullEigenvalue * belief_.spectrum.high));
  // A hint may be one outlier, and then a cycle that costs as much as its pause wastes little.
  return permitted(std::min({worthwhile, std::cbrt(rules_.rows), belief_.settled ? 1e6 : pause()}));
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
                      enough < cycle.length && run_.lastReduction < 2 * cycle.promised;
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
    residual_ = seen.residual;
  }
  if (residual_ < leastResidual_ / 2) {
    leastResidual_ = residual_;
    run_.sweepsAtLastGain = sweepsUsed_;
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
  if (!seen.usable || quotient < (sweeps_.single ? lowestForFloatSteps : nullEigenvalue))
    return fail(Fault::singular, "a direction has next to no curvature");
  return lengthenOnRitzValues();
}

/// One low eigenvalue may be an outlier, which long cycles would pay for in vain, so it justifies only the cycles that
/// any grid of this size needs. Longer ones need a second.
Decision Controller::lengthenOnRitzValues() {
  constexpr Count lastStepToLengthen = 32;
  if (run_.steps > lastStepToLengthen) return {};
  const std::array<double, 2> caps{std::cbrt(rules_.rows), std::sqrt(rules_.rows) / 2};
  double best = 0;
  for (std::size_t index = 0; index < caps.size(); ++index)
    if (const std::optional<double> low = eigenvalueOf(run_.ritz.ofIndex(index, ritzCeiling())))
      best = std::max(best, std::min(worthwhileLength(*low), caps[index]));
  const Count length = permitted(std::min(best, 4 * static_cast<double>(length_)));
  if (static_cast<double>(length) < leastGrowthOfLength * static_cast<double>(length_)) return {};
  return restart(Action::lengthen, length, "eigenvalues lie far below the interval");
}

Decision Controller::judgeNonsymmetric(const StepEvidence &seen) {
  const Interval interval = run_.cycle.interval;
  const double amplification = seen.amplification / sweeps_.slack();
  run_.amplification = std::max(run_.amplification, amplification);
  run_.leastEigenvalue = std::min(run_.leastEigenvalue, seen.gain * interval.low / interval.high);
  // Some grid widths of sweeps; more if no shorter cycle is left to try, unless even one sweep is far from stable.
  const double widths = length_ > 1 ? 10 : run_.amplification < 2 * mostAmplification ? 30 : 4;
  const double patience = widths * (10 + std::sqrt(rules_.rows));
  const bool stalled = static_cast<double>(sweepsUsed_ - run_.sweepsAtLastGain) > patience;
  // BiCGStab's directions approach a null vector only as far as the cycles' rounding lets them.
  const double resolved = sweeps_.single ? 5 * lowestForFloat : stalled ? 1e4 * nullEigenvalue : 10 * nullEigenvalue;
  if (run_.leastEigenvalue < resolved) return fail(Fault::singular, "the operator annuls a direction");
  if (!seen.usable || residual_ > 1e12 * leastResidual_) return setback("BiCGStab broke down");
  if (length_ > 1 && !(amplification <= mostAmplification)) return setback("a cycle amplified its input");

  // While no cycle amplifies anything, a plateau only means low eigenvalues.
  const bool contracts = run_.amplification <= 1.01;
  if (stalled && !contracts) return setback("the residual has stopped falling");

  constexpr Count lastStepToLengthen = 8;
  const Count longer = permitted(2 * static_cast<double>(length_));
  const double cap = std::min(std::cbrt(rules_.rows), 2 * pause());
  if (contracts && amplification > 0.5 / sweeps_.slack() && run_.steps % 2 == 0 && run_.steps <= lastStepToLengthen &&
      longer >= 2 * length_ && static_cast<double>(longer) <= cap)
    return restart(Action::lengthen, longer, "the cycles amplify nothing, and leave most of the residual");
  return {};
}

Decision Controller::setback(const char *why) {
  if (length_ == 1) return fail(Fault::noDescent, why);
  longest_ = length_ > 2 ? roundedUp(length_ / 2, 2) : 1;
  residual_ = leastResidual_;
  return restart(Action::shorten, longest_, why);
}

bool Controller::wantsCheck(double recurred) const {
  return recurred < std::min(1e-9 * firstResidual_, 1e-2 * checkedResidual_);
}

Decision Controller::judge(const CheckEvidence &seen) {
  constexpr int mostIdleChecks = 8;
  const bool gained = seen.actual < checkedResidual_ / 2;
  residual_ = seen.actual;
  if (gained) checkedResidual_ = seen.actual;
  idleChecks_ = gained ? 0 : idleChecks_ + (seen.actual > 1.01 * seen.recurred ? 1 : 0);
  if (!seen.parted() && idleChecks_ < mostIdleChecks) return {};
  leastResidual_ = checkedResidual_;
  if (gained) return restart(Action::refresh, length_, "rounding has parted the recurrence from the residual");
  if (!symmetric_ && seen.parted() && !(seen.actual < 30 * seen.noise)) return setback("the recurrence went astray");
  // No sweeper could do better, since the Krylov method's products are the user's own.
  return {Action::fail, "the true residual no longer follows the recurrence", Fault::rounding};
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

void Controller::conclude(Ending ending) {
  if (ending == Ending::failed) {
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
  const bool tooLong = !lowest_ && cyclesUsed_ > 2 && length_ > shortestCombined;
  belief_.combinedLength = tooLong ? permitted(static_cast<double>(length_) / 2) : length_;

  // Where no eigenvalue stands apart, lone cycles need as few sweeps, and fewer pauses.
  const double reduction = residual_ / firstResidual_;
  const auto alone = static_cast<double>(cycleLength(belief_.spectrum, reduction));
  const auto used = static_cast<double>(sweepsUsed_);
  const double saved = static_cast<double>(cyclesUsed_ - 3) * pause();
  belief_.settled = ending == Ending::converged && symmetric_ && !belief_.misled && reduction < 1e-2 &&
                    alone < used + std::min(saved, rules_.priceOfPause(usualPause) < usualPause ? 0 : used / 4);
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
