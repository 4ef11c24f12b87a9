// Orders in which a cycle's weights can be applied without amplifying rounding errors.
#pragma once

#include <vector>

#include "schedule/chebyshev.hpp"

namespace cjm {

enum class Ordering { srj, lebedev, natural };

/// Which weight (0 is the largest) stands at `position` in the order of Lebedev and Finogenov, as Nikolaev and
/// Samarskii extended it to any length. Needs no storage.
Count lebedevIndex(Count length, Count position);

/// The eigenvalues at which srjOrder() watches the amplification.
std::vector<double> srjSamples(Interval spectrum, Count length);

/// Yang and Mittal's order, as indices into `weights`, which descend and may repeat. Each step takes the unused
/// weight that best damps the sample that has been amplified most.
std::vector<Count> srjOrder(const std::vector<double> &weights, const std::vector<double> &samples);

/// Roughly the smallest reduction that one cycle in this order reaches in arithmetic of precision `epsilon`.
double roundOffFloor(Ordering ordering, Interval spectrum, double epsilon);

/// SRJ's order costs the square of the length, and the natural one loses half a digit a sweep.
Count longestCycle(Ordering ordering);

} // namespace cjm
