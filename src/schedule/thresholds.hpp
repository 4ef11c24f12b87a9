// The controller's constants.
#pragma once

#include "schedule/chebyshev.hpp"

namespace cjm::thresholds {

// Eigenvalues, as fractions of the upper bound.
constexpr double nullEigenvalue = 1e-14;     // rounding in the entries moves a zero this far
constexpr double negativeEigenvalue = 1e-12; // and a zero must not read as negative
constexpr double lowestForFloat = 2e-7;      // a lone cycle in float resolves none below this
constexpr double lowestForFloatSteps = 1e-9; // the noise of float cycles keeps a Krylov method from any below this

/// A smaller system's sweeps are mostly loop overhead, which neither float nor pairs save.
constexpr double fewestRowsForPairs = 1000;
constexpr double fewestRowsForFloat = 2000;
/// A Krylov method resolves a smaller system's low modes one by one, and float's noise makes it find some twice.
constexpr double fewestRowsForFloatSteps = 50000;

/// The lowest eigenvalue stands alone if the next is this many times higher. Any Dirichlet end keeps that ratio to 9.
constexpr double isolatingGap = 10;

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
/// BiCGStab's stabilising step is shorter than 1/2 only if the cycle amplifies, and it stalls on steps shorter than this.
constexpr double weakStabilisation = 0.3;
constexpr int mostWeakStabilisations = 2;
/// What a fast sweeper's pause costs in sweeps, for decisions that come before the sweeper is chosen.
constexpr double usualPause = 50;
/// Ritz values come from above, and a bound a little too high costs far more than one a little too low.
constexpr double ritzMargin = 0.97;

} // namespace cjm::thresholds
