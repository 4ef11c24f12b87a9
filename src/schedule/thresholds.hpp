// Where the controller takes evidence to mean one thing or another. What things cost is in costs.hpp.
#pragma once

#include "schedule/chebyshev.hpp"

namespace cjm::thresholds {

// Eigenvalues, as fractions of the upper bound.
constexpr double nullEigenvalue = 1e-14;     // rounding in the entries moves a zero this far
constexpr double negativeEigenvalue = 1e-12; // and a zero must not read as negative
constexpr double lowestForFloat = 2e-7;      // a lone cycle in float resolves none below this
constexpr double lowestForFloatSteps = 1e-9; // the noise of float cycles keeps a Krylov method from any below this

/// The lowest eigenvalue stands alone if the next is this many times higher. Any Dirichlet end keeps that ratio to 9.
constexpr double isolatingGap = 10;

constexpr Count shortestCombined = 4;
constexpr Count shortestLimitToCombine = 8;
/// An inner solver with no more sweeps than this is meant as a fixed preconditioner.
constexpr Count longestInnerPolynomial = 32;
/// A cycle that amplifies its input by less is taken not to.
constexpr double leastAmplification = 1.01;
/// BiCGStab copes with cycles that amplify a residual by less.
constexpr double mostAmplification = 2;
/// BiCGStab's stabilising step is shorter than 1/2 only if the cycle amplifies, and it stalls on steps shorter than this.
constexpr double weakStabilisation = 0.3;
constexpr int mostWeakStabilisations = 2;
/// Ritz values come from above, and a bound a little too high costs far more than one a little too low.
constexpr double ritzMargin = 0.97;

} // namespace cjm::thresholds
