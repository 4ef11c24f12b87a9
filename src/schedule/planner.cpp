#include "schedule/planner.hpp"

#include <algorithm>
#include <limits>

namespace cjm {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double floatEpsilon = 6e-8;
constexpr double decade = 0.1;
constexpr double floatShare = 2e-3;

/// A cycle this short costs little more than the residuals between the rungs would.
constexpr Count shortestWithLadder = 64;

/// About what ending one cycle and starting the next costs a fast sweeper.
constexpr Count sweepsPerResidual = 12;

/// An envelope of both fourth kinds.
double fourthKindReduction(Interval spectrum, Count length) {
  return std::min(1.0, 2 / ((2 * static_cast<double>(length) + 1) * std::sqrt(spectrum.low / spectrum.high)));
}

} // namespace

Ordering PlanningRules::orderingFor(Interval spectrum, Count length, double reduction) const {
  if (ordering) return *ordering;
  // Ordering a weight takes a pass over up to four samples a sweep.
  const bool cheap = length <= 16 || 40 * static_cast<double>(length) <= entriesPerRank;
  const bool exact = roundOffFloor(Ordering::srj, spectrum, single ? floatEpsilon : epsilon) <= reduction / 10;
  return cheap && exact && length <= longestCycle(Ordering::srj) ? Ordering::srj : Ordering::lebedev;
}

double Planner::floorOf(Ordering ordering, double drift) const {
  const Interval spectrum = belief_.spectrum;
  return std::max(roundOffFloor(ordering, spectrum, rules.single ? floatEpsilon : epsilon), drift / spectrum.low);
}

Count Planner::lengthFor(double need) const {
  const Interval spectrum = belief_.spectrum;
  if (rules.fixedLength > 0) return rules.fixedLength;
  if (rules.kind != Kind::first) return static_cast<Count>(std::min(1e9, 3 * std::sqrt(spectrum.high / spectrum.low)));

  const Ordering ordering = rules.ordering.value_or(Ordering::lebedev);
  const bool bold = belief_.settled && !belief_.cautious;
  // A float cycle's floor is rough, so the ladder removes it, and a cycle may aim below it.
  const bool floorIsRough = rules.single && ordering == Ordering::lebedev;
  // The drift is the worst row's, and the rows' errors mostly cancel.
  const double likelyFloor = floorOf(ordering, rules.drift / 10);
  const double best = bold ? std::min(decade, floorIsRough ? floatShare : std::max(likelyFloor, noise_)) : decade;
  const double shares = std::max(1.0, std::ceil(std::log(need) / std::log(best) - 0.1));
  Count length = std::min(cycleLength(spectrum, std::pow(need, 1 / shares)), longestCycle(ordering));
  if (!rules.symmetric && !bold) length = std::min(length, 2 * lastLength_);
  return std::max(length, shortest_);
}

Cycle Planner::next(double need, Count allowed) {
  need = std::clamp(need, epsilon, 0.9);
  Cycle cycle{belief_.spectrum, lengthFor(need)};
  const bool free = rules.fixedLength == 0 && rules.kind == Kind::first;
  const Count planned = cycleLength(belief_.spectrum, need);
  cycle.rung = free && belief_.settled && !belief_.cautious && rung_ > 0 && rung_ < planned / 2 &&
               (rung_ > 4 || planned >= shortestWithLadder);
  if (cycle.rung) cycle.length = rung_;
  if (cycle.rung || cycle.length > allowed) {
    cycle.length = std::min(cycle.length, allowed);
    const double edge = reachablePart(cycle.interval.high, cycle.length).low;
    cycle.rung = cycle.rung || edge > cycle.interval.low;
    cycle.interval.low = std::max(cycle.interval.low, edge);
  }
  lastLength_ = cycle.length;
  cycle.promised = rules.kind == Kind::first ? promisedReduction(cycle.interval, cycle.length)
                                             : fourthKindReduction(cycle.interval, cycle.length);
  cycle.ordering = rules.orderingFor(cycle.interval, cycle.length, cycle.promised);
  // Float cycles end near their floor, which is only an estimate, and noise mistaken for a low eigenvalue is costly.
  cycle.floor = std::min((rules.single ? 4 : 1) * floorOf(cycle.ordering, rules.drift), 0.5);
  return cycle;
}

bool Planner::accept(const Cycle &cycle, double achieved) {
  if (cycle.rung) {
    const bool paid = -std::log(achieved) >=
                      static_cast<double>(cycle.length + sweepsPerResidual) * convergenceRate(belief_.spectrum);
    rung_ = paid ? 2 * rung_ : 0;
    return true;
  }
  rung_ = achieved > 1.5 * cycle.promised ? 4 : 0;
  // The lower bound can go no lower, so steady progress has nothing to teach.
  if (belief_.cautious && belief_.spectrum.low <= belief_.lowest && achieved < 0.999) return true;
  if (!cycle.keptPromise(achieved)) return false;
  belief_.settled = true;
  return true;
}

bool Planner::isNoise(const Cycle &cycle, double achieved, double quotient) {
  const double inside = (cycle.promised + cycle.floor) / achieved;
  return quotient > cycle.interval.low + 4 * inside * inside * cycle.interval.high;
}

void Planner::learn(const Cycle &cycle, double achieved, double quotient) {
  double &low = belief_.spectrum.low;
  if (rules.symmetric && isNoise(cycle, achieved, quotient)) {
    noise_ = std::max(noise_, achieved);
    return;
  }
  if (rules.symmetric && quotient < std::min(low / 10, lastQuotient_ / 2)) {
    // An isolated low mode is coming out. It may be a null vector, so look again before paying for it.
    belief_.settled = false;
    lastQuotient_ = quotient;
    return;
  }
  const double implied = rules.kind == Kind::first ? impliedEigenvalue(cycle.interval, cycle.length, achieved) : 0;
  double lower = INFINITY;
  for (const double estimate : {implied, quotient})
    if (estimate > 0) lower = std::min(lower, estimate);
  if (lower >= low) lower = low / 4;
  belief_.settled = lower > 0.8 * low;
  belief_.learned = true;
  // Both estimates come from above, and a bound a little too high costs far more than one a little too low.
  low = std::max(0.97 * lower, belief_.lowest);
  lastQuotient_ = INFINITY;
}

bool Planner::retreat(const Cycle &cycle, double achieved) {
  Interval &spectrum = belief_.spectrum;
  const bool wasBold = belief_.settled && !belief_.cautious;
  belief_.cautious = true;
  if (wasBold && rules.fixedLength == 0) {
    lastLength_ = 5;
    return true;
  }
  if (cycle.interval.low >= spectrum.high) {
    // No sweep is milder, but a modest growth may pass.
    shortest_ = 4 * cycle.length;
    return rules.fixedLength == 0 && shortest_ <= 1024 && achieved < 1e3;
  }
  spectrum.low = belief_.lowest = std::min(4 * spectrum.low, spectrum.high);
  return true;
}

} // namespace cjm
