// How well repeated timings fix their median.
#pragma once

#include <vector>

namespace bench {

// NaN if any value is.
double median(std::vector<double> values);

// The median's standard error, relative to it: half the distance between the values that rank sqrt(n)/2 above and below
// it. That assumes no distribution, so a few slow runs do not inflate it. NaN for a single value.
double uncertainty(std::vector<double> values);

} // namespace bench
