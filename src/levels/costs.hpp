// The cost model by which a solver takes levels or keeps to one. It comes from counts and never from timings, so that a
// run repeats bit for bit. docs/levels.md says how to refit it.
#pragma once

namespace cjm::costs {

/// On one kind of matrix, in products with it.
struct Levels {
  double sweep;
  double restOfCycle; ///< transfers, coarse levels and the Krylov step
  double setUp;       ///< beyond that of one level
  double gain;        ///< of a cycle, as the logarithm of a reduction
};
constexpr Levels constantPairs{0.03, 1.0, 2, 2.2};
constexpr Levels variablePairs{0.055, 1.5, 7, 1.9};
constexpr Levels constantStencil{0.035, 2.0, 2, 2.2};
constexpr Levels variableStencil{0.1, 2.5, 6, 1.9};
constexpr Levels withoutGrid{0.08, 2.5, 22, 1.4};
constexpr Levels sprawling{0.3, 30, 500, 1.4};

// In nanoseconds, what the small levels cost however few rows there are.
constexpr double fixedSetUpTime = 4e5;
constexpr double fixedCycleTime = 2e4;
/// Likewise a sweep on one level, with its share of what comes between cycles.
constexpr double fixedSweepTime = 200;
/// What that grows by without a grid, until the lower bound is known.
constexpr double fixedLearningTime = 2000;

/// No levels are set up in the time that so few sweeps take.
constexpr int fewSweeps = 100;
/// Cycles that must learn the lower bound cost this many times the sweeps of those that know it.
constexpr double priceOfLearning = 1.4;
/// Levels that are in doubt are tried only where one level costs this many failed tries.
constexpr double triesToRisk = 4;
constexpr double cyclesToFail = 8;
/// Of the sweeps that a solve has made on one level, when it moves to levels.
constexpr double shareLostByMoving = 0.25;

} // namespace cjm::costs
