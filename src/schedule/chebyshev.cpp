#include "schedule/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace cjm {

double convergenceRate(Interval spectrum) {
  const double ratio = std::min(spectrum.low / spectrum.high, 1 - std::numeric_limits<double>::epsilon());
  return 2 * std::atanh(std::sqrt(ratio));
}

Count cycleLength(Interval spectrum, double reduction) {
  const double length = std::acosh(1 / std::clamp(reduction, 1e-300, 1.0)) / convergenceRate(spectrum);
  return length > 1 ? static_cast<Count>(std::ceil(std::min(length, 1e18))) : 1;
}

double promisedReduction(Interval spectrum, Count length) {
  return 1 / std::cosh(std::min(700.0, static_cast<double>(length) * convergenceRate(spectrum)));
}

Interval reachablePart(double high, Count length, double reduction) {
  const double root = std::tanh((1.5 + std::log(0.1 / reduction) / 2) / static_cast<double>(length));
  return {high * root * root, high};
}

double impliedEigenvalue(Interval spectrum, Count length, double achieved) {
  const double excess = std::max(1.0, std::min(achieved, 1.0) / promisedReduction(spectrum, length));
  const double root = std::sinh(std::acosh(excess) / (2 * static_cast<double>(length)));
  return spectrum.low - (spectrum.high - spectrum.low) * root * root;
}

double sorWeight(double low) {
  const double clamped = std::min(low, 1.0);
  return 2 / (1 + std::sqrt(clamped * (2 - clamped)));
}

} // namespace cjm
