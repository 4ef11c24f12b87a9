#include "schedule/planner.hpp"

#include <algorithm>
#include <limits>

namespace cjm {
namespace {

constexpr double doubleEpsilon = std::numeric_limits<double>::epsilon();
constexpr double floatEpsilon = 6e-8;

/// However high a cycle's floor is thought to be, it aims at this.
constexpr double leastAim = 0.1;

/// A float cycle's floor is rough, so one short cycle lowers it this many times, and the long one may aim below it.
constexpr double mostCleaning = 8;
/// A float cycle that aimed higher than this would waste a tenth of its sweeps on starting anew.
constexpr double floatShare = 2e-3;

/// A cycle this short costs little more than the pauses between the rungs would.
constexpr Count shortestWithLadder = 64;

constexpr double leastPriceOfPause = 12;

/// Pairs end this far above their aim on a residual that lies on both colours.
constexpr double usualExcessOfPairs = 1.35;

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
  // Ordering a weight takes a pass over up to four samples a sweep.
  const bool cheap = length <= 16 || 40 * static_cast<double>(length) <= entriesPerRank;
  const bool exact = floorOf(Ordering::srj, spectrum, single, 0) <= reduction / 10;
  return cheap && exact && length <= longestCycle(Ordering::srj) ? Ordering::srj : Ordering::lebedev;
}

double PlanningRules::priceOfPause(double sweeps) const {
  constexpr double rowsPerSweep = 2500;
  return watched ? leastPriceOfPause : std::max(leastPriceOfPause, std::min(sweeps, rows / rowsPerSweep));
}

Count Planner::shares(Interval spectrum, double need, const SweepTraits &sweeps) const {
  const Ordering ordering = rules_.ordering.value_or(Ordering::lebedev);
  // The drift is the worst row's, and the rows' errors mostly cancel.
  const double likelyFloor = floorOf(ordering, spectrum, sweeps.single, sweeps.drift / 10);
  const bool cleaned = sweeps.single && ordering == Ordering::lebedev && likelyFloor > floatShare;
  const double aim = cleaned ? std::min(floatShare, likelyFloor / mostCleaning) : std::min(leastAim, likelyFloor);
  return static_cast<Count>(std::max(1.0, std::ceil(std::log(need) / std::log(aim) - 0.1)));
}

Count Planner::fullLength(Interval spectrum, double need, Count shares, const SweepTraits &sweeps) const {
  if (rules_.fixedLength > 0) return rules_.fixedLength;
  if (rules_.kind != Kind::first) return static_cast<Count>(std::min(1e9, 3 * std::sqrt(spectrum.high / spectrum.low)));
  const double aim =
      std::pow(need, 1 / static_cast<double>(shares)) / (sweeps.stride == 2 && !onOneColour_ ? usualExcessOfPairs : 1);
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

/// As in double, so that float does not cost a rough residual the sweeps that the ladder would save.
double Planner::priceOfRung(const SweepTraits &sweeps) const {
  return rules_.priceOfPause(sweeps.sweepsPerPause() / (sweeps.single ? 2 : 1));
}

/// 0 if no rung is due.
Count Planner::rungLength(Interval spectrum, double need, const SweepTraits &sweeps) const {
  if (hope_ >= 1 || rules_.fixedLength > 0 || rules_.kind != Kind::first) return 0;
  const Count planned = cycleLength(spectrum, need);
  const double pause = cleaning_ ? rules_.priceOfPause(sweeps.sweepsPerPause()) : priceOfRung(sweeps);
  const double worth = -std::log(hope_) / convergenceRate(spectrum);
  if (cleaning_) {
    // This ladder has one known task, so it is one rung that is made for it.
    const Count length = roundedUp(static_cast<Count>(std::max({8.0, pause / 4, -6 * std::log(hope_)})), 2);
    const bool pays = hope_ < need ? length < planned : worth > pause / 2 + static_cast<double>(length);
    return rungsClimbed_ == 0 && pays ? length : 0;
  }
  if (rungsClimbed_ == 0 && (planned < shortestWithLadder || (pause > leastPriceOfPause && worth < pause))) return 0;
  // Where little is left to do, the last rung's length will do it.
  const bool nearlyDone = rungsClimbed_ > 0 && !rules_.watched && need * need > lastRung_;
  const Count first = roundedUp(std::max<Count>(4, static_cast<Count>(pause / 8)), 2);
  const Count length = rungsClimbed_ == 0 ? first : (nearlyDone ? 1 : 2) * last_.length;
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
  sweeps_ = sweeps;
  rate_ = convergenceRate(spectrum);
  const Count parts = shares(spectrum, need, sweeps);
  Count length = fullLength(spectrum, need, parts, sweeps);
  // The floor is a cautious estimate, so a single cycle may reach a tolerance for which several have no room.
  const bool stable = !sweeps.single && rules_.ordering.value_or(Ordering::lebedev) == Ordering::lebedev;
  if (stable && length > allowed / parts) length = fullLength(spectrum, need, 1, sweeps);
  // Short cycles may gain nothing, so they need sweeps to spare. This also leaves a small limit to one polynomial, so
  // that an inner solver with a few sweeps is a linear operator.
  Count rung = rungLength(spectrum, need, sweeps);
  if (rung > 0 && rung > allowed - fullLength(spectrum, need / sweeps.slack(), 1, sweeps)) rung = 0;
  if (rung == 0 && length <= allowed) return last_ = completed({spectrum, length}, spectrum, sweeps);
  last_ = shortCycle(spectrum, rung > 0 ? rung : allowed, sweeps, rung > 0 && cleaning_ ? hope_ / 3 : 0.1);
  last_.partial = last_.partial || rung > 0;
  return last_;
}

bool Planner::accept(double achieved) {
  const double slack = sweeps_.slack();
  const double expected = last_.promised * (sweeps_.stride == 2 && !onOneColour_ ? usualExcessOfPairs : 1);
  onOneColour_ = sweeps_.stride == 2 && (onOneColour_ || achieved <= slack);
  if (last_.partial) {
    const double price = static_cast<double>(last_.length) + priceOfRung(sweeps_);
    ++rungsClimbed_;
    lastRung_ = achieved;
    if (!(achieved <= std::exp(-price * rate_))) hope_ = 1;
    return achieved <= slack * (1 + 1e-10);
  }
  const double promised = std::min(1.0, 1.001 * slack * last_.promised);
  rungsClimbed_ = 0;
  cleaning_ = sweeps_.single;
  hope_ = achieved > (cleaning_ ? 1 : 1.5) * expected ? expected / achieved : 1;
  return achieved <= promised + last_.floor * (1 - promised);
}

} // namespace cjm
