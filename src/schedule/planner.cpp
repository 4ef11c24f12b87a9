#include "schedule/planner.hpp"

#include <algorithm>
#include <limits>

namespace cjm {

using namespace costs;

namespace {

constexpr double doubleEpsilon = std::numeric_limits<double>::epsilon();
constexpr double floatEpsilon = 6e-8;

/// However high a cycle's floor is thought to be, it aims at this.
constexpr double leastAim = 0.1;

/// An envelope of both fourth kinds.
double fourthKindReduction(Interval spectrum, Count length) {
  return std::min(1.0, 2 / ((2 * static_cast<double>(length) + 1) * std::sqrt(spectrum.low / spectrum.high)));
}

double floorOf(Ordering ordering, Interval spectrum, bool single, double drift) {
  return std::max(roundOffFloor(ordering, spectrum, single ? floatEpsilon : doubleEpsilon), drift / spectrum.low);
}

} // namespace

Ordering PlanningRules::orderingFor(Interval spectrum, Count length, double reduction, bool single) const {
  if (ordering) return *ordering;
  const bool cheap =
      length <= longestFreeOrdering || entriesPerOrderedSweep * static_cast<double>(length) <= entriesPerRank;
  const bool exact = floorOf(Ordering::srj, spectrum, single, 0) <= reduction / 10;
  return cheap && exact && length <= longestCycle(Ordering::srj) ? Ordering::srj : Ordering::lebedev;
}

double PlanningRules::priceOfOverhead(double sweeps) const {
  return watched ? leastOverhead : std::max(leastOverhead, std::min(sweeps, rows / rowsPerSweepOfOverhead));
}

Count Planner::shares(Interval spectrum, double need, const SweepTraits &sweeps) const {
  const Ordering ordering = rules_.ordering.value_or(Ordering::lebedev);
  // The drift is the worst row's, and the rows' errors mostly cancel.
  const double likelyFloor = floorOf(ordering, spectrum, sweeps.single, sweeps.drift / 10);
  // A short cycle removes much of float's noise, so the long one may aim below its floor.
  const bool noisy = sweeps.single && ordering == Ordering::lebedev && likelyFloor > usualAimInFloat;
  const double aim =
      noisy ? std::min(usualAimInFloat, likelyFloor / mostNoiseRemoved) : std::min(leastAim, likelyFloor);
  return static_cast<Count>(std::max(1.0, std::ceil(std::log(need) / std::log(aim) - 0.1)));
}

Count Planner::fullLength(Interval spectrum, double need, Count shares, const SweepTraits &sweeps) const {
  if (rules_.fixedLength > 0) return rules_.fixedLength;
  if (rules_.kind != Kind::first) return static_cast<Count>(std::min(1e9, 3 * std::sqrt(spectrum.high / spectrum.low)));
  const double aim =
      std::pow(need, 1 / static_cast<double>(shares)) / (sweeps.inPairs() && !onOneColour_ ? usualExcessOfPairs : 1);
  return std::min(roundedUp(cycleLength(spectrum, aim), sweeps.stride),
                  longestCycle(rules_.ordering.value_or(Ordering::lebedev)));
}

bool Planner::leavesRoomForFloat(Interval spectrum, double need, Count allowed) const {
  SweepTraits pairs;
  pairs.single = true;
  pairs.stride = 2;
  const Cycle cycle =
      completed({spectrum, fullLength(spectrum, need, shares(spectrum, need, pairs), pairs)}, spectrum, pairs);
  const double rest = need / (pairs.slack() * cycle.promised + cycle.floor);
  return cycle.length + (rest < 1 ? fullLength(spectrum, rest, 1, pairs) : 0) <= allowed;
}

/// As in double, so that float does not cost a rough residual the sweeps that short cycles would save.
double Planner::overheadOfShortCycle(const SweepTraits &sweeps) const {
  return rules_.priceOfOverhead(sweeps.overhead() / (sweeps.single ? speedUpOfFloat : 1));
}

/// The amount of noise is known, so one cycle is made for it. 0 if that would not pay.
Count Planner::lengthToRemoveNoise(Interval spectrum, double need, const SweepTraits &sweeps) const {
  const double overhead = rules_.priceOfOverhead(sweeps.overhead());
  const double eFolds = -std::log(likelyReduction_);
  const double least =
      std::max({shortestNoiseRemoval, noiseRemovalPerOverhead * overhead, noiseRemovalPerEFold * eFolds});
  const Count length = roundedUp(static_cast<Count>(least), 2);
  const double saved = eFolds / convergenceRate(spectrum);
  const bool finishes = likelyReduction_ < need;
  const bool pays =
      finishes ? length < cycleLength(spectrum, need) : saved > overhead / 2 + static_cast<double>(length);
  return pays ? length : 0;
}

/// Of the next short cycle; 0 if the long one is due.
Count Planner::shortLength(Interval spectrum, double need, const SweepTraits &sweeps) const {
  if (likelyReduction_ >= 1 || rules_.fixedLength > 0 || rules_.kind != Kind::first) return 0;
  if (afterFloat_) return shortCycles_ == 0 ? lengthToRemoveNoise(spectrum, need, sweeps) : 0;
  const Count planned = cycleLength(spectrum, need);
  Count length = 0;
  if (shortCycles_ == 0) {
    const double overhead = overheadOfShortCycle(sweeps);
    const double saved = -std::log(likelyReduction_) / convergenceRate(spectrum);
    if (planned < fewestSweepsForShortCycles || (overhead > leastOverhead && saved < overhead)) return 0;
    length = roundedUp(std::max(firstShortCycle, static_cast<Count>(firstShortCyclePerOverhead * overhead)), 2);
  } else {
    // Where little is left to do, the last length will do it.
    const bool nearlyDone = !rules_.watched && need * need > lastReduction_;
    length = (nearlyDone ? 1 : 2) * last_.length;
  }
  return length < planned / 2 ? length : 0;
}

Cycle Planner::completed(Cycle cycle, Interval spectrum, const SweepTraits &sweeps) const {
  cycle.promised = rules_.kind == Kind::first ? promisedReduction(cycle.interval, cycle.length)
                                              : fourthKindReduction(cycle.interval, cycle.length);
  cycle.ordering = rules_.orderingFor(cycle.interval, cycle.length, cycle.promised, sweeps.single);
  // Float cycles end near their floor, which is only an estimate.
  cycle.floor = std::min((sweeps.single ? 4 : 1) * floorOf(cycle.ordering, spectrum, sweeps.single, sweeps.drift), 0.5);
  return cycle;
}

Cycle Planner::shortCycle(Interval spectrum, Count length, const SweepTraits &sweeps, double reduction) const {
  const double edge = reachablePart(spectrum.high, length, reduction).low;
  Cycle cycle{{std::max(spectrum.low, edge), spectrum.high}, length};
  cycle.partial = edge > spectrum.low;
  return completed(cycle, spectrum, sweeps);
}

Cycle Planner::next(Interval spectrum, double need, Count allowed, const SweepTraits &sweeps) {
  need = std::clamp(need, doubleEpsilon, 0.9);
  rate_ = convergenceRate(spectrum);
  const Count parts = shares(spectrum, need, sweeps);
  Count length = fullLength(spectrum, need, parts, sweeps);
  // The floor is a cautious estimate, so a single cycle may reach a tolerance for which several have no room.
  const bool stable = !sweeps.single && rules_.ordering.value_or(Ordering::lebedev) == Ordering::lebedev;
  if (stable && length > allowed / parts) length = fullLength(spectrum, need, 1, sweeps);
  // Short cycles may gain nothing, so they need sweeps to spare. This also leaves a small limit to one polynomial, so
  // that an inner solver with a few sweeps is a linear operator.
  Count brief = shortLength(spectrum, need, sweeps);
  if (brief > 0 && brief > allowed - fullLength(spectrum, need / sweeps.slack(), 1, sweeps)) brief = 0;
  if (brief == 0)
    return last_ = length <= allowed ? completed({spectrum, length}, spectrum, sweeps)
                                     : shortCycle(spectrum, allowed, sweeps);
  last_ = shortCycle(spectrum, brief, sweeps, afterFloat_ ? likelyReduction_ / 3 : 0.1);
  last_.partial = true;
  return last_;
}

bool Planner::accept(double achieved, const SweepTraits &sweeps) {
  const double slack = sweeps.slack();
  const double expected = last_.promised * (sweeps.inPairs() && !onOneColour_ ? usualExcessOfPairs : 1);
  onOneColour_ = sweeps.inPairs() && (onOneColour_ || achieved <= slack);
  if (last_.partial) {
    const double price = static_cast<double>(last_.length) + overheadOfShortCycle(sweeps);
    ++shortCycles_;
    lastReduction_ = achieved;
    if (!(achieved <= std::exp(-price * rate_))) likelyReduction_ = 1;
    return achieved <= slack * (1 + 1e-10);
  }
  const double promised = std::min(1.0, 1.001 * slack * last_.promised);
  shortCycles_ = 0;
  afterFloat_ = sweeps.single;
  // What a long cycle leaves above its aim is rounding, which is rough.
  likelyReduction_ = achieved > (afterFloat_ ? 1 : 1.5) * expected ? expected / achieved : 1;
  return achieved <= promised + last_.floor * (1 - promised);
}

} // namespace cjm
