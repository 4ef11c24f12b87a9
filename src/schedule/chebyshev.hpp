// What Chebyshev's polynomials promise on an interval of eigenvalues. Nothing here cancels or overflows for any
// ratio of its ends.
#pragma once

#include <cstdint>

namespace cjm {

using Count = std::int64_t;

struct Interval {
  double low = 0;
  double high = 0;
};

/// R such that M sweeps shrink every mode of the interval by at least 1/cosh(M R).
double convergenceRate(Interval spectrum);

/// The fewest sweeps that promise `reduction`; at least one.
Count cycleLength(Interval spectrum, double reduction);

double promisedReduction(Interval spectrum, Count length);

/// The upper part of the spectrum that so few sweeps can reduce by about this much.
Interval reachablePart(double high, Count length, double reduction = 0.1);

/// The eigenvalue below the interval that a cycle reduces by `achieved` only. Not positive if there is none.
double impliedEigenvalue(Interval spectrum, Count length, double achieved);

/// The limit of the weights' geometric mean on [low, 2 - low]: Young's weight for SOR.
double sorWeight(double low);

} // namespace cjm
