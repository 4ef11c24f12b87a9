// The cost model by which cycles are planned. Its unit is a sweep.
//
// The overhead of a cycle is all that comes between its last sweep and the next cycle's first: a product with the
// matrix, norms and vector updates. Cheap sweeps make it large, and then few long cycles are fastest.
#pragma once

#include "schedule/chebyshev.hpp"

namespace cjm::costs {

// The overhead.
constexpr double productsPerOverhead = 2; // the product, and as much again in vector work
constexpr double usualOverhead = 50;      // with a fast sweeper; for decisions that come before one is chosen
constexpr double leastOverhead = 12;
/// A small system is quick either way, and its user sees the count of iterations. So one sweep more is worth its while
/// only for each so many rows.
constexpr double rowsPerSweepOfOverhead = 2500;

// SRJ's ordering, which takes a pass over up to four samples a sweep for each weight.
constexpr Count longestFreeOrdering = 16;
constexpr double entriesPerOrderedSweep = 40; // that a rank must hold, for a longer ordering to cost next to nothing

// Pairs and float.
/// A smaller system's sweeps are mostly loop overhead, which neither pairs nor float save.
constexpr double fewestRowsForPairs = 1000;
constexpr double fewestRowsForFloat = 2000;
/// A Krylov method resolves a smaller system's low modes one by one, and float's noise makes it find some twice.
constexpr double fewestRowsForFloatSteps = 50000;
constexpr double usualExcessOfPairs = 1.35;     // of their residual over their aim, if it lay on both colours
constexpr double speedUpOfFloat = 2;            // of a sweep
constexpr double timeSavedByFloat = 0.4;        // as a share of a solve's sweeps
constexpr double mostSweepsAddedByFloat = 0.08; // likewise, by its further cycles
/// A cycle in float that aimed higher than this would waste a tenth of its sweeps on starting anew.
constexpr double usualAimInFloat = 2e-3;

// The short cycle that removes the rough noise of a long one in float.
constexpr double mostNoiseRemoved = 8; // as a factor
constexpr double shortestNoiseRemoval = 8;
constexpr double noiseRemovalPerOverhead = 0.25; // it is no shorter than this
constexpr double noiseRemovalPerEFold = 6;       // of the noise that it is to remove

// The short cycles that come before a long one, in case the residual is rough.
constexpr Count fewestSweepsForShortCycles = 64; // fewer cost little more than those cycles' overhead would
constexpr Count firstShortCycle = 4;
constexpr double firstShortCyclePerOverhead = 0.125; // it is no shorter than this

// Cycles within a Krylov method.
/// A longer one, in units of 1/R, has the lowest eigenvalue within its interval, where no Ritz value shows it.
constexpr double longestThatShowsLowest = 2.4;
constexpr double fewestSteps = 4;
/// Steps that the lowest modes take, over what the bulk of the spectrum needs.
constexpr double extraSteps = 3;
/// A restart forgets the directions so far, which a smaller gain in length would not repay.
constexpr double leastGrowthOfLength = 1.7;
constexpr double mostGrowthOfLength = 4;

// Lone cycles, where combined ones could serve too.
constexpr Count usualLoneCycles = 3;                 // in a solve
constexpr double mostSweepsAddedByLoneCycles = 0.25; // as a share, however much overhead they save

} // namespace cjm::costs
